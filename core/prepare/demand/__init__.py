"""Trips and totals, matched to the zones."""
