"""The bundled examples. All are synthetic."""

from __future__ import annotations

import shutil
from pathlib import Path

from ..messages.problems import InputError

FOLDER = Path(__file__).resolve().parents[3] / "resources" / "examples"
EXAMPLES = ("city", "two-towns", "city-trucks", "city-bus")


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example's files into a folder and return its job file.

    A file that has been changed there is never replaced.
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example '{name}'. The examples are {', '.join(EXAMPLES)}.")
    place = "city" if name.startswith("city") else name.replace("-", "_")
    feed = FOLDER / Path(job_name(name)).stem
    files = [FOLDER / job_name(name), *sorted(FOLDER.glob(f"{place}_*.geojson")), *sorted(feed.glob("*.txt"))]
    copies = {file: folder / file.relative_to(FOLDER) for file in files}
    for file, copy in copies.items():
        if copy.exists() and copy.read_bytes() != file.read_bytes():
            raise InputError(f"{copy} exists, and differs from the example. Choose another folder.")
    try:
        for file, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    return folder / job_name(name)


def job_name(name: str) -> str:
    """Return the name of an example's job file."""
    return f"{name.replace('-', '_')}.json"
