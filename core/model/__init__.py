"""The problem as arrays, and the numerical tools that all solvers share."""
