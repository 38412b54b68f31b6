"""How the fields of a user's layer are named and meant: usual names, units and weighted sums."""
