"""The headless engine. It never imports QGIS or Qt."""
