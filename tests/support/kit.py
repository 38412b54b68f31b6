"""Small inputs, and independent answers, that many tests use."""

import json
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import wardrop

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "resources" / "examples"
COMMAND = [sys.executable, str(ROOT / "core" / "launch.py")]
UTM, ORIGIN = "EPSG:32631", np.array([500_000.0, 5_000_000.0])
# A metre of the UTM grid on its central meridian is this many true metres.
TRUE_METRE = 1 / 0.9996


def command(*arguments, **settings):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", **settings)


def last_event(done):
    return json.loads(done.stdout.splitlines()[-1])


def refusal(function, *arguments, **options):
    with pytest.raises(wardrop.InputError) as caught:
        function(*arguments, **options)
    return str(caught.value)


def said(result):
    return "\n".join(result.summary["warnings"] + result.summary["notes"])


def layer(shapes, **fields):
    """Return a layer in UTM from shapes, or lines as lists of points, in metres from a local origin."""
    shapes = [shapely.LineString(shape) if isinstance(shape, list) else shape for shape in shapes]
    placed = gpd.GeoSeries(shapes, crs=UTM).translate(*ORIGIN)
    return gpd.GeoDataFrame(pd.DataFrame(fields, index=range(len(shapes))), geometry=placed)


def points(places, **fields):
    return layer(
        list(shapely.points(places)),
        **{"zone_id": range(1, len(places) + 1), "productions": 100, "attractions": 100, **fields},
    )


def links(*rows, **fields):
    """Return a link table from rows of from-node, to-node and time."""
    return pd.DataFrame(rows, columns=["from_node", "to_node", "free_flow_time"]).assign(
        **{"capacity": 100.0, **fields}
    )


def trips(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def triangle(**fields):
    return links((1, 2, 2), (2, 1, 2), (1, 3, 3), (3, 1, 3), (2, 3, 4), (3, 2, 4), **fields)


def totals(ids=(1, 2, 3), **fields):
    return pd.DataFrame(
        {"zone_id": ids, "node_id": [1, 2, 3], "productions": [120, 60, 20], "attractions": [40, 70, 90], **fields}
    )


def braess():
    return links(
        (1, 3, 1e-9),
        (1, 4, 50),
        (3, 2, 50),
        (3, 4, 10),
        (4, 2, 1e-9),
        capacity=1.0,
        b=[1e10, 0.02, 0.02, 0.1, 1e10],
        power=1,
    )


def random_case(seed, nodes=14, zones=5):
    """Return connected links, with parallels, loops, chains, dead ends, free links and odd powers, and a matrix."""
    random = np.random.default_rng(seed)
    ring = random.permutation(nodes)
    ends = np.vstack([np.column_stack([ring, np.roll(ring, 1)]), random.integers(0, nodes, (2 * nodes, 2))])
    for extra, (start, end) in enumerate(random.integers(0, nodes, (4, 2))):
        middle, spur = nodes + 2 * extra, nodes + 2 * extra + 1
        chain = [(start, middle), (middle, end), (middle, spur), (spur, middle)] + [(end, middle), (middle, start)] * (
            extra % 2
        )
        ends = np.vstack([ends, chain])
    count = len(ends)
    table = links(
        *zip(ends[:, 0] + 1, ends[:, 1] + 1, random.choice([0, 0, 1, 1, 2, 3.5, 5], count)),
        capacity=random.uniform(30, 150, count),
        b=random.choice([0, 0.15, 0.15, 1], count),
        power=random.choice([0, 0.5, 1, 2.5, 4, 4, 4, 4], count),
    )
    ids = np.arange(1, zones + 1)
    matrix = random.uniform(0, 40, (zones, zones)) * (random.random((zones, zones)) < 0.8) * (1 - np.eye(zones))
    return table, pd.DataFrame(matrix, ids, ids)


def scipy_distances(tail, head, cost, nodes):
    dense = np.full((nodes, nodes), np.inf)
    np.minimum.at(dense, (tail, head), cost)
    return dijkstra(csgraph_from_dense(dense, null_value=np.inf))


def plain_gravity(costs, gamma, productions, attractions):
    """Return the entropy matrix by plain Sinkhorn steps on logarithms."""
    from scipy.special import logsumexp

    rows, columns = productions > 0, attractions > 0
    exponent, column, result = -gamma * costs[np.ix_(rows, columns)], np.zeros(columns.sum()), np.zeros_like(costs)
    for _ in range(200_000):
        row = np.log(productions[rows]) - logsumexp(exponent + column, axis=1)
        step = np.log(attractions[columns]) - logsumexp(exponent + row[:, None], axis=0) - column
        if np.abs(step).max() < 1e-12:
            result[np.ix_(rows, columns)] = np.exp(exponent + row[:, None] + column)
            return result
        column += step
    raise AssertionError("the reference did not converge")


def assert_equilibrium(result, tolerance=1e-8, gamma=None):
    """Check a run with open zones at nodes 1, 2, … and no trips within zones, using scipy alone."""
    table, matrix = result.links, result.matrix().to_numpy()
    tail, head, zones = table["from_node"].to_numpy() - 1, table["to_node"].to_numpy() - 1, len(matrix)
    nodes = max(tail.max(), head.max()) + 1
    costs = scipy_distances(tail, head, table["cost"].to_numpy(), nodes)[:zones, :zones]
    assert (matrix * costs).sum() == pytest.approx((table["flow"] * table["cost"]).sum(), rel=tolerance, abs=1e-9)
    surplus = np.bincount(tail, table["flow"], nodes) - np.bincount(head, table["flow"], nodes)
    surplus[:zones] -= matrix.sum(axis=1) - matrix.sum(axis=0)
    assert np.abs(surplus).max() < 1e-9
    assert table["flow"].min() >= 0
    if gamma:
        ideal = plain_gravity(costs + np.diag(np.full(zones, np.inf)), gamma, matrix.sum(axis=1), matrix.sum(axis=0))
        assert np.abs(matrix - ideal).sum() <= 2 * tolerance * matrix.sum()
