"""Writing a file so that it appears whole or not at all."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from .problems import InputError


def check_writable(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output that could not be written, before any work is spent on it."""
    if path.is_dir():
        raise InputError(f"The output {path} is a folder. Give a file name.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"The output's folder {path.absolute().parent} does not exist. Create it, or choose another.")
    if not os.access(path.absolute().parent, os.W_OK):
        raise InputError(f"The output's folder {path.absolute().parent} is read-only. Choose another.")
    if not path.exists():
        return
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"The output {path} is also an input, and inputs are never changed. Choose another name.")
    if not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    if _in_use(path):
        raise InputError(f"{path} is open in another program. Close it there, or choose another name.")


@contextlib.contextmanager
def replacing(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a path to write, and give that file the name `path` once the block has ended well."""
    if not path.exists() or not overwrite or path.is_dir():
        check_writable(path, overwrite)
    try:
        folder = Path(tempfile.mkdtemp(prefix=".wardrop-partial-", dir=path.absolute().parent))
        try:
            partial = folder / path.name
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            _publish(partial, path, overwrite)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Could not write {path}: {reason}. Is the disk full? Any earlier file is unchanged."
        ) from None


def unused_name(path: Path) -> Path:
    """Return the path, or if it exists the same with the first free number."""
    spare, number = path, 1
    while spare.exists():
        number += 1
        spare = path.with_name(f"{path.stem}-{number}{path.suffix}")
    return spare


def _publish(partial: Path, path: Path, overwrite: bool) -> None:
    if not path.exists():
        for suffix in ("-wal", "-shm", "-journal"):
            Path(f"{path}{suffix}").unlink(missing_ok=True)
    if not path.exists() or (overwrite and not _in_use(path)):
        with contextlib.suppress(PermissionError):
            os.replace(partial, path)
            return
    spare = unused_name(path)
    os.replace(partial, spare)
    raise InputError(f"{path} is in use by another program, and is unchanged. The new file was saved as {spare}.")


def _in_use(path: Path) -> bool:
    """SQLite would replay a log left beside a replaced database.

    Leaving log mode clears it, unless a program holds it.
    """
    if not Path(f"{path}-wal").exists():
        return False
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(path, timeout=0.2)) as database:
        database.execute("PRAGMA journal_mode=DELETE")
    return Path(f"{path}-wal").exists()
