"""Running a child process and reading its lines. It blocks, so it is called from a task or an algorithm's thread."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Mapping, Sequence
from typing import Any, Callable

from ..common import ROOT, tr
from .environment import child_environment, engine_python
from .venvs import BASE_IS_GONE

Event = dict[str, Any]


class CanceledError(Exception):
    """The user stopped the work."""


class EngineError(Exception):
    """The engine could not do its work. `event` is its last word, if it had one."""

    def __init__(self, message: str, event: Event | None = None) -> None:
        super().__init__(message)
        self.event = event or {}


def run_process(
    command: Sequence[str],
    on_line: Callable[[str], None],
    canceled: Callable[[], bool],
    variables: Mapping[str, str] | None = None,
) -> int:
    """Run a command to its end and return its exit code.

    However this is left, the process and its children are gone.
    """
    try:
        process = subprocess.Popen(  # nosec B603
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**child_environment(), **(variables or {})},
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            start_new_session=True,
        )
    except OSError as error:
        raise EngineError(
            tr("Cannot start {0}: {1}. Choose another interpreter under Vector > Wardrop > Engine.").format(
                command[0], error.strerror
            )
        ) from None
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def read() -> None:
        with process.stdout as stream:  # type: ignore[union-attr]
            for line in stream:
                lines.put(line.rstrip())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    try:
        while not canceled():
            with contextlib.suppress(queue.Empty):
                if (line := lines.get(timeout=0.05)) is None:
                    return process.wait()
                on_line(line)
        raise CanceledError
    finally:
        if process.poll() is None:
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def run_engine(
    arguments: Sequence[str], on_event: Callable[[Event], None], canceled: Callable[[], bool], python: str | None = None
) -> Event:
    """Run a `wardrop` command from the plugin's own folder, and return its result event. Raises EngineError."""
    python = python or engine_python()
    if python is None:
        raise EngineError(
            tr(
                "The Wardrop engine is not set up yet. "
                "Open Vector > Wardrop > Engine and press Install, or run wardrop:installengine."
            )
        )
    last: Event = {}
    other_lines: list[str] = []

    def on_line(line: str) -> None:
        nonlocal last
        try:
            event = json.loads(line) if line.startswith('{"event"') else None
        except ValueError:
            event = None
        if event is None:
            other_lines.append(line)
        elif event["event"] in ("result", "error"):
            last = event
        else:
            on_event(event)

    code = run_process([python, str(ROOT / "core" / "launch.py"), *arguments, "--json"], on_line, canceled)
    if last.get("event") == "result":
        return last
    if last:
        raise EngineError(last["message"], last)
    detail = "\n".join(other_lines[-8:])
    if code == BASE_IS_GONE:
        message = tr(
            "The Python that the engine was built on has gone, as happens when QGIS is upgraded. "
            "Open Vector > Wardrop > Engine and press Reinstall."
        )
    elif "ModuleNotFoundError" in detail or "ImportError" in detail:
        message = tr(
            "{0} cannot load the engine's packages. "
            "Open Vector > Wardrop > Engine and press Install, or choose another interpreter."
        ).format(python)
    else:
        message = tr(
            "The solver stopped unexpectedly (exit code {0}). It may have been killed, or run out of memory. "
            "Your project is unchanged."
        ).format(code)
    raise EngineError(f"{message}\n{detail}".strip())
