"""One process for many commands, so that only the first waits for the packages and the solver to load.

Each line of standard input is a command's arguments as a JSON list. Its output ends with an `ended` event.
The process ends when its input does.
"""

from __future__ import annotations

import gc
import json
import sys
from collections.abc import Sequence
from typing import Callable

from ..io.kept import KEPT_NETWORKS, KEPT_RESULTS
from ..prepare.roads.kept import KEPT_ROADS
from ..spec.system.limits import give_memory_back
from .watchdog import INTERRUPTED


def serve(run: Callable[[Sequence[str]], int]) -> int:
    """Run the commands in turn, and return the process's exit code."""
    KEPT_NETWORKS.is_on = KEPT_ROADS.is_on = KEPT_RESULTS.is_on = True
    # What the imports have made lasts, and need not be scanned after each command.
    gc.freeze()
    while line := sys.stdin.readline():
        if (code := run(json.loads(line))) == INTERRUPTED:
            return code
        print(json.dumps({"event": "ended", "code": code}), flush=True)
        gc.collect()
        give_memory_back()
    return 0
