"""Runs the `wardrop` command from this folder, whatever its name, without installing it: python core/launch.py …"""

from __future__ import annotations

import importlib
import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def register() -> None:
    """Make this folder importable as `wardrop`. The cache of compiled code knows its types by that name."""
    spec = importlib.util.spec_from_file_location(
        "wardrop", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    if spec and spec.loader:
        sys.modules["wardrop"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["wardrop"])


# A sweep's worker processes load this file under the second name.
if __name__ in ("__main__", "__mp_main__"):
    # Python puts a script's folder on the path, where core's packages could hide others of the same name.
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT / "core"]
    register()
if __name__ == "__main__":
    importlib.import_module("wardrop.core.cli.main").start()
