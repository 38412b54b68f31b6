"""Running the engine's commands and other programs. It blocks, so it is called from a task or an algorithm's thread."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Callable

from ..common import ROOT, tr
from .child import Child, EngineError, Event
from .environment import child_environment, engine_python
from .standby import STANDBY
from .venvs import BASE_IS_GONE

__all__ = ["EngineError", "Event", "run_engine", "run_process"]

# A sweep has processes of its own, and an engine that compiles is being tried out.
_SERVED = ("run", "report", "table", "isochrones", "road-classes")


def run_process(
    command: Sequence[str],
    on_line: Callable[[str], None],
    canceled: Callable[[], bool],
    variables: Mapping[str, str] | None = None,
) -> int:
    """Run a command to its end and return its exit code.

    However this is left, the process and its children are gone.
    """
    child = Child(command, {**child_environment(), **(variables or {})})
    try:
        for line in child.lines(canceled):
            on_line(line)
        return child.exit_code()
    finally:
        child.kill()


def _run_served(
    launch: list[str], arguments: list[str], on_line: Callable[[str], None], canceled: Callable[[], bool]
) -> int:
    """Run a command in a process that stays for the next, unless it is canceled or fails. Return its exit code."""
    child = STANDBY.take([*launch, "serve"], child_environment())
    stays = False
    try:
        child.tell(json.dumps(arguments))
        for line in child.lines(canceled):
            if stays := line.startswith('{"event": "ended"'):
                return int(json.loads(line)["code"])
            on_line(line)
        return child.exit_code()
    finally:
        if stays:
            STANDBY.keep(child)
        else:
            child.kill()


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

    launch = [python, str(ROOT / "core" / "launch.py")]
    arguments = [*arguments, "--json"]
    if arguments[0] in _SERVED:
        code = _run_served(launch, arguments, on_line, canceled)
    else:
        code = run_process([*launch, *arguments], on_line, canceled)
    if last.get("event") == "result":
        return last
    if last:
        raise EngineError(last["message"], last)
    detail = "\n".join(other_lines[-8:])
    raise EngineError(f"{_why_it_stopped(python, code, detail)}\n{detail}".strip())


def _why_it_stopped(python: str, code: int, detail: str) -> str:
    """Return the likely cause of an end without a result or an error, from the exit code and the last output."""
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
    return message
