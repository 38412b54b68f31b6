"""Run as a script by an unknown interpreter, this prints what that interpreter can do, as one line of JSON."""

from __future__ import annotations

import importlib
import importlib.util
import json
import os
import sys

_STANDARD = ("venv", "ensurepip", "ssl", "sqlite3", "ctypes")
_PACKAGES = ("numba", "scipy", "geopandas", "pyogrio")


def _loads(module: str) -> bool:
    try:
        importlib.import_module(module)
    except ImportError:
        return False
    return True


def _library_folders() -> list[str]:
    """Return the folders, other than Python's and Windows' own, from which this process has loaded DLLs.

    OSGeo4W keeps SQLite and SSL in such a folder, and opens it in a start-up file that a venv does not run.
    """
    if sys.platform != "win32":
        return []
    import ctypes
    from ctypes import wintypes

    system = ctypes.WinDLL("kernel32")
    modules = (wintypes.HMODULE * 1024)()
    size = wintypes.DWORD()
    system.K32EnumProcessModules(wintypes.HANDLE(-1), modules, ctypes.sizeof(modules), ctypes.byref(size))
    name = ctypes.create_unicode_buffer(32768)
    folders = []
    for module in filter(None, modules):
        if system.GetModuleFileNameW(wintypes.HMODULE(module), name, len(name)):
            file = os.path.basename(name.value).lower()
            # A virus scanner's own DLLs are in every process too.
            if any(part in file for part in ("sqlite", "ssl", "crypto", "ffi")) and file.endswith(".dll"):
                folders.append(os.path.dirname(name.value))
    trusted = tuple(
        os.path.normcase(os.path.join(folder, "")) for folder in (sys.base_prefix, os.environ["SYSTEMROOT"])
    )
    return sorted({folder for folder in folders if not os.path.normcase(os.path.join(folder, "")).startswith(trusted)})


if __name__ == "__main__":
    lacks = [module for module in _STANDARD if not _loads(module)]
    found = {
        "version": list(sys.version_info[:3]),
        "is_64_bit": sys.maxsize > 2**32,
        "lacks": lacks,
        "has_packages": all(map(importlib.util.find_spec, _PACKAGES)),
        "library_folders": [] if "ctypes" in lacks else _library_folders(),
    }
    sys.stdout.write(json.dumps(found) + "\n")
