"""The look of results on a map: colour bands, QGIS styles and map tips."""
