"""Measurements that need the numerical packages: python probes.py FUNCTION ARGUMENT …"""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import resource
import runpy
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
from measure import CHECKER, RESULT, ROOT, WORK, Figures

import wardrop
from wardrop.core.cli.main import main
from wardrop.core.model.workers import Workers
from wardrop.core.run.solving import equilibrium
from wardrop.core.spec.system import limits


def skim(network: str) -> Figures:
    """Time one all-origins scipy Dijkstra, at the latest result's costs."""
    checker = runpy.run_path(str(CHECKER))
    net = checker["read_network"](Path(network))
    cost = wardrop.read_result(RESULT, ("od",)).links["cost"].to_numpy()
    start = time.perf_counter()
    checker["skim"](net, cost)
    return {"seconds": time.perf_counter() - start}


def digest() -> Figures:
    """Hash the latest result's flows."""
    flow = wardrop.read_result(RESULT, ("od",)).links["flow"].to_numpy()
    return {"digest": hashlib.sha256(flow.tobytes()).hexdigest()}


def preparation(path: str) -> Figures:
    """Time the reading and preparing of a layer."""
    found, figures = _above_imports(lambda: wardrop.prepare(path))
    return {**figures, "edges": len(found.links)}


def reading(network: str, matrix: str) -> Figures:
    """Time the reading and checking of a matrix, with its network."""
    found, figures = _above_imports(lambda: wardrop.check(network, trips=matrix))
    if found.summary["errors"]:
        sys.exit(found.summary["errors"])
    return figures


def _above_imports(work: Callable[[], wardrop.Result]) -> tuple[wardrop.Result, Figures]:
    """Memory is counted above what the imports and a tiny layer took."""
    wardrop.prepare(ROOT / "resources" / "examples" / "city_roads.geojson")
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    found = work()
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return found, {"seconds": seconds, "added": (peak - before) * (1 if sys.platform == "darwin" else 1024) / 1e6}


def watched(*arguments: str) -> Figures:
    """Run the command, and find its estimate of the memory, and the share of its solving that threads cannot share."""
    shared = [0.0]
    estimates = [0.0]
    plain_map = Workers.map
    check_size = limits.check_size

    def timed_map(workers: Workers, function: Callable, items: Sequence) -> list:
        start = time.perf_counter()
        outcomes = plain_map(workers, function, items)
        # Work in fewer blocks could not keep sixteen cores busy.
        shared.append((time.perf_counter() - start) * (len(items) >= 16))
        return outcomes

    def noting_the_estimate(name: str, zones: int, nodes: int = 0, needed: float | None = None) -> None:
        estimates.append(needed or 0.0)
        check_size(name, zones, nodes, needed)

    def describe(*parts: object) -> wardrop.Result:
        Workers.map = plain_map
        return plain_describe(*parts)

    plain_describe, equilibrium.describe, Workers.map = equilibrium.describe, describe, timed_map
    limits.check_size = noting_the_estimate
    with contextlib.redirect_stdout(io.StringIO()) as lines:
        main(arguments)
    found = json.loads(lines.getvalue().splitlines()[-1])
    if not found.get("converged"):
        sys.exit(found)
    return {**found, "serial": 1 - sum(shared) / found["solve_seconds"], "estimate": max(estimates) / 1e6}


def draw(rows: str) -> Figures:
    """Draw gap against time."""
    from matplotlib.figure import Figure

    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    for tool, points in pd.DataFrame(json.loads(rows)).groupby("Tool", sort=False):
        axes.loglog(points["Seconds"], points["Gap"], "o-", label=tool)
    axes.set(xlabel="Seconds, on two threads", ylabel="Gap asked for and reached", title="Chicago Sketch")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(WORK / "gap_against_time.png", dpi=110)
    return {}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
