"""Equilibrium solvers. They see arrays only."""
