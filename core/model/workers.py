"""Threads that share out blocks of work.

The blocks depend on the problem alone and their results are combined in a fixed order, so the
answer is the same to the last bit with any number of threads.
"""

from __future__ import annotations

import math
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable, TypeVar

from ..spec.system.interrupts import safe_point

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_STEPS_PER_BLOCK = 120_000
_MOST_BLOCKS = 32


def available_threads() -> int:
    """Return how many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def row_blocks(rows: int, steps_per_row: float) -> list[tuple[int, int]]:
    """Cut rows into a power of two of (start, stop) ranges, each long enough to be worth a thread."""
    count = 1
    while 2 * count <= min(rows, _MOST_BLOCKS, rows * steps_per_row / _STEPS_PER_BLOCK):
        count *= 2
    return [(rows * block // count, rows * (block + 1) // count) for block in range(count)]


class Workers:
    """A pool in which the calling thread works too. Zero threads means one per processor.

    Long loops end early once it `is_late`, which it is after `seconds`. Ctrl-C takes effect between blocks.
    """

    def __init__(self, threads: int = 1, seconds: float | None = None) -> None:
        self.threads = threads or available_threads()
        self._deadline = time.perf_counter() + (seconds or math.inf)
        self._pool = ThreadPoolExecutor(max(self.threads - 1, 1))

    @property
    def is_late(self) -> bool:
        """Whether the time limit has passed."""
        return time.perf_counter() >= self._deadline

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """Return the function's value for each item, in order."""
        outcomes: list[Any] = [None] * len(items)
        waiting = iter(range(len(items)))

        def work() -> None:
            for index in waiting:
                safe_point()
                outcomes[index] = function(items[index])

        others = [self._pool.submit(work) for _ in range(min(self.threads, len(items)) - 1)]
        try:
            work()
        except BaseException:
            # Leave the other threads nothing more to take.
            list(waiting)
            raise
        for other in others:
            if not other.cancel():
                other.result()
        return outcomes

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()
