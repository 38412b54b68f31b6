"""The bundled examples. All are synthetic."""

from __future__ import annotations

import shutil
from pathlib import Path

from ..messages.problems import InputError

FOLDER = Path(__file__).resolve().parents[3] / "resources" / "examples"
EXAMPLES = ("city", "two-towns", "city-trucks")


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example's files into a folder and return its job file.

    A file that has been changed there is never replaced.
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example '{name}'. The examples are {', '.join(EXAMPLES)}.")
    files = [
        FOLDER / job_name(name),
        *sorted(FOLDER.glob(f"{name.removesuffix('-trucks').replace('-', '_')}_*.geojson")),
    ]
    for file in files:
        if (folder / file.name).exists() and (folder / file.name).read_bytes() != file.read_bytes():
            raise InputError(f"{folder / file.name} exists, and differs from the example. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    return folder / job_name(name)


def job_name(name: str) -> str:
    """Return the name of an example's job file."""
    return f"{name.replace('-', '_')}.json"
