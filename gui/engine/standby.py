"""The engine's process between runs. One waits for the next command, for a few minutes."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence

from .child import Child

IDLE_SECONDS = 300.0


class Standby:
    """Where an idle engine waits. Threads share it. A process that is at work belongs to whoever has taken it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: tuple[Child, threading.Timer] | None = None

    def take(self, command: Sequence[str], environment: Mapping[str, str]) -> Child:
        """Return the waiting process if it was started in this way, and else a new one."""
        if child := self._swap(None):
            if child.is_alive and child.started_with == (command, environment):
                return child
            child.kill()
        return Child(command, environment, listens=True)

    def keep(self, child: Child) -> None:
        """Let a process wait, in place of any other."""
        timer = threading.Timer(IDLE_SECONDS, self.dismiss)
        timer.daemon = True
        if other := self._swap((child, timer)):
            other.kill()
        timer.start()

    def dismiss(self) -> None:
        """End the waiting process."""
        if child := self._swap(None):
            child.kill()

    def _swap(self, new: tuple[Child, threading.Timer] | None) -> Child | None:
        """Put another process and its timer in the place, and return the process that was there."""
        with self._lock:
            old = self._waiting
            self._waiting = new
        if old is None:
            return None
        child, timer = old
        timer.cancel()
        return child


STANDBY = Standby()
