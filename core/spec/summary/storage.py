"""How a summary is stored: as the rows of a table in the result's GeoPackage."""

from __future__ import annotations

import contextlib
import json
import os
import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..messages.problems import InputError
from ..version import RESULT_FORMAT_VERSION

# These entries of the summary get a row for each of their items. Each is listed under the name of its rows' section.
_MAPPINGS = {"option": "options", "input": "inputs"}
_LISTS = {"warning": "warnings", "note": "notes"}


def summary_rows(summary: Mapping[str, Any]) -> list[tuple[str, str, str, str]]:
    """Return rows of section, key, value and type. A value of type text is as it stands, and any other is JSON."""
    itemised = {*_MAPPINGS.values(), *_LISTS.values()}
    entries = [("figure", key, value) for key, value in summary.items() if key not in itemised]
    for section, name in _MAPPINGS.items():
        entries += [(section, key, value) for key, value in summary.get(name, {}).items()]
    for section, name in _LISTS.items():
        entries += [(section, section, text) for text in summary.get(name, [])]
    return [
        (section, key, value, "text") if isinstance(value, str) else (section, key, json.dumps(value), "json")
        for section, key, value in entries
    ]


def open_result(path: str | os.PathLike[str]) -> contextlib.closing[sqlite3.Connection]:
    """Open a result file for reading, as a context manager that closes it."""
    if not Path(path).is_file():
        raise InputError(f"The result {path} does not exist.")
    # A URI could open it read-only too, but cannot name a Windows network share.
    database = sqlite3.connect(path)
    database.execute("PRAGMA query_only=ON")
    return contextlib.closing(database)


def read_summary(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return a result file's summary. Raises InputError if the file is no result, or one of a later version."""
    summary: dict[str, Any] = {"options": {}, "inputs": {}, "warnings": [], "notes": []}
    with contextlib.suppress(sqlite3.Error), open_result(path) as database:
        for section, key, text, kind in database.execute("SELECT section, key, value, type FROM summary ORDER BY fid"):
            value = text if kind == "text" else json.loads(text)
            if section in _LISTS:
                summary[_LISTS[section]].append(value)
            elif section in _MAPPINGS:
                summary[_MAPPINGS[section]][key] = value
            else:
                summary[key] = value

    name = Path(path).name
    if "format_version" not in summary:
        raise InputError(f"{name} is not a Wardrop result: it has no summary with a format version.")
    if summary["format_version"] > RESULT_FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {summary['format_version']}, and this Wardrop reads up to "
            f"{RESULT_FORMAT_VERSION}. Update Wardrop."
        )
    return summary


def od_file(result: Path) -> Path:
    """Return where a result has its matrices, if they were written as OMX."""
    return result.with_name(f"{result.stem}_od.omx")
