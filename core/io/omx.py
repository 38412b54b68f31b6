"""Open Matrix (OMX) files: HDF5 with matrices under /data and zone ids under /lookup."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Array
from ..spec.messages.problems import InputError, counted, listing
from ..spec.system.limits import check_size
from .source import Source

# HDF5 takes a slash in a name for a folder, so a fraction slash stands for it.
_SLASH = ("/", "\N{FRACTION SLASH}")
_MARK = "WARDROP_RESULT"


def read_omx(path: Path, name: str | None, mapping: str | None, usual: str) -> Source:
    """Read one matrix: the named one, the only one, or the one called `usual`."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            matrices = list(file.get("data", []))
            wanted = name or (usual if usual in matrices else None)
            data = file["data"][_choose(path, matrices, wanted, "matrix", "--matrix-name")]
            if data.ndim != 2 or data.shape[0] != data.shape[1]:
                raise InputError(f"{path.name}: the matrix has the shape {data.shape}, and must be square.")
            check_size(path.name, data.shape[0])
            ids, warnings = _zone_ids(path, file, mapping, data.shape[0])
            values = data[()].astype(float)
            notes = []
            if (missing := _marked_missing(data)).any():
                values[missing] = np.inf if usual == "cost" else 0.0
                meaning = "no route" if usual == "cost" else "no trips"
                notes.append(f"{path.name} marks {counted(int(missing.sum()), 'cell')} as missing, read as {meaning}.")
            return Source(pd.DataFrame(values, ids, ids), path.name, "matrix", warnings=warnings, notes=notes)
    except (OSError, KeyError) as error:
        raise InputError(f"{path.name} cannot be read as OMX: {error}.") from None


def _zone_ids(path: Path, file: Any, mapping: str | None, zones: int) -> tuple[list[Any], list[str]]:
    """Return the ids of a matrix's rows from the named or only mapping, and a warning if the file has none."""
    lookups = list(file.get("lookup", []))
    if not lookups and not mapping:
        warning = f"{path.name} has no mapping of zone ids, so its rows were taken as zones 1 to {zones}."
        return list(range(1, zones + 1)), [warning]
    stored = file["lookup"][_choose(path, lookups, mapping, "mapping", "--matrix-mapping")][()]
    ids = [value.decode() if isinstance(value, bytes) else value for value in stored.tolist()]
    if len(ids) != zones:
        raise InputError(f"{path.name}: the mapping has {len(ids)} zones and the matrix {zones}.")
    return ids, []


def _marked_missing(data: Any) -> Array:
    """Mark the cells that hold the value of the matrix's NA attribute."""
    try:
        marker = np.ravel(data.attrs["NA"]).astype(float)[0]
    except (KeyError, ValueError, IndexError):
        return np.zeros(1, bool)
    values = data[()]
    if values.dtype.kind != "f":
        return np.asarray(values == marker)
    return np.asarray(np.isnan(values) if np.isnan(marker) else values == values.dtype.type(marker))


def write_omx(path: Path, matrices: Iterable[tuple[str, pd.DataFrame]], mark: str = "") -> None:
    """Write named square matrices over the same zones, with the mapping `zone_id` and any mark of their result."""
    import h5py

    # HDF5 can crash the process when its own writing fails, so it writes to memory.
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        for name, matrix in matrices:
            ids = matrix.index
            values = matrix.to_numpy(float)
            file.create_dataset(
                f"data/{name.replace(*_SLASH)}", data=values, compression="gzip", compression_opts=1, shuffle=True
            )
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array([len(ids)] * 2, np.int32)
        if mark:
            file.attrs[_MARK] = np.bytes_(mark)
        is_numeric = pd.api.types.is_numeric_dtype(ids)
        stored_ids = ids.to_numpy() if is_numeric else np.array([str(zone).encode() for zone in ids])
        file.create_dataset("lookup/zone_id", data=stored_ids)
    path.write_bytes(content.getbuffer())


def read_own_omx(path: Path, mark: str) -> dict[str, Array] | None:
    """Return all the matrices of a file that was written with this mark, or else None."""
    import h5py

    if has_mark(path, mark):
        with contextlib.suppress(OSError, KeyError), h5py.File(path, "r") as file:
            return {name.replace(*_SLASH[::-1]): data[()] for name, data in file["data"].items()}
    return None


def has_mark(path: Path, mark: str) -> bool:
    """Return whether a file was written with this mark."""
    import h5py

    with contextlib.suppress(OSError, KeyError), h5py.File(path, "r") as file:
        return bool(file.attrs[_MARK] == mark.encode())
    return False


def _choose(path: Path, present: list[str], wanted: str | None, kind: str, flag: str) -> str:
    """Return the wanted matrix or mapping, or the only one. `flag` is the option that chooses among several."""
    if wanted in present or (wanted is None and len(present) == 1):
        return wanted or present[0]
    how_many = "more than one" if present else "no"
    problem = f"has no {kind} '{wanted}'" if wanted else f"has {how_many} {kind}"
    remedy = f" Choose among {listing(present, 20)} with {flag}." if present else ""
    raise InputError(f"{path.name} {problem}.{remedy}")
