"""The QGIS plugin. It imports only QGIS, the standard library and `core.spec`, and runs the engine as a process."""
