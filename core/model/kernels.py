"""Compilation of numba kernels, which Ctrl-C can interrupt and whose cache is never stale."""

from __future__ import annotations

import functools
import hashlib
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Callable, TypeVar

import numba
from numba.core import event

from ..spec.system.interrupts import safe_point
from .cache import open_cache

Function = TypeVar("Function", bound=Callable[..., Any])
Outcome = TypeVar("Outcome")

_CORE = __name__.rsplit(".", 2)[0]
_thread = threading.local()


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


class _AbandonedError(Exception):
    """Nobody waits for this compilation any more."""


def between_passes() -> None:
    """Give Ctrl-C its chance, and stop work that was run aside if nobody waits for it any more."""
    safe_point()
    if hasattr(_thread, "abandoned") and _thread.abandoned.is_set():
        raise _AbandonedError


class _BetweenPasses(event.Listener):
    count = 0

    def on_start(self, _: Any) -> None:
        self.count += 1
        between_passes()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:run_pass", _passes := _BetweenPasses())


def run_aside(work: Callable[[], Outcome], compiling: Callable[[float], None] | None = None) -> Outcome:
    """Do the work on another thread, so that Ctrl-C need not wait for the compiler or another long library call.

    If the work has to compile anything, `compiling` is told the seconds so far, about once a second.
    """
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(1)
    start = time.monotonic()
    passes = _passes.count
    told = 0

    def run() -> Outcome:
        _thread.abandoned = abandoned
        return work()

    try:
        future = pool.submit(run)
        # On Windows, a wait without a time-out does not notice Ctrl-C.
        while not wait([future], timeout=0.1).done:
            safe_point()
            if compiling and _passes.count > passes and int(seconds := time.monotonic() - start) > told:
                told = int(seconds)
                compiling(seconds)
        return future.result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False)


def _compile(function: Function, cache: bool = False, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    compiled = numba.njit(**options)(function)
    if cache and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        compiled._cache = open_cache(function, _stamp(function.__module__))
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads run it side by side."""
    return _compile(function, cache=True, _nrt=True, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Compile a kernel whose sums may be reordered, which lets them use vector instructions."""
    return _compile(function, cache=True, _nrt=True, fastmath={"reassoc", "contract", "nsz"})


def allocator(function: Function) -> Function:
    """Compile a function that makes or returns arrays, and that only compiled code calls."""
    return _compile(function, _nrt=True, no_cpython_wrapper=True, fastmath=False)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls.

    It counts no references, which is faster. So it cannot allocate, and must never return an array to a kernel.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True, fastmath=False)


def inlined(function: Function) -> Function:
    """Compile a helper for an innermost loop, where a call would cost more than the work."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, fastmath=False, forceinline=True)
