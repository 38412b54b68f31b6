"""Trips, totals and counts, matched to the zones and roads."""
