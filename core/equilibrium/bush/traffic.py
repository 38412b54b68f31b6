"""The bushes of all classes, with the link flows that they add up to and the segment pairs that they share."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...model.arrays import Array, total_of
from ...model.links import column, set_flows
from ...model.problem import Problem
from ...model.workers import Workers
from ...paths.forest import Forest
from ...paths.phast import Search
from ...spec.options import Options
from .families import onto_links
from .gather import Pairs, gather_pairs
from .pairs import FoundPairs
from .routes import Routes
from .shift import shift_pairs
from .shortcuts import Shortcuts
from .start import first_routes
from .storage import Bushes
from .sweep import sweep


class Traffic:
    """`routes` has each class's bushes. Their approach flows are parts of `approach_flow`."""

    def __init__(self, problem: Problem, options: Options, workers: Workers, like: Traffic | None = None) -> None:
        """Plant the first trees, or copy the bushes and flows of a problem on the same graphs."""
        self.problem = problem
        self.links = problem.links
        self.workers = workers
        self._forests = [
            Forest(class_problem.graph, workers, options.paths, options.tradeoff_ratio)
            for class_problem in problem.by_class
            if options.paths != "auto"
        ]
        self.approach_flow = np.empty(0)
        self.is_sparing = False
        self._found: list[list[FoundPairs]] = []
        self._pairs: Pairs | None = None
        if like is None:
            self.routes = first_routes(problem, workers)
            return
        self.routes = [
            routes.copy_for(class_problem, self.links) for routes, class_problem in zip(like.routes, problem.by_class)
        ]
        self.replace_bushes([routes.blocks for routes in self.routes])
        self.links["multiplier"] = like.links["multiplier"]
        set_flows(self.links, column(like.links, "flow"))

    def use(self, problem: Problem, workers: Workers) -> None:
        """Carry on with other demand and other threads, as after the first run has ended."""
        self.problem = problem
        self.workers = workers
        for routes, class_problem in zip(self.routes, problem.by_class):
            routes.use(class_problem, workers)
        for forest in self._forests:
            forest.workers = workers

    def sweep(self, trips: Sequence[Array], shortcuts: Shortcuts) -> None:
        """Find the true least costs, regrow the bushes by them, and sum the link flows afresh.

        If shortcuts moves flow, the links have the flows that were measured until they are reloaded.
        """
        self._found = []
        self._pairs = None
        searches = self._searches()

        def sweep_block(task: tuple[int, int]) -> tuple[FoundPairs, Array]:
            index, block = task
            routes = self.routes[index]
            matrices = trips[index], routes.is_travelled, routes.costs
            grown, found_pairs, flow = sweep(routes.graph, searches[index], routes.blocks[block], *matrices, shortcuts)
            # The new block takes the place of the old at once, so that memory never holds all of them twice.
            routes.blocks[block] = grown
            return found_pairs, flow

        tasks = [(index, block) for index, routes in enumerate(self.routes) for block in range(len(routes.blocks))]
        swept = iter(self.workers.map(sweep_block, tasks))
        for routes in self.routes:
            found_pairs, flows = zip(*(next(swept) for _ in routes.blocks))
            routes.flow = total_of(flows)
            routes.is_reached = routes.is_travelled
            self._found.append(list(found_pairs))
        set_flows(self.links, sum((routes.on_links(routes.flow) for routes in self.routes), np.zeros(len(self.links))))
        self.replace_bushes([routes.blocks for routes in self.routes])

    def _searches(self) -> list[Search]:
        """Return each class's search for shortest paths at the present costs, by the method that the options name."""
        if not self._forests:
            return self.workers.map(Routes.search, self.routes)
        for routes, forest in zip(self.routes, self._forests):
            forest.update(routes.arc_costs())
        return [routes.search(forest.trees) for routes, forest in zip(self.routes, self._forests)]

    def reload(self, trips: Sequence[Array]) -> None:
        """Give the approaches and the links the flows that the bushes make of these trips."""
        total = np.zeros(len(self.links))
        for routes, matrix in zip(self.routes, trips):
            flow, routes.approach_flow[:] = routes.load(matrix)
            total += flow
        set_flows(self.links, total)

    def replace_bushes(self, blocks: Sequence[Sequence[Bushes]]) -> None:
        """Take these as each class's blocks, and put their approach flows into one array."""
        self.approach_flow = np.concatenate([block.flow for class_blocks in blocks for block in class_blocks])
        start = 0
        for routes, class_blocks in zip(self.routes, blocks):
            stops = start + np.cumsum([0] + [len(block.flow) for block in class_blocks])
            routes.blocks = [
                block._replace(flow=self.approach_flow[first:last])
                for block, first, last in zip(class_blocks, stops, stops[1:])
            ]
            routes.approach_flow = self.approach_flow[start : stops[-1]]
            start = stops[-1]

    @property
    def pairs(self) -> Pairs:
        """The segment pairs that the last sweep found."""
        if self._pairs is None:
            sizes = [len(block.flow) for routes in self.routes for block in routes.blocks]
            first_arcs = np.cumsum([0] + [len(routes.flow) for routes in self.routes]).tolist()
            parts = [
                (found_pairs, first)
                for class_pairs, first in zip(self._found, first_arcs)
                for found_pairs in class_pairs
            ]
            pairs = gather_pairs(parts, np.cumsum([0, *sizes]).tolist(), self.workers)
            self._found = []
            self._pairs = pairs if self.problem.is_plain else onto_links(pairs, self.problem.by_class)
        return self._pairs

    def shift(self, tolerance: float, effort: float) -> None:
        """Even out the pairs until they differ by `tolerance`, for about `effort` times the arc visits of a sweep.

        Origins share their pairs, so those grow more slowly than a sweep does. Traffic that `is_sparing` counts on it.
        """
        visits = max(sum(len(routes.costs) * len(routes.flow) for routes in self.routes), 300_000)
        budget = effort * (math.sqrt(visits * 1e6) if self.is_sparing else visits)
        shift_pairs(self.links, self.approach_flow, self.pairs, tolerance, budget, self.is_sparing)
