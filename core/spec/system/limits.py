"""Memory, and the limits on size that are checked before anything large is allocated."""

from __future__ import annotations

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from ..messages.problems import InputError

MOST_ZONES = 20_000
MOST_FEATURES = 10_000_000
_PACKAGES = 330e6
_BYTES_A_ROW = 100
# An edge has its line, its fields, and its row in the result.
_BYTES_AN_EDGE = 1300


def check_features(name: str, count: int) -> None:
    """Refuse a layer with too many features."""
    if count > MOST_FEATURES:
        raise InputError(
            f"{name} has {count:,} features, and the limit is {MOST_FEATURES:,}. Clip it, or filter out minor roads."
        )


def memory_needed(
    zones: int,
    nodes: int = 0,
    keeps_trees: bool = False,
    classes: int = 1,
    *,
    od: str = "table",
    spreads: bool = False,
    is_tolled: bool = False,
    cells: int = 0,
    edges: int = 0,
) -> float:
    """Estimate a run's peak bytes: the packages, the `edges`, some zone-to-zone matrices, and a bush for each origin.

    `nodes` are those that a bush can have. A run that `spreads` its routes to the most likely ones has wider
    bushes, and one that `is_tolled` a second set. `cells` are those of the matrices' tables as they were read.
    The factors are fitted to the peaks in docs/performance.md.
    """
    by_pair = {"none": 48, "table": 68, "omx": 96}[od] + 20 * is_tolled
    by_node = 5 + 16 * keeps_trees + spreads + 2 * is_tolled
    of_inputs = _BYTES_AN_EDGE * edges + 20.0 * cells
    return _PACKAGES + of_inputs + classes * (by_pair * zones**2 + by_node * zones * nodes)


def memory_for_modes(zones: int, modes: int, classes: int) -> float:
    """Estimate the bytes that a choice of mode adds: each mode's times, and each class's trips and columns by mode."""
    return (16.0 * modes + classes * (56 + 32 * modes)) * zones**2


def memory_for_newton(zones: int, classes: int) -> float:
    """Estimate the bytes that Newton's step adds. Only a two-stage run under very heavy congestion takes it."""
    return 122.0 * classes * zones**2


def check_size(name: str, zones: int, nodes: int = 0, needed: float | None = None) -> None:
    """Refuse more zones than the limit or the memory allows. By default the least that any run needs must fit."""
    needed = needed or memory_needed(zones, nodes, od="none")
    present, whose = min(_memory_limits())
    if zones > MOST_ZONES or needed > present:
        reason = f"the limit is {MOST_ZONES:,} zones" if zones > MOST_ZONES else f"{whose} {present / 1e9:.1f} GB"
        raise InputError(
            f"{name}: {zones:,} zones{f' on {nodes:,} nodes' if nodes else ''} would need about {needed / 1e9:,.1f} GB "
            f"of memory, and {reason}. Merge zones, or cut the study area."
        )


def check_rows(name: str, rows: int) -> None:
    """Refuse a long matrix that there is not the memory to read."""
    needed = _PACKAGES + _BYTES_A_ROW * rows
    present, whose = min(_memory_limits())
    if needed > present:
        raise InputError(
            f"{name}: reading {rows:,} rows would need about {needed / 1e9:,.1f} GB of memory, and {whose} "
            f"{present / 1e9:.1f} GB. Leave out the pairs without trips, or save the matrix as OMX."
        )


def give_memory_back() -> None:
    """Return freed memory to the system. glibc keeps it unless it is asked."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def _memory_limits() -> Iterator[tuple[float, str]]:
    """Yield each limit in bytes, with the words for it."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        yield 1024.0 * kilobytes.value if known else float("inf"), "this computer has"
        return
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    yield float(page * os.sysconf("SC_PHYS_PAGES")), "this computer has"
    pages_in_use = _read("/proc/self/statm").split() or ["0"] * 6
    for kind, used in ((resource.RLIMIT_AS, pages_in_use[0]), (resource.RLIMIT_DATA, pages_in_use[5])):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            # What is in use already includes the packages.
            yield max(limit - page * float(used), 0.0) + _PACKAGES, "this process's limit (ulimit) leaves"
    for limit in cgroup_limits(_read("/proc/self/cgroup"), Path("/sys/fs/cgroup")):
        yield limit, "this process's container or job is limited to"


def cgroup_limits(membership: str, root: Path) -> Iterator[int]:
    """Yield the memory limits of the Linux control groups that a process is in, and of those above them."""
    for line in membership.splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                text = _read(root / controllers / folder / ("memory.limit_in_bytes" if controllers else "memory.max"))
                if text.isdigit():
                    yield int(text)


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text().strip()
    except OSError:
        return ""
