"""The `wardrop` command."""
