"""Planning questions that are answered from equilibria."""
