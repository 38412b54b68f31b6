"""The bushes of one class."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array
from ...model.links import column, set_flows
from ...model.problem import Fleet
from ...model.workers import Workers, row_blocks
from .storage import Bushes, load, mean_costs, plant


class Routes:
    """Starts as the shortest trees at the links' present costs, with no trips on them.

    `costs` holds the least costs of the last sweep, and `flow` its flows by arc.
    """

    def __init__(self, fleet: Fleet, links: Array, workers: Workers) -> None:
        self.fleet, self.graph, self.links, self.workers = fleet, fleet.graph, links, workers
        self.costs, cost = fleet.empty_costs(), self.arc_costs()
        self.blocks: list[Bushes] = workers.map(
            lambda rows: plant(self.graph, cost, np.arange(*rows), self.costs), row_blocks(len(self.costs), len(cost))
        )
        self.flow, self.approach_flow = np.zeros(len(cost)), np.empty(0)

    def arc_costs(self) -> Array:
        """Return what each arc costs the class now."""
        return self.fleet.arc_costs(column(self.links, "cost"))

    def on_links(self, flow: Array) -> Array:
        """Return flows by arc as flows by link."""
        return self.fleet.routing.on_links(flow, len(self.links))

    def load(self, trips: Array) -> tuple[Array, Array]:
        """Return the link flows and approach flows of a matrix at the present proportions."""
        flows, approach_flows = zip(*self.workers.map(lambda block: load(self.graph, block, trips), self.blocks))
        return self.on_links(sum(flows[1:], flows[0])), np.concatenate(approach_flows)

    def add_flows(self, flow: Array, approach_flow: Array, step: float = 1.0) -> None:
        """Add a multiple of what `load` returned."""
        set_flows(self.links, self.links["flow"] + step * flow)
        np.maximum(self.approach_flow + step * approach_flow, 0.0, out=self.approach_flow)

    def mean_costs(self, cost: Array, costs: Array) -> Array:
        """Fill and return the matrix of the mean of an arc value's sum along the routes in use."""
        self.workers.map(lambda block: mean_costs(self.graph, block, cost, costs), self.blocks)
        return costs
