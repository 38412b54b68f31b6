"""Random models with classes, turns and delay curves, and their answers by scipy on a graph of edges."""

import numpy as np
import pandas as pd
import pytest
from kit import plain_gravity, random_case, scipy_distances
from scipy.optimize import linprog

OPEN = {"through_zones": True, "intrazonal": "exclude"}
CLASSES = [
    {"name": "cars", "share": 0.7, "pce": 1.0, "gamma": 0.1, "toll_factor": 0.5},
    {"name": "vans", "share": 0.2, "pce": 1.0, "gamma": 0.3, "toll_factor": 2.0},
    {"name": "trucks", "share": 0.1, "pce": 2.5, "gamma": 0.05, "toll_factor": 0.1, "barred": "narrow"},
]


def conical(load, alpha=4.0):
    beta = (2 * alpha - 1) / (2 * alpha - 2)
    return 2 + np.sqrt(alpha**2 * (1 - load) ** 2 + beta**2) - alpha * (1 - load) - beta


def akcelik(load, capacity, km, j=0.4):
    return 15 * km * (load - 1 + np.sqrt((load - 1) ** 2 + 8 * j * load / capacity))


def times_at(table, units):
    load, free = units / table["capacity"], table["free_flow_time"]
    others = [free * conical(load), free + akcelik(load, table["capacity"], table["length_km"])]
    bpr = free * (1 + table["b"] * load ** table["power"])
    return np.select([table["curve"] == "conical", table["curve"] == "akcelik"], others, bpr)


def movements_of(table):
    edges = table[["from_node", "to_node"]].reset_index()
    before = edges.rename(columns={"index": "before", "to_node": "via_node"})
    return before.merge(edges.rename(columns={"index": "after", "from_node": "via_node"}), on="via_node")


def random_model(seed, nodes=14, zones=5):
    """Return links, a matrix and turn rules. The ring that comes first stays open, so every zone reaches all."""
    table, matrix = random_case(seed, nodes, zones)
    random, count = np.random.default_rng(seed), len(table)
    table = table.assign(
        length_km=random.uniform(0.05, 0.3, count),
        toll=random.choice([0, 0, 1, 3], count),
        buses=random.choice([0, 0, 5, 12], count),
        curve=random.choice(["bpr", "bpr", "conical", "akcelik"], count),
        narrow=(random.random(count) < 0.2) & (np.arange(count) >= nodes),
    )
    moves = movements_of(table).assign(on_ring=lambda each: (each["before"] < nodes) & (each["after"] < nodes))
    rules = moves.groupby(["from_node", "via_node", "to_node"], as_index=False)["on_ring"].any()
    rules = rules.sample(frac=0.5, random_state=seed)
    banned = (random.random(len(rules)) < 0.4) & ~rules.pop("on_ring")
    return table, matrix, rules.assign(banned=banned, penalty=random.choice([0, 0.5, 2], len(rules)) * ~banned)


def allowed_movements(table, rules):
    moves = movements_of(table)
    if rules is None:
        return moves.assign(penalty=0.0)
    moves = moves.merge(rules, how="left")
    is_unlisted_u_turn = moves["banned"].isna() & (moves["from_node"] == moves["to_node"])
    return moves[~is_unlisted_u_turn & ~moves["banned"].eq(True)].fillna({"penalty": 0.0})


def arcs(table, moves, cost, zones):
    """Return tails, heads and costs in a graph whose nodes are the edges, then the origins, then the destinations."""
    count, tail, head = len(table), table["from_node"].to_numpy() - 1, table["to_node"].to_numpy() - 1
    first, last = np.flatnonzero(tail < zones), np.flatnonzero(head < zones)
    return (
        np.r_[moves["before"], count + tail[first], last],
        np.r_[moves["after"], first, count + zones + head[last]],
        np.r_[moves["penalty"] + cost[moves["after"]], cost[first], np.zeros(len(last))],
    )


def own_cost(table, time, row):
    cost = np.asarray(time + row.get("toll_factor", 0) * table["toll"])
    return np.where(table[row["barred"]], np.inf, cost) if "barred" in row else cost


def assert_model_equilibrium(result, table, matrix, rules, classes, two_stage, tolerance=1e-8):
    """Check each class's routes, trips and turning flows at the result's own times."""
    found, moves, zones, count = result.links, allowed_movements(table, rules), len(matrix), len(table)
    turns = result.tables["turns"].assign(
        before=lambda each: each["from_edge"] - 1, after=lambda each: each["to_edge"] - 1
    )
    turns = turns.drop(columns=["penalty", "via_node"]).merge(moves, how="left")
    assert turns["penalty"].notna().all(), "a movement that is not allowed carries flow"
    spent = least = 0.0
    for row in classes:
        flow, trips = found[f"flow_{row['name']}"].to_numpy(), result.matrix(f"trips_{row['name']}").to_numpy()
        cost = own_cost(table, found["time"], row)
        costs = scipy_distances(*arcs(table, moves, cost, zones), count + 2 * zones)[count : count + zones, -zones:]
        np.fill_diagonal(costs, np.inf)
        turning = turns[f"flow_{row['name']}"]
        assert not flow[np.isinf(cost)].any()
        assert flow.min() >= 0
        spent += row["pce"] * (cost[flow > 0] @ flow[flow > 0] + turning @ turns["penalty"])
        least += row["pce"] * costs[trips > 0] @ trips[trips > 0]
        for side, node, axis in (("after", "from_node", 1), ("before", "to_node", 0)):
            rest = flow - np.bincount(turns[side], turning, count)
            at_nodes = np.bincount(table[node] - 1, rest)
            assert rest.min() > -1e-8
            assert np.abs(at_nodes[zones:]).max() < 1e-8
            assert at_nodes[:zones] == pytest.approx(trips.sum(axis=axis), abs=1e-8)
        wanted = row["share"] * matrix.to_numpy()
        wanted = plain_gravity(costs, row["gamma"], wanted.sum(axis=1), wanted.sum(axis=0)) if two_stage else wanted
        assert np.abs(trips - wanted).sum() <= tolerance * matrix.to_numpy().sum()
    assert spent == pytest.approx(least, rel=tolerance)


def least_cost_within_capacities(table, matrix, rules, classes, scale=None):
    """Return the least free-flow cost in car units, or with no scale on the capacities, the least that fits."""
    moves, zones, count = allowed_movements(table, rules), len(matrix), len(table)
    tail, head, _ = arcs(table, moves, np.zeros(count), zones)
    ends = np.eye(count + 2 * zones)
    costs, supplies = [], []
    for row in classes:
        for origin, trips in enumerate(row["pce"] * row["share"] * matrix.to_numpy()):
            costs.append(arcs(table, moves, own_cost(table, table["free_flow_time"], row), zones)[2])
            supplies.append(np.r_[np.zeros(count), trips.sum() * np.eye(zones)[origin], -trips])
    cost, room = np.concatenate(costs), table["capacity"].to_numpy()[:, None]
    equal = np.kron(np.eye(len(costs)), (ends[tail] - ends[head]).T)
    return linprog(
        np.r_[np.nan_to_num(cost, posinf=0) * bool(scale), scale is None],
        np.hstack([np.tile(ends[head].T[:count], len(costs)), -room]),
        -table["buses"],
        np.hstack([equal, np.zeros((len(equal), 1))]),
        np.concatenate(supplies),
        [(0, 0 if np.isinf(each) else None) for each in cost] + [(scale or 0, scale)],
    ).fun


def as_table(rows, *columns):
    return pd.DataFrame(rows, columns=columns)
