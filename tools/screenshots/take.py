"""Takes the manual's screenshots in real QGIS: python tools/screenshots/take.py

It follows the tutorial. If WARDROP_COQUIMBO names AequilibraE's project_database.sqlite, that city is mapped too.
With WARDROP_PICTURES, they go to that folder instead, with more of Helsinki and Roanoke to look at.
"""

import runpy
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    sys.exit(runpy.run_path(str(HERE.parents[1] / "tests" / "in_qgis" / "launcher.py"))["main"]([HERE / "steps.py"]))
