"""The benefit between two equilibria, and how exact it is."""
