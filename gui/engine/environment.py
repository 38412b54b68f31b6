"""Which Python runs the engine, and with what environment variables."""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

from ..common import ROOT

REQUIREMENTS = ROOT / "resources" / "requirements.txt"
_SETTING = "wardrop/python"
# QGIS points these at its own libraries and data, which would break the engine's wheels.
_QGIS_VARIABLES = (
    "PYTHONHOME",
    "PYTHONPATH",
    "PYTHONSTARTUP",
    "PYTHONEXECUTABLE",
    "__PYVENV",
    "PROJ_",
    "GDAL_",
    "GEOTIFF_",
    "QT_",
    "MPLBACKEND",
)


def private_folder() -> Path:
    """Return the folder of the private environment, in the QGIS profile."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "wardrop" / "engine"


def private_python() -> Path:
    """Return the private environment's interpreter, which may not exist yet."""
    return private_folder() / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def ready_marker() -> Path:
    """Return the file that an install writes last. Its name changes with the requirements."""
    return private_folder() / f"ready-{hashlib.sha256(REQUIREMENTS.read_bytes()).hexdigest()[:12]}"


def choose_python(path: str) -> None:
    """Use this interpreter from now on, or the private one if it is empty."""
    QgsSettings().setValue(_SETTING, path)


def engine_python() -> str | None:
    """Return the interpreter to run the engine with, or None if it has yet to be set up."""
    chosen = os.environ.get("WARDROP_PYTHON") or QgsSettings().value(_SETTING, "", type=str)
    return chosen or (str(private_python()) if ready_marker().exists() and private_python().exists() else None)


def base_pythons() -> list[str]:
    """Return the interpreters that could build the private environment, best first.

    On Windows and macOS `sys.executable` is QGIS itself. The Python bundled on macOS may refuse pip's binaries.
    """
    version, prefix, program = (
        f"python{sys.version_info[0]}.{sys.version_info[1]}",
        Path(sys.base_prefix),
        Path(sys.executable or ""),
    )
    places = [
        prefix / "python.exe",
        prefix / "bin" / version,
        program.parent / "bin" / "python3",
        program.parent / version,
    ]
    if sys.platform == "darwin":
        places = [Path("/opt/homebrew/bin/python3"), Path("/usr/local/bin/python3"), *places]
    places += [Path(found) for name in ("python3", "python") if (found := shutil.which(name))]
    return list(dict.fromkeys(str(place) for place in places if place.is_file()))


def child_environment() -> dict[str, str]:
    """Return the environment for the engine's processes."""
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith(_QGIS_VARIABLES)}
    if not environment.get("NUMBA_CACHE_DIR"):
        environment.setdefault("WARDROP_CACHE", str(private_folder().with_name("cache")))
    return {**environment, "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"}
