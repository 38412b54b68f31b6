"""The panel beside the map: widgets and their wiring."""
