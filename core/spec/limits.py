"""Limits on size, checked before anything large is allocated."""

from __future__ import annotations

import ctypes
import os
import sys
from pathlib import Path

from .problems import InputError

MOST_ZONES = 20_000
MOST_FEATURES = 10_000_000


def check_features(name: str, count: int) -> None:
    """Refuse a layer with too many features."""
    if count > MOST_FEATURES:
        raise InputError(
            f"{name} has {count:,} features, and the limit is {MOST_FEATURES:,}. Clip it, or filter out minor roads."
        )


def memory_needed(zones: int, nodes: int = 0, keeps_trees: bool = False) -> float:
    """Estimate a run's peak bytes: about a dozen zone-to-zone matrices, and a bush or a tree per origin."""
    return 110.0 * zones**2 + (44.0 if keeps_trees else 20.0) * zones * nodes


def check_size(name: str, zones: int, nodes: int = 0, keeps_trees: bool = False) -> None:
    """Refuse more zones than the limit or this computer's memory allows."""
    needed, present = memory_needed(zones, nodes, keeps_trees), _memory()
    if zones > MOST_ZONES or needed > present:
        reason = (
            f"the limit is {MOST_ZONES:,} zones" if zones > MOST_ZONES else f"this computer has {present / 1e9:.1f} GB"
        )
        raise InputError(
            f"{name}: {zones:,} zones{f' on {nodes:,} nodes' if nodes else ''} would need about {needed / 1e9:,.1f} GB "
            f"of memory, and {reason}. Merge zones, or cut the study area."
        )


def _memory() -> float:
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024.0 * kilobytes.value if known else float("inf")
    physical = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    try:
        return min(physical, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical
