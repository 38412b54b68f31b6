"""The entry point of the `wardrop` command."""

from __future__ import annotations

import gc
import io
import os
import sys
from collections.abc import Sequence

from ..spec.messages.problems import InputError
from ..spec.system.interrupts import held_back
from .watchdog import INTERRUPTED, MESSAGE, Watchdog, leave


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    # Loaded here, so that Ctrl-C is already being watched for.
    from .parser import build_parser

    arguments = build_parser().parse_args(argv)
    # The numerical packages load only now, so that help and usage errors come at once.
    with held_back():
        from .commands import HANDLERS, run_job
        from .console import BAD_INPUT, Console, JsonConsole

    if arguments.command == "serve":
        from .serve import serve

        return serve(main)
    console = JsonConsole() if arguments.json else Console()
    try:
        return HANDLERS.get(arguments.command, run_job)(arguments, console)
    except InputError as error:
        console.fail(error.findings, error.crs)
        return BAD_INPUT
    except MemoryError:
        console.fail(InputError("The computer ran out of memory. Close other programs, or use fewer zones.").findings)
        return BAD_INPUT
    except KeyboardInterrupt:
        console.fail(InputError(MESSAGE).findings)
        return INTERRUPTED


def start() -> None:
    """Run the command as a process of its own."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # BLAS's idle threads would spin against ours, and only the Newton step for heavy congestion uses it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a million lasting objects. Scanning them again and again, and at exit, costs more than a small run.
    gc.set_threshold(200_000)
    watchdog = Watchdog()
    try:
        code = main()
    except BaseException as error:
        # A library may have turned the interrupt into an error of its own.
        if not (isinstance(error, KeyboardInterrupt) or watchdog.has_fired.is_set()):
            raise
        print(f"Error: {MESSAGE}", file=sys.stderr)
        code = INTERRUPTED
    if code == INTERRUPTED:
        leave()
    # The work is done, and an interrupt could now only spoil the exit.
    watchdog.stand_down()
    gc.freeze()
    sys.exit(code)
