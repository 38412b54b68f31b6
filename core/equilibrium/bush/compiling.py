"""Compiling the bush solver in two halves at once. numba compiles on one thread, so each half has a process.

The other process leaves its half in the cache. If it fails, the first solve compiles what is missing.
"""

from __future__ import annotations

import contextlib
import os
import subprocess  # nosec B404
import sys
from pathlib import Path

import numpy as np

from ...distribution.gravity_model import GravityModel
from ...distribution.sinkhorn import Sinkhorn
from ...model.arrays import INDEX
from ...model.cache import awaits_code, cache_folder
from ...model.demand import Demand
from ...model.kernels import between_passes
from ...model.network import Network
from ...model.problem import build_problem
from ...model.user_class import UserClass
from ...model.workers import Workers, available_threads
from ...paths.hierarchy import hierarchy_of
from ...paths.nearest import nearest_zone_costs
from ...paths.phast import search_at
from ..gaps import GapMeter
from ..state import State
from .gather import gather_pairs
from .pairs import FoundPairs
from .redistribute import Redistribution
from .routes import Routes, shortest_routes
from .shift import go_over_pairs, shift_pairs
from .shortcuts import Shortcuts
from .sweep import sweep, sweep_rows

_LAUNCH = Path(__file__).resolve().parents[2] / "launch.py"
_OTHER_HALF = (
    "import gc, importlib, runpy, sys; gc.disable(); runpy.run_path(sys.argv[1])['register'](); "
    "importlib.import_module(sys.argv[2]).compile_steps()"
)


def triangle(capacity: float = 2.0) -> tuple[Network, Demand]:
    """Return the least that makes a solver do all that it does."""
    ones = np.ones(6)
    totals = np.array([9.0, 5.0, 4.0])
    network = Network(
        tail=np.array([0, 0, 1, 1, 2, 2]),
        head=np.array([1, 2, 0, 2, 0, 1]),
        free_flow_time=np.arange(1.0, 7.0),
        capacity=capacity * ones,
        b=ones,
        power=4 * ones,
        toll=0 * ones,
        zone_node=np.arange(3),
        closed=np.zeros(3, bool),
    )
    return network, GravityModel(totals, totals[::-1].copy(), np.full(3, 0.5))


def compile_in_halves() -> None:
    """Do nothing unless the solver is yet to be compiled, and another process can help."""
    # A frozen or embedded Python has no interpreter to start. The cache knows its types by their modules' names.
    can_share = Path(sys.executable or "").name.lower().startswith("python") and __name__.startswith("wardrop.")
    if not (can_share and available_threads() > 1 and awaits_code(sweep_rows) and awaits_code(go_over_pairs)):
        return
    try:
        other = subprocess.Popen(  # nosec B603
            [sys.executable, "-c", _OTHER_HALF, str(_LAUNCH), __name__],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=cache_folder(),
            env={**os.environ, "WARDROP_CACHE": str(Path(str(cache_folder())).absolute())},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return
    try:
        _compile_sweeps()
        while other.poll() is None:
            between_passes()
            with contextlib.suppress(subprocess.TimeoutExpired):
                other.wait(0.05)
    finally:
        other.kill()
        other.wait()


def _compile_sweeps() -> None:
    network, demand = triangle()
    problem = build_problem(network, [UserClass(demand)], queues=False)
    trips = np.ones((3, 3))
    routes = Routes(problem.only_class, problem.links, Workers(), hierarchy=None)
    # The other half needs the kernels of these two at its end, and finds them in the cache by then.
    routes.plant()
    routes.load(trips)
    sweep(routes.graph, routes.search(), routes.blocks[0], trips, routes.is_travelled, routes.costs, Shortcuts())


def compile_steps() -> None:
    """Run all that comes before, between and after the sweeps."""
    network, demand = triangle()
    workers = Workers()
    none = np.empty(0, INDEX)
    zero = np.zeros(1, np.int64)
    problem = build_problem(network, [UserClass(demand)], queues=False)
    pairs = gather_pairs([(FoundPairs(np.empty(0, np.uint64), zero, none, none, zero, none), 0)], [0], workers)
    shift_pairs(problem.links, np.empty(0), pairs, 0.0, 1.0, False)
    network.congestion(np.ones(6))
    # These two are this half's own. By the time they are compiled, the first half has done the planting.
    graph = problem.only_class.graph
    search_at(graph, hierarchy_of(graph), np.ones(6))
    routes = shortest_routes(problem.only_class, problem.links, workers)
    trips = np.ones((3, 3))
    nearest_zone_costs(routes.graph, routes.arc_costs())
    balancer = Sinkhorn(demand.productions, demand.attractions, demand.gamma, workers)
    Redistribution(routes, balancer, trips, 1.0, (np.eye(3), np.eye(3))).step(1e-9)
    GapMeter(problem, workers, 1e-9).measure(State.of_one_class(routes.flow, routes.arc_costs(), trips, 1 - np.eye(3)))
