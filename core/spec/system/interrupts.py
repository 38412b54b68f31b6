"""Ctrl-C at moments when it does no harm.

Compiled code calls back into Python to build its results, and does not expect an exception there: a KeyboardInterrupt
at that moment crashes the process. In the middle of an import, it leaves a package half loaded.
"""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any, Callable

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM", "SIGBREAK") if hasattr(signal, name)]
_waiting: list[Callable[[], Any]] = []


@contextlib.contextmanager
def held_back() -> Iterator[None]:
    """Hold signals back, so that within the block their handlers run only at a `safe_point`, and at its end."""
    if not _in_main_thread():
        yield
        return
    handlers = {number: handler for number in _SIGNALS if callable(handler := signal.getsignal(number))}

    def hold(number: int, frame: Any) -> None:
        _waiting.append(lambda: handlers[number](number, frame))

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        safe_point()


def safe_point() -> None:
    """Run the handlers of any signals that were held back. By default, Ctrl-C's raises KeyboardInterrupt."""
    while _waiting and _in_main_thread():
        _waiting.pop()()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
