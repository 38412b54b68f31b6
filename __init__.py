"""Wardrop: two-stage traffic equilibrium, as a Python package and a QGIS plugin.

The interface is in `core.api`, and loads on first use: QGIS imports this file without the numerical packages.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

# When QGIS installs a new version over a running one, it forgets only some of the old one's modules.
for _stale in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_stale]

from .core.spec.system.interrupts import held_back  # noqa: E402
from .core.spec.version import VERSION as __version__  # noqa: E402, F401, N811

if TYPE_CHECKING:
    from .core.api import *  # noqa: F403

_API = (
    "InputError Job Result assign check compare distribute example export isochrones job load_job plot prepare "
    "read_result report run save_job side_by_side skim solve sweep zones"
).split()


def __getattr__(name: str) -> Any:
    if name not in _API:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with held_back():
        from .core import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*_API, "__version__"]


def classFactory(iface: Any) -> Any:  # noqa: N802
    """Return the plugin. QGIS calls this."""
    from .gui.plugin import Plugin

    return Plugin(iface)
