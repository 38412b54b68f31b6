"""Runs a peer on a TNTP network, in the peers' own environment. Only its solving is timed.

python peers.py TOOL NETWORK TRIPS DISTANCE_FACTOR TOLL_FACTOR GAP THREADS [SECONDS]
"""

from __future__ import annotations

import json
import os
import runpy
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from measure import CHECKER, Figures

os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
TOOL = sys.argv[1]
NETWORK = Path(sys.argv[2])
TRIPS = Path(sys.argv[3])
DISTANCE_FACTOR, TOLL_FACTOR, GAP, THREADS, *SECONDS = map(float, sys.argv[4:])
GAMMA = 0.1


def pytraf_assignment() -> Figures:
    """Gradient projection on paths."""
    import pytraf

    rows = [line.split() for line in NETWORK.read_text().partition("<END OF METADATA>")[2].splitlines()]
    length, toll = np.array([(row[3], row[8]) for row in rows if row and row[0].isdigit()], float).T
    network = pytraf.Network.from_tntp(str(NETWORK))
    demand = pytraf.Demand.from_tntp(network, str(TRIPS))
    cars = pytraf.TrafficClass(demand, extra_link_cost=DISTANCE_FACTOR * length + TOLL_FACTOR * toll)
    start = time.perf_counter()
    found = network.assign(cars, gap=GAP, max_iter=100_000, threads=int(THREADS))
    return {"solve_seconds": time.perf_counter() - start, "route_gap": found.relative_gap}


def pytraf_model() -> Figures:
    """The same with the classes, turns and preload in the folder NETWORK. Its zones are its first nodes."""
    import pandas as pd
    import pytraf

    links = pd.read_csv(NETWORK / "links.csv")
    rules = pd.read_csv(NETWORK / "turns.csv")
    zones = len(pd.read_csv(NETWORK / "zones.csv"))
    edge = links.set_index(["from_node", "to_node"]).index
    for name, ends in (("from_link", ["from_node", "via_node"]), ("to_link", ["via_node", "to_node"])):
        rules[name] = edge.get_indexer(pd.MultiIndex.from_frame(rules[ends]))
    table = links[["from_node", "to_node", "free_flow_time", "capacity", "b", "power"]] - [1, 1, 0, 0, 0, 0]
    turns = rules[["from_link", "to_link", "banned", "penalty"]].astype({"banned": bool})
    turns.loc[turns["banned"], "penalty"] = np.nan
    network = pytraf.Network.from_tables(table, turns, is_centroid=np.arange(table["to_node"].max() + 1) < zones)
    trips = runpy.run_path(str(CHECKER))["read_trips"](TRIPS, zones) * (1 - np.eye(zones))
    origin, destination = np.nonzero(trips)
    classes = []
    for row in pd.read_csv(NETWORK / "user_classes.csv").fillna({"barred": ""}).itertuples():
        cells = {"origin": origin, "destination": destination, "flow": row.share * trips[origin, destination]}
        cost = (row.distance_factor * links["length_km"] + row.toll_factor * links["toll"]).to_numpy(float)
        allowed = ~links[row.barred].to_numpy(bool) if row.barred else None
        classes.append(pytraf.TrafficClass(pytraf.Demand.from_table(network, cells), row.pce, cost, allowed))
    start = time.perf_counter()
    buses = links["buses"].to_numpy(float)
    found = network.assign(classes, gap=GAP, max_iter=100_000, threads=int(THREADS), link_preload=buses)
    return {"solve_seconds": time.perf_counter() - start, "route_gap": found.relative_gap}


