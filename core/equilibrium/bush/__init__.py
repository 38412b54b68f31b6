"""The default solver: one acyclic bush of links per origin."""
