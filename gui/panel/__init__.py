"""The dialog: widgets and their wiring."""