class Aequilibrae:
    """Bi-conjugate Frank-Wolfe, and the gravity model. The checker reads the files and finds the true gaps."""

    def __init__(self) -> None:
        import pandas as pd
        from aequilibrae.paths import Graph

        self.checker = runpy.run_path(str(CHECKER))
        self.net = net = self.checker["read_network"](NETWORK)
        self.trips = self.checker["read_trips"](TRIPS, net.zones)
        self.zones = np.arange(1, net.zones + 1)
        self.fixed = DISTANCE_FACTOR * net.length + TOLL_FACTOR * net.toll
        self.graph = Graph()
        # It refuses a time of zero.
        costs = {"time": np.maximum(net.free_flow_time, 1e-9), "fixed": self.fixed, "b": net.b, "power": net.power}
        ends = {"link_id": np.arange(1, len(net.tail) + 1), "a_node": net.tail + 1, "b_node": net.head + 1}
        self.graph.network = pd.DataFrame({**ends, "direction": 1, "capacity": net.capacity, **costs})
        self.graph.prepare_graph(self.zones)
        self.graph.set_graph("time")
        self.graph.set_blocked_centroid_flows(bool(net.first_thru > 0))

    def matrix(self, values: Any) -> Any:
        """Return an array as one of its matrices."""
        from aequilibrae.matrix import AequilibraeMatrix

        matrix = AequilibraeMatrix()
        matrix.create_empty(zones=len(self.zones), matrix_names=["cars"], memory_only=True)
        matrix.index[:] = self.zones
        matrix.matrices[:, :, 0] = values
        matrix.computational_view(["cars"])
        return matrix

    def assign(self, trips: Any) -> tuple[Any, float]:
        """Return the link flows, and the seconds that they took."""
        from aequilibrae.paths import TrafficAssignment, TrafficClass

        cars = TrafficClass("cars", self.graph, self.matrix(trips))
        assignment = TrafficAssignment()
        cars.set_fixed_cost("fixed")
        assignment.set_classes([cars])
        assignment.set_vdf("BPR")
        assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
        assignment.set_capacity_field("capacity")
        assignment.set_time_field("time")
        assignment.set_algorithm("bfw")
        assignment.set_cores(int(THREADS))
        assignment.max_iter = 10_000
        assignment.rgap_target = GAP
        start = time.perf_counter()
        assignment.execute()
        seconds = time.perf_counter() - start
        return assignment.results()["PCE_tot"].reindex(self.graph.network["link_id"]).fillna(0).to_numpy(), seconds

    def distribute(self, costs: Any) -> tuple[Any, float]:
        """Return the gravity model's matrix, with no trips within zones, and the seconds that it took."""
        import pandas as pd
        from aequilibrae.distribution import GravityApplication, SyntheticGravityModel

        model = SyntheticGravityModel()
        model.function = "EXPO"
        model.beta = GAMMA
        totals = pd.DataFrame({"out": self.trips.sum(axis=1), "in": self.trips.sum(axis=0)}, self.zones)
        impedance = self.matrix(costs + 1e5 * np.eye(len(costs)))
        gravity = GravityApplication(
            impedance=impedance, vectors=totals, row_field="out", column_field="in", model=model
        )
        gravity.parameters["convergence level"] = 1e-8
        start = time.perf_counter()
        gravity.apply()
        return np.array(gravity.output.matrix_view), time.perf_counter() - start

    def costs(self, flow: Any, trips: Any) -> tuple[Any, float]:
        """Return the least costs between zones at these flows, and the route gap."""
        net = self.net
        cost = self.fixed + net.free_flow_time * (1 + net.b * (flow / net.capacity) ** net.power)
        costs = self.checker["skim"](net, cost)
        return costs, abs(1 - (trips * costs).sum() / (cost @ flow or 1.0))


def aequilibrae_assignment() -> Figures:
    """One assignment of the given matrix."""
    tool = Aequilibrae()
    flow, seconds = tool.assign(tool.trips)
    return {"solve_seconds": seconds, "route_gap": tool.costs(flow, tool.trips)[1]}


def feedback_loop() -> Figures:
    """Balancer model and assignment in turn, with the matrices averaged, for as many loops as end within the time."""
    tool = Aequilibrae()
    trips = np.zeros_like(tool.trips)
    seconds = 0.0
    loops = 0
    figures = {"loops": 0}
    costs = tool.costs(np.zeros(len(tool.fixed)), trips)[0]
    while True:
        loops += 1
        fresh, distributing = tool.distribute(costs)
        trips += (fresh - trips) / loops
        flow, assigning = tool.assign(trips)
        if (seconds := seconds + distributing + assigning) > SECONDS[0]:
            return figures
        costs, route_gap = tool.costs(flow, trips)
        ideal = tool.checker["entropy_matrix"](costs, GAMMA, tool.trips.sum(axis=1), tool.trips.sum(axis=0))
        trip_gap = np.abs(trips - ideal).sum() / trips.sum()
        figures = {"loops": loops, "solve_seconds": seconds, "route_gap": route_gap, "trip_gap": trip_gap}


TOOLS = {
    "pytraf": pytraf_model if NETWORK.is_dir() else pytraf_assignment,
    "AequilibraE": aequilibrae_assignment,
    "feedback": feedback_loop,
}
print(json.dumps(TOOLS[TOOL]()))
