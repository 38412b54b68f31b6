"""A child process and its lines. Reading blocks, so it is done from a task or an algorithm's thread."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Callable

from ..common import CanceledError, tr

Event = dict[str, Any]


class EngineError(Exception):
    """The engine could not do its work. `event` is its last word, if it had one."""

    def __init__(self, message: str, event: Event | None = None) -> None:
        super().__init__(message)
        self.event = event or {}


class Child:
    """A process, which starts at once. Only one that `listens` can be told anything."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str], listens: bool = False) -> None:
        self.started_with = list(command), dict(environment)
        try:
            self._process = subprocess.Popen(  # nosec B603
                command,
                stdin=subprocess.PIPE if listens else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=environment,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                start_new_session=True,
            )
        except OSError as error:
            message = tr("Cannot start {0}: {1}. Choose another interpreter under Vector > Wardrop > Engine.")
            raise EngineError(message.format(command[0], error.strerror)) from None
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        with self._process.stdout as stream:  # type: ignore[union-attr]
            for line in stream:
                self._lines.put(line.rstrip())
        self._lines.put(None)

    @property
    def is_alive(self) -> bool:
        """Whether it has not ended."""
        return self._process.poll() is None

    def tell(self, line: str) -> None:
        """Send a line. If the child has gone, its output shows that."""
        with contextlib.suppress(OSError):
            print(line, file=self._process.stdin, flush=True)

    def lines(self, canceled: Callable[[], bool]) -> Iterator[str]:
        """Yield its output until that ends. Raises CanceledError."""
        while not canceled():
            try:
                line = self._lines.get(timeout=0.05)
            except queue.Empty:
                continue
            if line is None:
                return
            yield line
        raise CanceledError

    def exit_code(self) -> int:
        """Wait for its end."""
        return self._process.wait()

    def kill(self) -> None:
        """End it and its own children, if they are still there."""
        if self.is_alive:
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        if self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.close()
