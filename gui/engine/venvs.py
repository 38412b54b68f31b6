"""The files of a virtual environment. It needs no QGIS, so that it can be tested on Windows' Python."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

# Windows' venv launcher exits with this when the Python that the environment was made from has gone.
BASE_IS_GONE = 103


def python_in(folder: Path) -> Path:
    """Return an environment's interpreter, which may not exist yet."""
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def has_base(folder: Path) -> bool:
    """Return whether the Python that an environment was made from is still there. On Windows, its own stays."""
    try:
        lines = (folder / "pyvenv.cfg").read_text("utf-8", "replace").splitlines()
    except OSError:
        return False
    settings = {key.strip(): value.strip() for key, _, value in (line.partition("=") for line in lines)}
    return python_in(folder).exists() and any(Path(settings.get("home", folder)).glob("python*"))


def share_libraries(folder: Path, library_folders: Iterable[str]) -> None:
    """Let an environment on Windows load the DLLs that its base finds in these folders."""
    # Python runs such a line at every start. It reads the file in the system's code page, hence ASCII.
    lines = [f"import os; os.path.isdir({path!a}) and os.add_dll_directory({path!a})\n" for path in library_folders]
    if lines:
        (folder / "Lib" / "site-packages" / "wardrop-libraries.pth").write_text("".join(lines), "ascii")
