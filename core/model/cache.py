"""The cache of compiled code. It only saves time, so nothing that is wrong with it may stop a run."""

from __future__ import annotations

import contextlib
import functools
import os
import pickle  # nosec B403
import tempfile
import zlib
from pathlib import Path
from typing import Any, Callable

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

from ..spec.system.atomic import can_write_in


class _CheckedFiles(IndexDataCacheFile):
    """Entries carry a checksum, since damaged machine code would load and then crash."""

    def save(self, key: Any, data: Any) -> None:
        raw = self._dump(data)
        super().save(key, (zlib.crc32(raw), raw))

    def load(self, key: Any) -> Any:
        checksum, raw = super().load(key) or (None, b"")
        return pickle.loads(raw) if zlib.crc32(raw) == checksum else None  # nosec B301: as numba itself does


class _HealingCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:
            # Unpickling a damaged file can raise anything. With an empty index, the kernel is compiled and stored anew.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        try:
            super().save_overload(*entry)
        except Exception:
            # The index is written first, and must not name a file that is missing, or left from an earlier entry.
            for file in Path(self.cache_path).glob(f"{self._impl.filename_base}*"):
                with contextlib.suppress(OSError):
                    file.unlink()


@functools.cache
def cache_folder() -> Path | None:
    """Return the first writable place for compiled code. The package's own folder may be read-only."""
    chosen = os.environ.get("WARDROP_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    user = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in ([Path(chosen)] if chosen else []) + [Path(user) / "wardrop"]:
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if can_write_in(folder):
                return folder
    with contextlib.suppress(OSError):
        return Path(tempfile.mkdtemp(prefix="wardrop-"))
    return None


def awaits_code(kernel: Any) -> bool:
    """Return whether a kernel has a cache, and nothing in that or in memory."""
    cache = getattr(kernel, "_cache", None)
    if not isinstance(cache, _HealingCache) or kernel.signatures:
        return False
    return not any(Path(cache.cache_path).glob(f"{cache._impl.filename_base}.nbi"))


def open_cache(function: Callable[..., Any], stamp: str) -> Any:
    """Return a kernel's cache in the subfolder `stamp`, or one that keeps nothing if that cannot be written."""
    folder = cache_folder()
    config = numba.config
    if folder is None or not _is_usable(folder / stamp):
        return NullCache()
    previous = vars(config)["CACHE_DIR"]
    vars(config)["CACHE_DIR"] = str(folder / stamp)
    try:
        cache = _HealingCache(function)
    except (RuntimeError, OSError):
        return NullCache()
    finally:
        vars(config)["CACHE_DIR"] = previous
    # numba falls back on a folder beside the source, where it would not notice changes in other files.
    return cache if Path(cache.cache_path).is_relative_to(folder) else NullCache()


@functools.cache
def _is_usable(folder: Path) -> bool:
    """Return whether the folder exists or can be made, and can be written to.

    numba's own trial of a folder uses `tempfile`, which hangs on one that Windows' access lists protect.
    """
    with contextlib.suppress(OSError):
        folder.mkdir(exist_ok=True)
    return can_write_in(folder)
