"""Zones: their ids, and where they join the network."""
