"""Writing a file so that it appears whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import secrets
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Callable

from ..messages.problems import InputError

_LEAST_FREE_BYTES = 1_000_000
_scratch_folders: set[Path] = set()


def check_writable(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output that could not be written, before any work is spent on it."""
    if path.is_dir():
        raise InputError(f"The output {path} is a folder. Give a file name.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"The output's folder {path.absolute().parent} does not exist. Create it, or choose another.")
    if not can_write_in(path.absolute().parent):
        raise InputError(f"The output's folder {path.absolute().parent} is read-only. Choose another.")
    if not path.exists():
        return
    check_not_input(path, inputs)
    if not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    if _in_use(path):
        raise InputError(f"{path} is open in another program. Close it there, or choose another name.")


def can_write_in(folder: Path) -> bool:
    """Find out by trying. On Windows `os.access` ignores access lists, and `tempfile` then retries for hours."""
    trial = folder / f".wardrop-trial-{secrets.token_hex(6)}"
    try:
        trial.touch(exist_ok=False)
    except OSError as error:
        # A full disk is another fault, which writing will name.
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    with contextlib.suppress(OSError):
        trial.unlink()
    return True


def check_not_input(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, under any name."""
    if path.exists() and any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise InputError(f"The output {path} is also an input, and inputs are never changed. Choose another name.")


@contextlib.contextmanager
def replacing(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a path to write, and give that file the name `path` once the block has ended well."""
    check_not_input(path, inputs)
    if not path.exists() or not overwrite or path.is_dir():
        check_writable(path, overwrite)
    is_full = False
    try:
        with scratch_folder(".wardrop-partial-", path.absolute().parent) as folder:
            partial = folder / path.name
            try:
                yield partial
                with partial.open("rb+") as file:
                    os.fsync(file.fileno())
            except (OSError, sqlite3.Error):
                # GDAL and SQLite name only the statement that failed. The space is back once the partial file goes.
                is_full = shutil.disk_usage(folder).free < _LEAST_FREE_BYTES
                raise
            _publish(partial, path, overwrite)
    except (OSError, sqlite3.Error) as error:
        reason = "the disk is full" if is_full else str(getattr(error, "strerror", None) or error).rstrip(".")
        may_be_full = not is_full and re.search(r"(?i)full|space|quota|too large|I/O", reason)
        hint = " Is the disk full?" if may_be_full else ""
        raise InputError(f"Could not write {path}: {reason}.{hint} Any earlier file is unchanged.") from None


@contextlib.contextmanager
def setting_aside(companion: Path, path: Path) -> Iterator[None]:
    """Keep the companion of an earlier file from standing beside a new one, which the block writes to `path`.

    It comes back if the earlier file stays. If the process is killed, it is left with .earlier after its name.
    """
    if not companion.exists():
        yield
        return
    spare = unused_name(companion.with_name(f"{companion.name}.earlier"))
    before = _identity(path)
    try:
        os.replace(companion, spare)
    except OSError as error:
        raise InputError(f"Could not replace {companion}: {error.strerror}. The earlier files are unchanged.") from None
    try:
        yield
    finally:
        if _identity(path) == before:
            os.replace(spare, companion)
        else:
            spare.unlink()


def _identity(path: Path) -> tuple[int, int] | None:
    """Return what changes when a file is replaced, and not when it is only opened."""
    return (path.stat().st_ino, path.stat().st_size) if path.exists() else None


@contextlib.contextmanager
def scratch_folder(prefix: str, parent: Path | None = None) -> Iterator[Path]:
    """Yield a new folder, within `parent` or else the temporary one, and remove it afterwards."""
    folder = (parent or Path(tempfile.gettempdir())) / f"{prefix}{secrets.token_hex(6)}"
    _scratch_folders.add(folder)
    try:
        # A file keeps its folder's permissions on Windows, and a result must not be its owner's alone.
        folder.mkdir(0o777 if parent else 0o700)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _scratch_folders.discard(folder)


def remove_scratch_folders() -> None:
    """Remove those that are still in use, before the process is ended at once."""
    for folder in list(_scratch_folders):
        shutil.rmtree(folder, ignore_errors=True)


def unused_name(path: Path, companion: Callable[[Path], Path] = Path) -> Path:
    """Return the path, or if it or its companion exists, the same with the first free number."""
    spare = path
    number = 1
    while spare.exists() or companion(spare).exists():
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
    """Return whether another program holds this database open.

    SQLite would replay a log left beside a replaced database. Leaving log mode clears it, unless a program holds it.
    """
    if not Path(f"{path}-wal").exists():
        return False
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(path, timeout=0.2)) as database:
        database.execute("PRAGMA journal_mode=DELETE")
    return Path(f"{path}-wal").exists()
