"""Writes the benchmark's inputs: python inputs.py FUNCTION ARGUMENT …"""

from __future__ import annotations

import json
import runpy
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from measure import CHECKER, WORK, Figures

import wardrop


def totals(network: str, trips: str, scale: str) -> Figures:
    """Write a matrix's scaled sums as zone totals, for the checker, which has no demand scale."""
    checker = runpy.run_path(str(CHECKER))
    path = WORK / "totals.csv"
    matrix = float(scale) * checker["read_trips"](Path(trips), checker["read_network"](Path(network)).zones)
    pd.DataFrame({"productions": matrix.sum(axis=1), "attractions": matrix.sum(axis=0)}).to_csv(path)
    return {"path": str(path)}


def cordon(nodes: str) -> Figures:
    """Write a disc around the place where the nodes are densest, with a tenth of them inside."""
    places = pd.read_csv(nodes, sep=r"\s+")[["X", "Y"]].to_numpy(float)
    path = WORK / "cordon.csv"
    radius = np.quantile(np.linalg.norm(places[:, None] - places, axis=2), 0.1, axis=1)
    disc = shapely.Point(places[radius.argmin()]).buffer(radius.min())
    pd.DataFrame({"name": ["centre"], "wkt": [disc.wkt]}).to_csv(path, index=False)
    return {"path": str(path)}


def count_points(table: str) -> Figures:
    """Write Britain's daily counts as plain points, which the release can read too."""
    sites = pd.read_csv(table)
    path = WORK / "count_points.gpkg"
    points = gpd.points_from_xy(sites["longitude"], sites["latitude"], crs=4326)
    gpd.GeoDataFrame({"count": sites["all_motor_vehicles"]}, geometry=points).to_file(path)
    return {"path": str(path)}


def tile(source: str, name: str, copies: str, zone_sets: str) -> Figures:
    """Write a result's network as TNTP, in copies that are joined in a ring at its twenty busiest roads.

    The zones are in every copy if `zone_sets` is the number of copies, and are dealt among the copies if it is 1.
    """
    result = wardrop.read_result(source)
    count = int(copies)
    links = result.links
    zones = result.zones
    ends, ids = pd.factorize(links[["from_node", "to_node"]].to_numpy().ravel())
    ends = ends.reshape(-1, 2)
    size = len(ids)
    zone_node = pd.Index(ids).get_indexer(zones["node_id"])
    values = links[["capacity", "length", "free_flow_time", "b", "power"]].fillna(0).to_numpy()
    rows = [np.hstack([ends + copy * size, values]) for copy in range(count)]
    busy = links[~links["connector"]].sort_values("flow", ascending=False).drop_duplicates("name").index[:20]
    for copy in range(count if count > 1 else 0):
        here = ends[busy, 0] + copy * size
        there = ends[busy, 0] + (copy + 1) % count * size
        rows += [
            np.column_stack([*pair, np.tile([2000, 10, 10, 0.15, 4], (20, 1))])
            for pair in ((here, there), (there, here))
        ]
    table = np.vstack(rows)
    every = zone_node + size * np.arange(count)[:, None]
    chosen = every.ravel() if int(zone_sets) > 1 else zone_node + size * (np.arange(len(zones)) % count)
    table = table[~np.isin(table[:, :2], np.setdiff1d(every, chosen)).any(axis=1)]
    numbers = pd.Index(np.concatenate([chosen, np.setdiff1d(table[:, :2].astype(int), chosen)]))
    table[:, :2] = numbers.get_indexer(table[:, :2].astype(int).ravel()).reshape(-1, 2) + 1

    _write_network(name, table, len(chosen), len(numbers))
    totals = pd.concat([zones[["productions", "attractions"]]] * int(zone_sets), ignore_index=True)
    totals.set_axis(totals.index + 1).to_csv(WORK / f"{name}_zones.csv", index_label="zone_id")
    return {}


def grid(count: str) -> Figures:
    """Write a seeded street grid of so many lines in degrees, with interior junctions and ends that need snapping."""
    random = np.random.default_rng(1)
    side = int(int(count) ** 0.5) + 2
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


def region(zones: str, edges: str) -> Figures:
    """Write a seeded region as TNTP: a grid of streets, arterials and motorways, with more zones in the middle."""
    random = np.random.default_rng(1)
    count = int(zones)
    side = round(((int(edges) - 2 * count) / 4) ** 0.5 + 0.5)
    node = count + 1 + np.arange(side * side).reshape(side, side)
    line = np.repeat(np.arange(side), side - 1)
    one = np.append(node[:, :-1], node.T[:, :-1])
    other = np.append(node[:, 1:], node.T[:, 1:])
    rank = np.tile((line % 4 == 0).astype(int) + (line % 24 == 12), 2)
    length = random.uniform(0.3, 0.7, len(one))
    values = [np.array([600, 1800, 6000])[rank], length, 60 * length / np.array([30, 50, 100])[rank]]
    distance = np.hypot(*(np.indices(node.shape) - side / 2)).ravel()
    density = np.exp(-3 * distance / side)
    places = np.sort(random.choice(node.ravel(), count, replace=False, p=density / density.sum()))
    roads = np.column_stack([one, other, *values])
    ids = np.arange(1, count + 1)
    table = np.vstack([roads, np.column_stack([ids, places, np.tile([1e4, 0.2, 0.5], (count, 1))])])
    table = np.vstack([table, table[:, [1, 0, 2, 3, 4]]])
    _write_network("region", np.column_stack([table, np.tile([0.15, 4], (len(table), 1))]), count, node.max())
    ends = random.lognormal(0, 0.5, (2, count))
    ends *= 9 * int(edges) / ends.sum(axis=1, keepdims=True)
    pd.DataFrame(ends.T, ids, ["productions", "attractions"]).to_csv(WORK / "region_zones.csv", index_label="zone_id")
    return {}


def long_matrix(zones: str) -> Figures:
    """Write a seeded matrix with a row for every pair, and a different number of full precision in each."""
    ids = np.arange(1, int(zones) + 1)
    path = WORK / "long.csv"
    pairs = pd.MultiIndex.from_product([ids, ids], names=["origin", "destination"])
    pd.DataFrame({"trips": np.random.default_rng(1).random(len(pairs))}, pairs).to_csv(path)
    return {"path": str(path), "rows": len(pairs)}


def _write_network(name: str, table: np.ndarray, zones: int, nodes: int) -> None:
    sizes = {"NUMBER OF ZONES": zones, "NUMBER OF NODES": nodes, "FIRST THRU NODE": zones + 1}
    header = "".join(f"<{key}> {value}\n" for key, value in {**sizes, "NUMBER OF LINKS": len(table)}.items())
    header += "<END OF METADATA>\n~ init_node term_node capacity length free_flow_time b power speed toll link_type ;"
    np.savetxt(WORK / f"{name}_net.tntp", table, "%d %d" + " %.17g" * 5 + " 0 0 1 ;", header=header, comments="")


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
