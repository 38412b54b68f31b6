"""Ending the command promptly after Ctrl-C, whatever it is doing."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
from typing import NoReturn

from ..spec.system.atomic import remove_scratch_folders

INTERRUPTED = 130
MESSAGE = "Interrupted. No file was left half written."
_GRACE_SECONDS = 0.7


class Watchdog:
    """The command gets a moment to end by itself. A library can hold a KeyboardInterrupt up, or swallow it."""

    def __init__(self) -> None:
        self.has_fired = threading.Event()
        self._reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        # Python writes each signal's number here at once, even while the main thread is in compiled code.
        signal.set_wakeup_fd(self._writer.fileno(), warn_on_full_buffer=False)
        sys.unraisablehook = _hide_interrupt
        threading.Thread(target=self._watch, daemon=True).start()

    def stand_down(self) -> None:
        """Ignore interrupts from now on."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)

    def _watch(self) -> None:
        while self._reader.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        self.has_fired.set()
        time.sleep(_GRACE_SECONDS)
        os.write(2, f"Error: {MESSAGE}\n".encode())
        leave()


def _hide_interrupt(unraisable: sys.UnraisableHookArgs) -> None:
    """Report an exception that cannot be raised, unless it is an interrupt.

    Python prints and drops an exception that is raised while it frees an object.
    """
    if not isinstance(unraisable.exc_value, KeyboardInterrupt):
        sys.__unraisablehook__(unraisable)


def leave() -> NoReturn:
    """End the process without waiting for its other threads, which may be compiling."""
    try:
        remove_scratch_folders()
        if threading.current_thread() is threading.main_thread():
            sys.stdout.flush()
    finally:
        os._exit(INTERRUPTED)
