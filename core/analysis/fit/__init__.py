"""Fitting the demand to traffic counts."""
