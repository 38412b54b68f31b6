"""Times the plugin in real QGIS, by the tests' launcher, into build/bench/in_qgis.json."""

import runpy
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    sys.exit(runpy.run_path(str(HERE.parents[1] / "tests" / "in_qgis" / "launcher.py"))["main"]([HERE / "steps.py"]))
