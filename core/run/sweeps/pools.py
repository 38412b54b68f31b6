"""Running tasks on local processes or on a Dask cluster. Each yields (key, outcome or exception) as tasks end."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import connection
from typing import Any, Callable, Optional

from ...model.workers import available_threads
from ...spec.messages.problems import InputError
from ...spec.system.interrupts import held_back

Work = Callable[[Any, Any, Optional[int]], Any]
Outcomes = Generator["tuple[str, Any]", None, None]


def on_processes(work: Work, shared: Any, tasks: Mapping[str, Any], processes: int | None) -> Outcomes:
    """Call `work(shared, task, threads)` for each task.

    Every process has a pool of its own, so a crash fails one task.
    """
    if processes is not None and processes < 1:
        raise InputError(f"--processes must be at least 1, not {processes}.")
    count = max(min(processes or available_threads(), len(tasks)), 1)
    threads = max(available_threads() // count, 1)
    waiting = list(tasks)[::-1]
    context = multiprocessing.get_context("spawn")
    # The workers leave when this pipe closes, which it also does if the sweep is killed.
    lifeline, holder = context.Pipe(duplex=False)
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Any], tuple[str, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < count:
                pool = idle.pop() if idle else ProcessPoolExecutor(1, context, _watch, (lifeline,))
                key = waiting.pop()
                with _deaf_children():
                    running[pool.submit(work, shared, tasks[key], threads)] = key, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(pool)
                yield key, future.exception() or future.result()
    finally:
        for pool in idle:
            pool.shutdown()
        holder.close()
        for _, pool in running.values():
            pool.shutdown()


@contextlib.contextmanager
def _deaf_children() -> Iterator[None]:
    """Block Ctrl-C while child processes are started.

    A terminal sends Ctrl-C to every process, and only the parent is to act on it. A child inherits this mask.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        with held_back():
            yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _watch(lifeline: Any) -> None:
    def leave_with_parent() -> None:
        connection.wait([lifeline])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def on_dask(work: Work, shared: Any, tasks: Mapping[str, Any], address: str) -> Outcomes:
    """Call `work(shared, task, None)` for each task on a Dask scheduler's workers, which need Wardrop."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            "A Dask sweep needs the optional packages. In the checkout, run: pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        # As a task's result, the inputs can be made again if the worker that holds them dies.
        data = client.submit(_unwrap, _Parcel(shared), pure=False)
        futures = {client.submit(work, data, task, None, pure=False): key for key, task in tasks.items()}
        for future in as_completed(futures, loop=client.loop):
            yield futures[future], future.result() if future.status == "finished" else future.exception()


class _Parcel:
    """Keeps Dask from looking for tasks inside a value."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unwrap(parcel: _Parcel) -> Any:
    return parcel.content
