"""The benchmark's inputs, and measurements that need the numerical packages: python probes.py FUNCTION ARGUMENT …"""

from __future__ import annotations

import hashlib
import json
import resource
import runpy
import sys
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from measure import CHECKER, RESULT, ROOT, WORK, Figures

import wardrop


def skim(network: str) -> Figures:
    """Time one all-origins scipy Dijkstra, at the latest result's costs."""
    checker = runpy.run_path(str(CHECKER))
    net, cost = checker["read_network"](Path(network)), wardrop.read_result(RESULT, ("od",)).links["cost"].to_numpy()
    start = time.perf_counter()
    checker["skim"](net, cost)
    return {"seconds": time.perf_counter() - start}


def totals(network: str, trips: str, scale: str) -> Figures:
    """Write a matrix's scaled sums as zone totals, for the checker, which has no demand scale."""
    checker, path = runpy.run_path(str(CHECKER)), WORK / "totals.csv"
    matrix = float(scale) * checker["read_trips"](Path(trips), checker["read_network"](Path(network)).zones)
    pd.DataFrame({"productions": matrix.sum(axis=1), "attractions": matrix.sum(axis=0)}).to_csv(path)
    return {"path": str(path)}


def cordon(nodes: str) -> Figures:
    """Write a disc around the place where the nodes are densest, with a tenth of them inside."""
    places, path = pd.read_csv(nodes, sep=r"\s+")[["X", "Y"]].to_numpy(float), WORK / "cordon.csv"
    radius = np.quantile(np.linalg.norm(places[:, None] - places, axis=2), 0.1, axis=1)
    disc = shapely.Point(places[radius.argmin()]).buffer(radius.min())
    pd.DataFrame({"name": ["centre"], "wkt": [disc.wkt]}).to_csv(path, index=False)
    return {"path": str(path)}


def digest() -> Figures:
    """Hash the latest result's flows."""
    flow = wardrop.read_result(RESULT, ("od",)).links["flow"].to_numpy()
    return {"digest": hashlib.sha256(flow.tobytes()).hexdigest()}


def tile(source: str, name: str, copies: str, zone_sets: str) -> Figures:
    """Write a result's network as TNTP, in copies that are joined in a ring at its twenty busiest roads.

    The zones are in every copy if `zone_sets` is the number of copies, and are dealt among the copies if it is 1.
    """
    result, count = wardrop.read_result(source), int(copies)
    links, zones = result.links, result.zones
    ends, ids = pd.factorize(links[["from_node", "to_node"]].to_numpy().ravel())
    ends, size, zone_node = ends.reshape(-1, 2), len(ids), pd.Index(ids).get_indexer(zones["node_id"])
    values = links[["capacity", "length", "free_flow_time", "b", "power"]].fillna(0).to_numpy()
    rows = [np.hstack([ends + copy * size, values]) for copy in range(count)]
    busy = links[~links["connector"]].sort_values("flow", ascending=False).drop_duplicates("name").index[:20]
    for copy in range(count if count > 1 else 0):
        here, there = ends[busy, 0] + copy * size, ends[busy, 0] + (copy + 1) % count * size
        rows += [
            np.column_stack([*pair, np.tile([2000, 10, 10, 0.15, 4], (20, 1))])
            for pair in ((here, there), (there, here))
        ]
    table, every = np.vstack(rows), zone_node + size * np.arange(count)[:, None]
    chosen = every.ravel() if int(zone_sets) > 1 else zone_node + size * (np.arange(len(zones)) % count)
    table = table[~np.isin(table[:, :2], np.setdiff1d(every, chosen)).any(axis=1)]
    numbers = pd.Index(np.concatenate([chosen, np.setdiff1d(table[:, :2].astype(int), chosen)]))
    table[:, :2] = numbers.get_indexer(table[:, :2].astype(int).ravel()).reshape(-1, 2) + 1

    sizes = {"NUMBER OF ZONES": len(chosen), "NUMBER OF NODES": len(numbers), "FIRST THRU NODE": len(chosen) + 1}
    header = "".join(f"<{key}> {value}\n" for key, value in {**sizes, "NUMBER OF LINKS": len(table)}.items())
    header += "<END OF METADATA>\n~ init_node term_node capacity length free_flow_time b power speed toll link_type ;"
    np.savetxt(WORK / f"{name}_net.tntp", table, "%d %d" + " %.17g" * 5 + " 0 0 1 ;", header=header, comments="")
    totals = pd.concat([zones[["productions", "attractions"]]] * int(zone_sets), ignore_index=True)
    totals.set_axis(totals.index + 1).to_csv(WORK / f"{name}_zones.csv", index_label="zone_id")
    return {}


def grid(count: str) -> Figures:
    """Write a seeded street grid of so many lines in degrees, with interior junctions and ends that need snapping."""
    random, side = np.random.default_rng(1), int(int(count) ** 0.5) + 2
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(side) * 2, np.arange(side // 2) * 2))
    steps = np.array([[(0, 1), (1, 1), (2, 1)], [(1, 0), (1, 1), (1, 2)]])
    points = 100.0 * (np.column_stack([x, y])[:, None, None] + steps).reshape(-1, 3, 2)[: int(count)]
    points[::10, 0] += random.uniform(-0.1, 0.1, points[::10, 0].shape)
    fields = {
        "highway": random.choice(["primary", "tertiary", "residential"], len(points)),
        "oneway": random.choice(["yes", "no", "no", "no"], len(points)),
        "maxspeed": random.choice(["50", "30 mph", None], len(points)),
    }
    lines = gpd.GeoDataFrame(fields, geometry=shapely.linestrings(points + np.array([4e5, 5e6])), crs=32631)
    (path := WORK / f"grid_{count}.gpkg").unlink(missing_ok=True)
    lines.to_crs(4326).to_file(path)
    return {"path": str(path)}


def preparation(path: str) -> Figures:
    """Time the reading and preparing of a layer. Memory is counted above what the imports and a tiny layer took."""
    wardrop.prepare(ROOT / "resources" / "examples" / "city_roads.geojson")
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    edges = len(wardrop.prepare(path).links)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "edges": edges,
        "seconds": seconds,
        "added": (peak - before) * (1 if sys.platform == "darwin" else 1024) / 1e6,
    }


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
