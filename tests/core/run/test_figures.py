"""Every figure and column of a result, on a network whose equilibrium can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from kit import links, plain_gravity, trips

import wardrop

FREE, CAPACITY, LENGTH = np.array([[10, 15, 4, 1], [100, 150, 50, 1], [5, 2, 3, 0.5]])
B, POWER = np.array([[1, 1, 0.5, 0], [1, 1, 2, 4]])
ROADS = links(
    *zip([1, 1, 2, 2], [2, 2, 1, 3], FREE),
    link_id=[11, 12, 13, 14],
    name=list("abcd"),
    road_class=["main", "main", "side", "connector"],
    capacity=CAPACITY / 2,
    length_km=LENGTH,
    b=B,
    power=POWER,
    toll=[1, 0, 0, 0],
)
MATRIX = np.array([[50.0, 200, 10], [40, 0, 0], [0, 0, 0]])
OPTIONS = {"capacity_scale": 2, "distance_factor": 0.5, "through_zones": True, "gap": 1e-12, "access_time": 22}
TOLLS = {"tolls": "field", "value_of_time": 30, "toll_scale": 1.5}
# Half of the least cost from each zone to another. Zone 3 reaches none.
WITHIN = np.array([12.5, 1.25, 0]) / 2
# The same for time alone. A cost for distance is no time.
TIME_WITHIN = np.array([10, 1, 0]) / 2


class ByHand:
    """The 210 trips from zone 1 split so that 12.5 + toll + x / 10 = 16 + (210 - x) / 10."""

    def __init__(self, toll):
        self.toll, first = np.array([toll, 0, 0, 0]), 122.5 - 5 * toll
        self.flow = flow = np.array([first, 210 - first, 40, 10])
        self.time = FREE * (1 + B * (flow / CAPACITY) ** POWER)
        self.cost = self.time + self.toll + LENGTH / 2
        self.figures = {
            "total_trips": 300,
            "total_travel_time": flow @ self.time,
            "mean_trip_time": (flow @ self.time + 50 * TIME_WITHIN[0]) / 300,
            "total_free_flow_time": flow @ FREE,
            "total_distance": flow @ LENGTH,
            "objective": flow @ (FREE + self.toll + LENGTH / 2 + (self.time - FREE) / (POWER + 1)),
            "links_over_capacity": 1,
            "worst_vc_ratio": first / 100,
            "social_cost": flow @ (self.time + LENGTH / 2) + 50 * WITHIN[0],
            "revenue": first * toll,
            "revenue_money": first * toll / 2,
        }
        times, costs = self.skim(self.time, TIME_WITHIN), self.skim(self.cost, WITHIN)
        self.zones = {
            "productions": [260, 40, 0],
            "attractions": [90, 200, 10],
            "mean_trip_time": [MATRIX[0] @ times[0] / 260, self.time[2], 0],
            "accessibility": np.exp(-0.1 * costs) @ [90, 200, 10],
            "reachable": (times <= 22) @ [90, 200, 10],
        }

    def skim(self, values, within):
        across = self.flow[:2] @ values[:2] / 210
        between = [[0, across, across + values[3]], [values[2], 0, values[3]], [np.inf, np.inf, 0]]
        return between + np.diag(within)


FREE_RUN, TOLLED_RUN = ByHand(0), ByHand(3)
# The toll moves 15 of zone 1's drivers to the other road, whose cost rises by 1.5 for all 210.
GAIN, REVENUE = -1.5 * 210, 3 * 107.5
BENEFIT = {"traveller_gain": GAIN, "revenue_change": REVENUE, "net_benefit": GAIN + REVENUE}
BENEFIT_BY_ZONE = {name: [value, 0, 0] for name, value in {**BENEFIT, "traveller_gain_money": GAIN / 2}.items()}
BENEFIT.update({f"{name}_money": value / 2 for name, value in BENEFIT.items()})
# Linear times are solved exactly.
BENEFIT["net_benefit_bound"] = 0


def assigned(**options):
    return wardrop.assign(ROADS, pd.DataFrame(MATRIX, [1, 2, 3], [1, 2, 3]), **OPTIONS, **options)


@pytest.fixture(scope="module", params=["in memory", "stored"])
def result(request, tmp_path_factory):
    counts = pd.DataFrame({"count_id": [7, 8, 9], "link_id": [11, 12, 13], "count": [200, 100, 30]})
    found, path = assigned(**TOLLS, select_link=[2], counts=counts), tmp_path_factory.mktemp("figures") / "r.gpkg"
    found.save(path)
    return found if request.param == "in memory" else wardrop.read_result(path)


def assert_columns(table, expected):
    """The table has these columns and no others."""
    assert set(table.columns) == set(expected)
    for name, values in expected.items():
        values = np.broadcast_to(values, len(table)).tolist()
        assert table[name].tolist() == pytest.approx(values, abs=1e-7), name


def assert_figures(summary, expected):
    """The summary has these numbers and no others."""
    numbers = {key: value for key, value in summary.items() if isinstance(value, (int, float))}
    assert numbers == pytest.approx({"format_version": 1, **expected}, abs=1e-7)


def test_links(result):
    hand, free = TOLLED_RUN, FREE_RUN
    given = ROADS[["name", "road_class", "from_node", "to_node", "free_flow_time", "b", "power"]].to_dict("list")
    expected = {
        **given,
        "edge_id": [1, 2, 3, 4],
        "source_id": [11, 12, 13, 14],
        "source_direction": "ab",
        "source_position": 0,
        "capacity": CAPACITY,
        "length": LENGTH,
        "connector": [False, False, False, True],
        "flow": hand.flow,
        "vc_ratio": hand.flow / CAPACITY,
        "time": hand.time,
        "delay": hand.time - FREE,
        "toll": [3, 0, 0, 0],
        "toll_money": [1.5, 0, 0, 0],
        "cost": hand.cost,
        "untolled_flow": free.flow,
        "untolled_vc_ratio": free.flow / CAPACITY,
        "untolled_time": free.time,
        "select_flow": [0, 102.5, 0, 10 * 102.5 / 210],
        "selected": [False, True, False, False],
    }
    assert_columns(result.links, expected)


def test_pairs_and_zones(result):
    hand, routed = TOLLED_RUN, np.isfinite(TOLLED_RUN.skim(FREE, WITHIN))
    matrices = {
        "origin": np.indices((3, 3))[0] + 1,
        "destination": np.indices((3, 3))[1] + 1,
        "trips": MATRIX,
        "cost": hand.skim(hand.cost, WITHIN),
        "time": hand.skim(hand.time, TIME_WITHIN),
        "distance": hand.skim(LENGTH, [0, 0, 0]),
    }
    assert_columns(result.od, {name: matrix[routed] for name, matrix in matrices.items()})
    assert_columns(result.desire_lines, {name: matrix[[0, 1, 0], [1, 0, 2]] for name, matrix in matrices.items()})
    traced = {"origin": 1, "destination": [2, 3], "all_trips": [200, 10], "trips": np.array([200, 10]) * 102.5 / 210}
    assert_columns(result.select_od, traced)
    ids = {"zone_id": [1, 2, 3], "node_id": [1, 2, 3]}
    assert_columns(
        result.zones,
        {**ids, **hand.zones, "intrazonal_trips": [50, 0, 0], "revenue": [REVENUE, 0, 0], **BENEFIT_BY_ZONE},
    )

    edges = np.arange(25.0)
    bands = np.histogram(matrices["time"][routed], edges, weights=MATRIX[routed])[0]
    assert_columns(result.trip_times, {"time_from": edges[:-1], "time_to": edges[1:], "trips": bands})


def test_counts_and_the_summary(result):
    observed, modelled = np.array([200, 100, 30]), TOLLED_RUN.flow[:3]
    error = modelled - observed
    signed = error / np.sqrt((modelled + observed) / 2)
    sites = {
        "count_id": list("789"),
        "source_id": [11, 12, 13],
        "name": list("abc"),
        "road_class": result.links["road_class"][:3].tolist(),
    }
    fit = {"observed": observed, "modelled": modelled, "error": error, "geh": abs(signed), "signed_geh": signed}
    assert_columns(
        result.counts, {**sites, **fit, "contradicts": False, **dict.fromkeys(("direction", "user_class", "doubt"), "")}
    )

    summary, history = result.summary, result.convergence
    expected = {
        **TOLLED_RUN.figures,
        **{f"untolled_{name}": value for name, value in FREE_RUN.figures.items()},
        **BENEFIT,
        "selected_trips": 102.5,
        "counts": 3,
        "geh_mean": abs(signed).mean(),
        "geh_below_5_percent": 200 / 3,
        "rmse_percent": 100 * np.sqrt((error**2).mean()) / 110,
        "r_squared": 1 - np.polyfit(modelled, observed, 1, full=True)[1][0] / (3 * observed.var()),
        "zones": 3,
        "edges": 4,
        "has_road_ids": True,
        "has_node_ids": True,
        "converged": True,
        "route_gap": 0,
        "trip_gap": 0,
        "iterations": len(history),
        "solve_seconds": max(summary["solve_seconds"], history["seconds"].max()),
    }
    assert_figures(summary, expected)
    assert (summary["length_unit"], summary["time_unit"]) == ("km", "min")
    assert summary["scale_factors"] == {"capacity": 2, "tolls": 1.5}
    assert history["iteration"].tolist() == (history.groupby("stage").cumcount() + 1).tolist()


def test_a_comparison(result):
    change, hands = wardrop.compare(assigned(), result), (FREE_RUN, TOLLED_RUN)

    def changes(before, after):
        return {
            f"{name}_{when}": values
            for name in before
            for when, values in zip(
                ("before", "after", "change"), (before[name], after[name], np.subtract(after[name], before[name]))
            )
        }

    by_link = (
        {"flow": hand.flow, "time": hand.time, "vc_ratio": hand.flow / CAPACITY, "toll": hand.toll} for hand in hands
    )
    names = ["edge_id", "source_id", "source_direction", "name", "from_node", "to_node", "connector"]
    same = {**result.links[names].to_dict("list"), "edge_id_before": [1, 2, 3, 4], "status": "kept"}
    assert_columns(change.links, {**same, **changes(*by_link)})
    assert_columns(change.zones, {"zone_id": [1, 2, 3], **changes(FREE_RUN.zones, TOLLED_RUN.zones), **BENEFIT_BY_ZONE})
    assert change.trip_times["trips_after"].tolist() == pytest.approx(result.trip_times["trips"].tolist())
    assert change.trip_times["trips_before"].tolist() == pytest.approx(assigned().trip_times["trips"].tolist())

    before, after = (
        {
            **{k: v for k, v in hand.figures.items() if k not in ("objective", "total_free_flow_time", "social_cost")},
            "zones": 3,
            "edges": 4,
        }
        for hand in hands
    )
    expected = {
        **after,
        **{f"before_{name}": value for name, value in before.items() if name != "revenue_money"},
        **{f"{name}_change": after[name] - before[name] for name in ("total_travel_time", "mean_trip_time")},
        **BENEFIT,
        "both_converged": True,
        "bases_differ": False,
        "links_added": 0,
        "links_closed": 0,
    }
    assert_figures(change.summary, expected)


@pytest.mark.parametrize("solver", ["bush", "frank-wolfe", "ustm"])
@pytest.mark.parametrize("iterations", [1, 2])
def test_the_residuals_of_an_unfinished_run(solver, iterations):
    table = links((1, 3, 4), (1, 3, 5), (1, 3, 6), (1, 4, 7), (2, 3, 6), (2, 4, 3))
    ends = np.array([[300.0, 100, 0, 0], [0, 0, 250, 150]])
    zones = pd.DataFrame({"zone_id": [1, 2, 3, 4], "productions": ends[0], "attractions": ends[1]})
    result = wardrop.solve(table, zones, solver=solver, max_iterations=iterations, gap=1e-12)
    flow, cost, matrix = result.links["flow"], result.links["cost"], result.matrix().to_numpy()
    least = np.zeros((4, 4))
    least[:2, 2:] = [[cost[:3].min(), cost[3]], [cost[4], cost[5]]]
    gaps = 1 - (matrix * least).sum() / (flow @ cost), abs(matrix - plain_gravity(least, 0.1, *ends)).sum() / 400
    for found in (result.summary, result.convergence.iloc[-1]):
        assert found["route_gap"] == pytest.approx(gaps[0], abs=1e-5)
        assert found["trip_gap"] == pytest.approx(gaps[1], rel=0.03)
    assert result.summary["gamma"] == 0.1
    assert result.summary["stop_reason"] == "iteration limit"


@pytest.mark.parametrize(("solver", "iterations"), [("bush", 1), ("ustm", 2)])
def test_the_residuals_of_unfinished_queues(solver, iterations):
    table = links((1, 2, 1), (1, 2, 3))
    result = wardrop.assign(
        table, trips((1, 2, 150)), model="stable-dynamics", solver=solver, max_iterations=iterations
    )
    found = result.links
    idle = found["queue_delay"] @ abs(100 - found["flow"]) / (found["flow"] @ found["cost"])
    assert result.summary["capacity_gap"] == pytest.approx(found["flow"].max() / 100 - 1)
    assert result.summary["queue_gap"] == pytest.approx(idle)
    assert idle > 0
    np.testing.assert_allclose(found["queue_delay"], found["cost"] - [1, 3])


def test_the_duality_gap_of_a_first_loading():
    # All 150 trips take the first road, at a time of 2.5, while the second takes 2.
    table = links((1, 2, 1), (1, 2, 2), b=1, power=1)
    result = wardrop.assign(table, trips((1, 2, 150)), solver="frank-wolfe", max_iterations=1)
    assert result.summary["duality_gap"] == result.convergence["duality_gap"][0] == pytest.approx(0.2)


def test_the_duality_gap_closes_at_the_equilibrium():
    # 1 + x / 100 = 2 + 2 (150 - x) / 100 at x = 400 / 3.
    table, flow = links((1, 2, 1), (1, 2, 2), b=1, power=1), np.array([400, 50]) / 3
    result = wardrop.assign(table, trips((1, 2, 150)), solver="ustm", stop_on="duality-gap", gap=1e-3)
    assert result.converged
    assert result.summary["objective"] == pytest.approx((flow + flow**2 / 200) @ [1, 2], rel=2e-3)
