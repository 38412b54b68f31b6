"""The net benefit, the best tolls and the value of capacity, against differences, sweeps and published values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from kit import ROOT, braess, layer, links, random_case, refusal, said, totals, triangle, trips
from models import CLASSES, OPEN, random_model

import wardrop

pytestmark = pytest.mark.slow

FEW, TEN = [25, 32, 43, 48, 51], [16, 19, 29, 39, 48, 49, 52, 66, 74, 75]


def run(roads, matrix, two_stage, **options):
    options = {"gap": 1e-12, "intrazonal": "exclude", **options}
    return (
        wardrop.solve(roads, totals_from=matrix, **options) if two_stage else wardrop.assign(roads, matrix, **options)
    )


def sioux_falls(data, two_stage, **options):
    return run(data / "SiouxFalls_net.tntp", data / "SiouxFalls_trips.tntp", two_stage, **options)


def cost_of(result, two_stage):
    """Return the social cost of a run without distance costs, from its tables."""
    od = result.od[result.od["trips"] > 0]
    gamma = od["user_class"].map({row["name"]: row["gamma"] for row in CLASSES}) if "user_class" in od else 0.1
    return result.summary["total_travel_time"] + two_stage * (od["trips"] * np.log(od["trips"]) / gamma).sum()


def smooth(table):
    return table.assign(b=0.5, power=3.0, free_flow_time=table["free_flow_time"] + 0.5, link_id=table.index + 1)


def differences(solve, table, rows, two_stage):
    def cost(row, step):
        return cost_of(solve(table.assign(capacity=table["capacity"] + step * (table.index == row))), two_stage)

    return [(cost(row, -1e-3) - cost(row, 1e-3)) / 2e-3 for row in rows]


@pytest.mark.parametrize("seed", range(16))
def test_capacity_values_match_central_differences(seed):
    table, matrix = random_case(seed)
    table, two_stage = smooth(table).assign(toll=np.arange(len(table)) % 3), seed % 2 == 1
    options = {"through_zones": True, **({"tolls": "field"} if seed % 4 > 1 else {})}
    found = run(table, matrix, two_stage, capacity_value=True, **options, gap=1e-6).links["capacity_value"]
    rows = found.abs().nlargest(6).index
    wanted = differences(lambda roads: run(roads, matrix, two_stage, **options), table, rows, two_stage)
    assert found[rows].tolist() == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_capacity_values_with_classes_turns_preloads_and_curves(seed):
    table, matrix, rules = random_model(seed)
    table, two_stage = smooth(table), seed % 2 == 1
    options = {"user_classes": CLASSES, "turns": rules, "preload_field": "buses", "curve_field": "curve", **OPEN}
    found = run(table, matrix, two_stage, capacity_value=True, **options).links["capacity_value"]
    rows = found.abs().nlargest(3).index
    wanted = differences(lambda roads: run(roads, matrix, two_stage, **options), table, rows, two_stage)
    assert found[rows].tolist() == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize(
    ("two_stage", "known"), [(False, {19: 150.823, 16: 148.821}), (True, {48: 32.571, 29: 32.199})]
)
def test_capacity_values_of_sioux_falls(data, two_stage, known):
    found = sioux_falls(data, two_stage, capacity_value=True, gap=1e-6).links.set_index("edge_id")["capacity_value"]
    assert found.nlargest(2).to_dict() == pytest.approx(known, rel=1e-3)


def test_widening_braess_s_middle_link_does_harm(tmp_path):
    result = wardrop.assign(braess(), trips((1, 2, 6)), capacity_value=True)
    # With a capacity c, that link carries 13 / (5.5 + 1 / c), and each vehicle on it adds 27 to the total time.
    assert result.links["capacity_value"][3] == pytest.approx(-27 * 13 / 6.5**2, rel=1e-3)
    wardrop.report(result, tmp_path / "r.html")
    assert "would do harm" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("solver", ["bush", "ustm"])
@pytest.mark.parametrize(("tolls", "saved"), [("none", 0), ("marginal", 2)])
def test_capacity_saves_a_queue_s_delay_only_where_the_queue_is_tolled(tolls, saved, solver):
    """Untolled, the queue refills until the quick road takes 6 minutes again, like the other."""
    options = {"model": "stable-dynamics", "solver": solver, "gap": 1e-9 if solver == "bush" else 1e-2}
    result = wardrop.assign(
        links((1, 2, 4), (1, 2, 6)), trips((1, 2, 160)), capacity_value=True, tolls=tolls, **options
    )
    assert result.links["capacity_value"].tolist() == pytest.approx([saved, 0], abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_capacity_values_of_queues_match_central_differences(seed):
    table, matrix = random_case(seed)
    # With round tolls, free-flowing routes would tie, and the social cost would have no slope.
    table = smooth(table).assign(toll=np.arange(len(table)) % 3 * 0.437)
    options = {"model": "stable-dynamics", "through_zones": True, "gap": 1e-11}
    options.update([{}, {"tolls": "field"}, {"tolls": "marginal"}, {"user_classes": CLASSES[:1]}][seed % 4])
    # Roads that are a little too narrow have queues. Slow ones beside them keep the problem feasible.
    flow = run(table, matrix, True, through_zones=True).links["flow"]
    narrow = table.assign(capacity=np.random.default_rng(seed).uniform(0.6, 1.3, len(table)) * (flow + 1))
    slow = table.assign(capacity=1e4, free_flow_time=table["free_flow_time"] * 2 + 3, link_id=table["link_id"] + 1000)
    table = pd.concat([narrow, slow], ignore_index=True)

    found = run(table, matrix, True, capacity_value=True, **options).links["capacity_value"]
    rows = found.abs().nlargest(3).index
    wanted = differences(lambda roads: run(roads, matrix, True, **options), table, rows, True)
    assert found[rows].tolist() == pytest.approx(wanted, rel=1e-2, abs=1e-4)


@pytest.mark.parametrize(
    ("edges", "two_stage", "marginal", "best"),
    [
        (FEW, False, -348_267, 15_200),
        (FEW, True, 74_048, 79_583),
        (TEN, False, -606_765, 93_016),
        (TEN, True, 108_334, 139_806),
        (None, False, 285_969, 285_969),
        (None, True, 570_792, 570_792),
    ],
)
def test_the_best_known_tolls_of_sioux_falls(data, edges, two_stage, marginal, best):
    found = sioux_falls(data, two_stage, tolls="best", toll_links=edges, gap=1e-8)
    assert found.converged
    assert found.summary["net_benefit"] >= 0.995 * best
    assert "best that were found" in said(found)
    assert found.summary["marginal_net_benefit"] == pytest.approx(marginal, abs=1)
    assert sioux_falls(data, two_stage, tolls="marginal", toll_links=edges).summary["net_benefit"] == pytest.approx(
        marginal, abs=1
    )
    assert set(found.links["edge_id"][found.links["toll"] > 0]) <= set(edges or range(77))
    roads = found.links[["from_node", "to_node", "free_flow_time", "capacity", "b", "power", "best_toll"]]
    options = {"tolls": "field", "toll_field": "best_toll", "through_zones": True}
    again, free = (
        run(roads, data / "SiouxFalls_trips.tntp", two_stage, **options, toll_scale=scale) for scale in (1, 0)
    )
    assert cost_of(free, two_stage) - cost_of(again, two_stage) == pytest.approx(found.summary["net_benefit"], rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_best_tolls_beat_none_and_marginal_ones_and_keep_below_the_highest(seed):
    table, matrix = random_case(seed)
    table, two_stage = smooth(table), seed % 2 == 1
    busy = run(table, matrix, two_stage, through_zones=True).links.nlargest(8, "vc_ratio")["source_id"][::2].tolist()
    options = {"toll_links": busy, "through_zones": True, "gap": 1e-10}
    best, marginal = (run(table, matrix, two_stage, tolls=kind, **options).summary for kind in ("best", "marginal"))
    assert best["net_benefit"] >= max(marginal["net_benefit"], 0) - 1e-5
    capped = run(table, matrix, two_stage, tolls="best", max_toll=0.2, **options)
    assert capped.links["best_toll"].max() <= 0.2
    assert -1e-5 <= capped.summary["net_benefit"] <= best["net_benefit"] + 1e-2


@pytest.mark.parametrize(
    "classes",
    [None, [{"name": "rich", "share": 0.4, "value_of_time": 40}, {"name": "trucks", "share": 0.2, "pce": 2.5}]],
)
def test_a_cordon_s_one_price_matches_a_fine_sweep(city, classes, tmp_path):
    roads, zones = city
    area = zones.iloc[:1].set_geometry([shapely.Point(500_000, 6_100_000).buffer(1000)])
    options = {"user_classes": classes, "value_of_time": 15, "gap": 1e-9}
    best = wardrop.solve(roads, zones, cordon=area, tolls="best", **options)
    tolled = best.links[best.links["best_toll"] > 0]
    starts, ends = (shapely.get_point(best.links.geometry.to_numpy(), end) for end in (0, -1))
    enters = ~area.geometry.iloc[0].contains(starts) & area.geometry.iloc[0].contains(ends)
    assert set(best.links.index[enters]) <= set(tolled.index)
    assert len(tolled) < enters.sum() + 5
    assert (tolled["best_toll"] == best.summary["best_price"]).all()
    network = best.links.assign(charge=best.links["best_toll"] > 0).astype({"charge": float})
    network = network[["from_node", "to_node", "free_flow_time", "capacity", "b", "charge"]]
    nodes = pd.DataFrame(best.zones[["zone_id", "node_id"]]).join(zones[["productions", "attractions"]])
    prices = np.linspace(0.3, 1.7, 29) * best.summary["best_price"]
    swept = [
        wardrop.solve(network, nodes, tolls="field", toll_field="charge", toll_scale=price, **options).summary[
            "net_benefit_money"
        ]
        for price in prices
    ]
    assert best.summary["net_benefit_money"] == pytest.approx(max(swept), rel=1e-3)
    assert max(swept) > 25
    curve = best.toll_prices.set_index("price")
    assert curve["net_benefit_money"].idxmax() == best.summary["best_price"]
    assert len(curve) > 10
    assert curve["revenue"][best.summary["best_price"]] == pytest.approx(best.summary["revenue_money"], rel=1e-4)
    wardrop.report(best, tmp_path / "r.html")
    assert "Best price found" in (tmp_path / "r.html").read_text("utf-8")


def test_the_best_toll_for_two_classes_by_hand():
    """The times are 10 + x / 10 and 20 + (200 - x) / 10, and both are 25 without a toll.

    The least total time has x = 125. But in money it is best that the 100 rich have the first road to themselves:
    they gain 5 minutes at 1 each, and the poor lose 5 at 0.2. Any price from 2 to 10 brings that about.
    """
    roads = links((1, 2, 10), (1, 2, 20), b=[1, 0.5], power=1, link_id=[1, 2])
    classes = [{"name": "rich", "share": 0.5, "value_of_time": 60}, {"name": "poor", "share": 0.5, "value_of_time": 12}]
    for options in ({"toll_links": [1]}, {}):
        result = wardrop.assign(roads, trips((1, 2, 200)), user_classes=classes, tolls="best", gap=1e-10, **options)
        assert 1.999 <= -result.links["best_toll"].diff()[1] <= 10.001
        assert result.summary["net_benefit_money"] == pytest.approx(400, rel=1e-3)
    charged = wardrop.assign(roads, trips((1, 2, 200)), user_classes=classes, link_toll={1: 1}, gap=1e-12).summary
    rich, poor = charged["benefit_by_class"]
    assert (rich["traveller_gain"], poor["traveller_gain"], poor["revenue_change"]) == pytest.approx((150, -250, 125))
    assert (charged["traveller_gain_money"], charged["net_benefit_money"]) == pytest.approx((100, 225))


def test_a_road_that_is_cut_in_pieces_has_its_price_once():
    roads = layer(
        [[(0, 0), (500, 0), (1000, 0)], [(500, 0), (500, -50)], [(0, 0), (500, 700), (1000, 0)]], link_id=[1, 2, 3]
    )
    zones = layer(list(shapely.points([(0, 0), (1000, 0)])), zone_id=[1, 2])
    options = {"tolls": "best", "toll_links": ["1:ab"], "gap": 1e-10}
    best = wardrop.assign(roads.assign(speed=50, capacity=100), trips((1, 2, 200)), zones, **options)
    pieces = best.links["best_toll"][best.links["best_toll"] > 0]
    assert len(pieces) == 2
    assert pieces.sum() == pytest.approx(best.summary["best_price"])


def test_a_comparison_has_the_net_benefit_only_where_it_has_a_meaning():
    def solved(roads=None, zones=None, **options):
        return wardrop.solve(
            triangle(capacity=40.0) if roads is None else roads,
            totals() if zones is None else zones,
            gap=1e-12,
            intrazonal="exclude",
            **options,
        )

    base, wider = solved(), solved(capacity_scale=1.5, value_of_time=12)
    change = wardrop.compare(base, wider)
    gain = cost_of(base, True) - cost_of(wider, True)
    assert change.summary["net_benefit"] == pytest.approx(gain) == change.zones["traveller_gain"].sum()
    assert gain > 10
    assert change.summary["net_benefit_money"] == pytest.approx(gain / 5)
    for other, reason in (
        (solved(gamma=0.2), "γ differs"),
        (solved(demand_scale=1.01), "trip ends differ"),
        (wardrop.assign(triangle(), base.matrix()), "given matrix"),
    ):
        found = wardrop.compare(base, other)
        assert found.summary["net_benefit"] is None
        assert reason in said(found)
        assert "no meaning" in repr(found)


def test_a_released_result_can_be_judged_too():
    stored = wardrop.read_result(ROOT / "tests" / "formats" / "result_1.gpkg")
    job = wardrop.load_job(ROOT / "tests" / "formats" / "job_1.json")
    wider = wardrop.run(replace(job, options=replace(job.options, link_capacity={"1:ab": 2000})))
    from_stored = wardrop.compare(stored, wider).summary["net_benefit"]
    assert "social_cost" not in stored.summary
    assert from_stored > 100
    assert from_stored == pytest.approx(wardrop.compare(wardrop.run(job), wider).summary["net_benefit"], rel=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tolls": "best", "model": "stable-dynamics"}, "--tolls marginal turns each queue"),
        ({"tolls": "best", "solver": "ustm"}, "--solver bush"),
        ({"capacity_value": True, "solver": "frank-wolfe"}, "--solver bush"),
        ({"capacity_value": True, "tolls": "marginal"}, "--tolls fixed"),
        ({"max_toll": 2}, "for --tolls best"),
        ({"cordon": layer([shapely.box(0, 0, 1, 1)])}, "needs --tolls"),
        ({"cordon": layer([shapely.box(0, 0, 1, 1)]), "tolls": "best"}, "with geometry"),
        ({"cordon": layer([shapely.Point(0, 0)]), "tolls": "best"}, "no polygon"),
        (
            {"tolls": "best", "user_classes": [{"name": "a", "value_of_time": 9}, {"name": "b", "share": 0.1}]},
            "one unit",
        ),
    ],
)
def test_refusals(options, words):
    assert words in refusal(wardrop.solve, triangle(), totals(), **options)
