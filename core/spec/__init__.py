"""What the engine and the plugin agree on. Standard library only, so that QGIS can import it."""
