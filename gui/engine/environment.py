"""Which Python runs the engine, and with what environment variables."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from urllib.parse import quote

from qgis.core import QgsApplication, QgsSettings

from ..common import ROOT
from .venvs import has_base, python_in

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
    "DYLD_",
    "MPLBACKEND",
)


def private_folder() -> Path:
    """Return the folder of the private environment, in the QGIS profile."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "wardrop" / "engine"


def private_python() -> Path:
    """Return the private environment's interpreter, which may not exist yet."""
    return python_in(private_folder())


def ready_marker() -> Path:
    """Return the file that an install writes last. Its name changes with the requirements."""
    return private_folder() / f"ready-{hashlib.sha256(REQUIREMENTS.read_bytes()).hexdigest()[:12]}"


def choose_python(path: str) -> None:
    """Use this interpreter from now on, or the private one if it is empty."""
    QgsSettings().setValue(_SETTING, path)


def engine_python() -> str | None:
    """Return the interpreter to run the engine with, or None if it has yet to be set up."""
    chosen = os.environ.get("WARDROP_PYTHON") or QgsSettings().value(_SETTING, "", type=str)
    if chosen:
        return str(chosen)
    is_installed = ready_marker().exists() and has_base(private_folder())
    return str(private_python()) if is_installed else None


def has_lost_its_base() -> bool:
    """Return whether the engine was installed, on a Python that has gone since, as after an upgrade of QGIS."""
    return ready_marker().exists() and not has_base(private_folder())


def proxy_variables() -> dict[str, str]:
    """Return QGIS's HTTP proxy as pip and uv read it. A password is safer here than on a command line."""
    settings = QgsSettings()
    # QGIS 4 has renamed the keys, and may have carried the old ones over.
    is_renamed = settings.contains("proxy/proxy-enabled")
    enabled, host, port, user, password, kind = (
        settings.value(f"proxy/proxy-{name}" if is_renamed else f"proxy/proxy{name.title()}", "", type=str)
        for name in ("enabled", "host", "port", "user", "password", "type")
    )
    if enabled.lower() not in ("true", "1") or not host or kind not in ("HttpProxy", "HttpCachingProxy"):
        return {}
    login = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""
    address = "http://" + login + host.split("://")[-1]
    if port:
        address += f":{port}"
    return {"PIP_PROXY": address, "HTTPS_PROXY": address}


def child_environment() -> dict[str, str]:
    """Return the environment for the engine's processes."""
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith(_QGIS_VARIABLES)}
    if not environment.get("NUMBA_CACHE_DIR"):
        environment.setdefault("WARDROP_CACHE", str(private_folder().with_name("cache")))
    return {**environment, "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"}
