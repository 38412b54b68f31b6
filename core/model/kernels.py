"""Compilation of numba kernels, with a cache that is writable and never stale."""

from __future__ import annotations

import functools
import hashlib
import os
import sys
import tempfile
from pathlib import Path
from typing import Any, Callable, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_CORE = __name__.rsplit(".", 2)[0]


@functools.cache
def cache_folder() -> Path:
    """Return the first writable place for compiled code. The package's own folder may be read-only."""
    chosen = os.environ.get("WARDROP_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    user = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in ([Path(chosen)] if chosen else []) + [Path(user) / "wardrop"]:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return Path(tempfile.mkdtemp(prefix="wardrop-"))


@functools.cache
def _stamp(module_name: str) -> str:
    """Hash a module with all that it imports from the core: numba alone watches only the kernel's own file."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(module_name.encode() + Path(str(module.__file__)).read_bytes())
    imported = {getattr(value, "__module__", None) for value in vars(module).values() if callable(value)}
    for name in sorted(name for name in imported if isinstance(name, str) and name.startswith(_CORE + ".")):
        if name != module_name:
            digest.update(_stamp(name).encode())
    return digest.hexdigest()[:16]


def _compile(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder() / _stamp(function.__module__))
    try:
        options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
        return numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads run it side by side."""
    return _compile(function, cache=True, _nrt=True, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Compile a kernel whose sums may be reordered, which lets them use vector instructions."""
    return _compile(function, cache=True, _nrt=True, fastmath={"reassoc", "contract", "nsz"})


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls.

    It counts no references, which is faster. So it cannot allocate, and must never return an array to a kernel.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True, fastmath=False)


def inlined(function: Function) -> Function:
    """Compile a helper for an innermost loop, where a call would cost more than the work."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, fastmath=False, forceinline=True)
