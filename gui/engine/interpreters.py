"""Where Pythons are installed on each system. It needs no QGIS, so that it can be tested on Windows' Python."""

from __future__ import annotations

import contextlib
import glob
import itertools
import os
import re
import shutil
import subprocess  # nosec B404
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

_CONDAS = ("~/miniforge3", "~/miniconda3", "~/anaconda3")
_ON_MACOS = (
    "/Library/Frameworks/Python.framework/Versions/3.*/bin/python3",
    "/opt/homebrew/opt/python@3.*/libexec/bin/python",
    "/usr/local/opt/python@3.*/libexec/bin/python",
    "/opt/local/bin/python3.*[0-9]",
    # /usr/bin/python3 leads here. Without the developer tools, it would offer to install them instead.
    "/Library/Developer/CommandLineTools/usr/bin/python3",
)
_ON_POSIX = (
    "~/.pyenv/versions/3.*/bin/python",
    "~/.local/share/uv/python/cpython-3.*/bin/python3",
    *(f"{folder}/bin/python" for folder in _CONDAS),
)


def base_pythons() -> list[str]:
    """Return the interpreters that could build the private environment, best first.

    On Windows, QGIS's own goes with the next upgrade of QGIS. On macOS it seldom runs outside QGIS.
    """
    on_path = [executable for name in ("python3", "python") if (executable := shutil.which(name))]
    if sys.platform == "win32":
        # The names in WindowsApps open the Store.
        others = [*_in_registry(), *_from_launcher(), *(path for path in on_path if "WindowsApps" not in path)]
        return _distinct([*others, *own_pythons()])
    if sys.platform == "darwin":
        on_path = [path for path in on_path if path != "/usr/bin/python3" and ".app/" not in path]
        return _distinct([*_matching(_ON_MACOS), *on_path, *_matching(_ON_POSIX), *own_pythons()])
    return _distinct([*own_pythons(), *on_path, *_matching(("/usr/bin/python3.*[0-9]", *_ON_POSIX))])


def own_pythons() -> list[str]:
    """Return the interpreter that QGIS comes with. On Windows and macOS, `sys.executable` is QGIS itself."""
    version = f"python{sys.version_info[0]}.{sys.version_info[1]}"
    prefix = Path(sys.base_prefix)
    beside = Path(sys.executable or "").parent
    places = (prefix / "python.exe", prefix / "bin" / version, beside / "bin" / "python3", beside / version)
    return _distinct(map(str, places))


def _distinct(paths: Iterable[str]) -> list[str]:
    by_real_path: dict[str, str] = {}
    for path in filter(os.path.isfile, paths):
        by_real_path.setdefault(os.path.normcase(os.path.realpath(path)), path)
    return list(by_real_path.values())


def _newest_first(paths: Iterable[str]) -> list[str]:
    return sorted(paths, key=lambda path: [int(digits) for digits in re.findall(r"\d+", path)], reverse=True)


def _matching(patterns: Iterable[str]) -> list[str]:
    return [path for pattern in patterns for path in _newest_first(glob.glob(os.path.expanduser(pattern)))]


def _in_registry() -> list[str]:
    """Return the interpreters that their installers have registered (PEP 514). OSGeo4W hides them from PATH."""
    if sys.platform != "win32":
        return []
    import winreg

    def children(root: int, path: str) -> Iterator[str]:
        with contextlib.suppress(OSError), winreg.OpenKey(root, path) as key:
            for index in itertools.count():
                yield f"{path}\\{winreg.EnumKey(key, index)}"

    pythons = []
    for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        for company in children(root, r"Software\Python"):
            for tag in _newest_first(children(root, company)):
                with contextlib.suppress(OSError), winreg.OpenKey(root, tag + r"\InstallPath") as key:
                    try:
                        pythons.append(winreg.QueryValueEx(key, "ExecutablePath")[0])
                    except OSError:
                        pythons.append(os.path.join(winreg.QueryValue(key, ""), "python.exe"))
    return pythons


def _from_launcher() -> list[str]:
    places = (r"%SYSTEMROOT%\py.exe", r"%LOCALAPPDATA%\Programs\Python\Launcher\py.exe")
    for launcher in _distinct([*map(os.path.expandvars, places), shutil.which("py") or ""]):
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            done = subprocess.run(  # nosec B603
                [launcher, "--list-paths"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                errors="replace",
                timeout=20,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            return listed_paths(done.stdout)
    return []


def listed_paths(listing: str) -> list[str]:
    """Return the interpreters in what the `py` launcher lists."""
    return re.findall(r"(?im)^\s*-\S+[\s*]+((?:[a-z]:|\\)\\.*\.exe)", listing)
