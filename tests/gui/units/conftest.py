"""Makes this checkout importable as `wardrop` under QGIS's own Python, which has none of the engine's packages."""

import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).resolve().parents[3] / "core" / "launch.py"))["register"]()
