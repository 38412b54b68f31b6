"""Zones for a study that has none: where people live and work, and the regions that they are grouped into."""
