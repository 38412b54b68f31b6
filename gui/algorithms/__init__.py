"""The Processing provider, with one algorithm per file."""
