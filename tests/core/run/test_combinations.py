"""What must hold for any combination of features. Every expected value follows from the economics.

A few seeds run by default. `WARDROP_SEEDS=500` runs more.
"""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from combinations import CENTRE, EMPTY_ROAD, EXIT, draw_study
from scipy.special import xlogy

import wardrop
from wardrop.core.spec.summary.answer import plain_answer

pytestmark = pytest.mark.slow

GAINS = ["traveller_gain", "revenue_change", "net_benefit"]
# Sums are in the thousands. Splits between equally good routes are the least exact of all figures.
EXACT, SPLIT = {"rel": 1e-6, "abs": 1e-3}, {"rel": 1e-4, "abs": 1e-2}


@pytest.fixture(params=range(int(os.environ.get("WARDROP_SEEDS", "6"))))
def seed(request):
    return request.param


@pytest.fixture
def study(seed):
    return draw_study(seed)


@pytest.fixture
def random(seed):
    return np.random.default_rng([seed, 1])


def social_cost(result, study, base):
    """Return the time and distance costs of all trips and their entropy term, from the table of pairs alone."""
    od = result.od[result.od["trips"] > 0]
    gammas = {each["name"]: each["gamma"] for each in result.summary.get("user_classes", [])}
    gamma = od["user_class"].map(gammas) if gammas else result.summary.get("gamma")
    # A trip within a zone drives no distance, but has a cost for it.
    is_within = od["origin"] == od["destination"]
    cost = np.where(is_within, od["cost"], od["time"] + study.options["distance_factor"] * od["distance"])
    entropy = 0.0 if study.matrix is not None else np.log(od["trips"]) / gamma
    if "modes" not in study.options:
        return (od["trips"] * (cost + entropy)).sum()

    theta = study.options["mode_sensitivity"]
    constants = {mode["name"]: mode["constant"] for mode in result.summary["modes"]}
    constants["bus"] -= "mode_changes" in result.summary["inputs"]
    costs = {"car": cost, **{name: od[f"time_{name}"] + constant for name, constant in constants.items()}}
    total = (od["trips"] * entropy).sum()
    for name, of_mode in costs.items():
        people = od[f"trips_{name}"]
        total += (people * of_mode).sum() + xlogy(people, people / od["trips"]).sum() / theta
    if study.options["keep_cars"] and study.matrix is None:
        # Each pair's offset is what gives the base its cars.
        keys = [name for name in ("user_class", "origin", "destination") if name in od]
        in_base = od[keys].merge(base.od, how="left").set_axis(od.index)
        total += (od["trips"] * (1 / theta - 1 / gamma) * np.log(in_base["trips"] / in_base["trips_car"])).sum()
    return total


def by_road(result):
    return result.links.set_index(["source_id", "source_direction", "source_position"]).sort_index()


def assert_same_numbers(table, other, but=()):
    assert table.index.equals(other.index)
    for name in table.select_dtypes("number").columns.intersection(other.columns).difference(but):
        assert table[name].tolist() == pytest.approx(other[name].tolist(), nan_ok=True, **SPLIT), name


def assert_same_figure(result, other, name):
    first, second = (np.nan if run.summary.get(name) is None else run.summary[name] for run in (result, other))
    assert first == pytest.approx(second, nan_ok=True, **SPLIT), name


def assert_same_run(result, other):
    numbers = ["edge_id", "edge_id_before"]
    assert_same_numbers(by_road(result), by_road(other), but=numbers)
    assert_same_numbers(*(run.zones.set_index("zone_id").sort_index() for run in (result, other)))
    for name in ("total_travel_time", "mean_trip_time", "revenue", "revenue_money", *GAINS, "net_benefit_money"):
        assert_same_figure(result, other, name)


def assert_benefits_add_up(result):
    summary = result.summary
    assert summary["traveller_gain"] + summary["revenue_change"] == pytest.approx(summary["net_benefit"], **EXACT)
    for name in [*GAINS, *["traveller_gain_money"] * ("net_benefit_money" in summary)]:
        assert result.zones[name].sum(skipna=False) == pytest.approx(summary[name], **EXACT), name
        by_class = summary.get("benefit_by_class", [summary])
        assert sum(each[name] for each in by_class) == pytest.approx(summary[name], **EXACT), name


def test_parts_add_up_to_totals(study):
    base, scheme = study.run(), study.run_scheme()
    summary, links, zones, od = scheme.summary, scheme.links, scheme.zones, scheme.od
    flows = links[[f"flow_{each['name']}" for each in summary.get("user_classes", [])] or ["flow"]]
    assert flows.sum(axis=1).tolist() == pytest.approx(links["flow"].tolist())
    assert zones["productions"].sum() == pytest.approx(summary["total_trips"]) == od["trips"].sum()
    assert summary["revenue"] == pytest.approx(np.sum(zones.get("revenue", 0.0)))
    by_road = od.get("trips_car", od["trips"])
    if "modes" in study.options:
        assert od.filter(like="trips_").sum(axis=1).tolist() == pytest.approx(od["trips"].tolist())
    else:
        assert zones["productions"] @ zones["mean_trip_time"] == pytest.approx(od["trips"] @ od["time"])
    if study.options.get("occupancy", 1) == 1:
        assert by_road @ od["time"] == pytest.approx(summary["mean_trip_time"] * by_road.sum())
        assert by_road @ od["distance"] == pytest.approx(summary["total_distance"])
        assert links["flow"] @ links["toll"] == pytest.approx(summary["revenue"])

    change = wardrop.compare(base, scheme)
    assert change.summary["net_benefit"] == pytest.approx(
        social_cost(base, study, base) - social_cost(scheme, study, base), **EXACT
    )
    assert_benefits_add_up(change)
    if "net_benefit" in summary:
        assert_benefits_add_up(scheme)


def test_what_is_handed_on_agrees_with_the_comparison(study):
    base, scheme = study.run(), study.run_scheme()
    change = wardrop.compare(base, scheme)
    assert {"What was changed", "What it does", "How far to trust it"} <= dict(plain_answer(change.summary)).keys()
    table = wardrop.side_by_side({"base": base, "scheme": scheme})
    (hours,) = table.filter(regex="Net benefit .*hours", axis=0)["scheme"]
    if hours == "unsettled":
        assert abs(change.summary["net_benefit"]) <= change.summary["net_benefit_bound"]
    else:
        assert 60 * hours == pytest.approx(change.summary["net_benefit"])


def test_isochrones_reach_every_movement_that_the_largest_class_drives(study):
    result = study.run_scheme(turn_flows=True)
    largest = max(result.summary.get("user_classes", [{}]), key=lambda of_class: of_class.get("total_trips", 0))
    rules = result.turn_rules[result.turn_rules["via_edges"] == ""]
    driven = result.turns[result.turns[f"flow_{largest['name']}" if largest else "flow"] > 1e-6]
    listed = driven.merge(rules, on=["from_edge", "to_edge"], suffixes=("", "_listed"))
    if "modes" not in study.options:
        assert listed["penalty_listed"].tolist() == listed["penalty"].tolist()
        assert len(listed) == (driven["penalty"] > 0).sum()
    areas = wardrop.isochrones(result, CENTRE.centroid.get_coordinates().iloc[0].tolist()).areas
    assert areas["road_km"].is_monotonic_decreasing
    assert areas["road_km"].iloc[-1] > 0


def test_a_zone_gains_by_the_rule_of_a_half(study):
    base, scheme = study.run(), study.run_scheme()
    keys = [name for name in ("user_class", "origin", "destination") if name in base.od]
    pairs = base.od.merge(scheme.od, on=keys, suffixes=("", "_after"))
    cost = "composite_cost" if "modes" in study.options else "cost"
    gains = (pairs["trips"] + pairs["trips_after"]) / 2 * (pairs[cost] - pairs[f"{cost}_after"])
    by_zone = gains.groupby(pairs["origin"]).sum()
    change = wardrop.compare(base, scheme)
    found = change.zones.set_index("zone_id")["traveller_gain"]
    by_class = gains.groupby(pairs.get("user_class", np.zeros(len(pairs))))
    exact = {each["name"]: each["traveller_gain"] for each in change.summary.get("benefit_by_class", [])}
    to_spread = sum(abs(exact.get(name, found.sum()) - own.sum()) for name, own in by_class)
    assert (found - by_zone).abs().sum() <= to_spread + 1e-3
    # The rule is exact where trips cannot change, and else to the third order.
    assert to_spread <= (1e-3 if study.matrix is not None else 0.1 * gains.abs().sum() + 1e-3)


def test_the_order_of_rows_changes_nothing(study, random):
    other = study.shuffled(random)
    schemes = study.run_scheme(), other.run_scheme()
    assert_same_run(*schemes)
    keys = [name for name in ("user_class", "origin", "destination") if name in schemes[0].od]
    # Without tolls, distance costs, classes or turns, nothing asks which of two equally quick routes is driven.
    is_plain = "most likely routes" not in set(schemes[0].convergence["stage"])
    assert_same_numbers(
        *(run.od.query("trips > 0").astype(dict.fromkeys(keys, str)).set_index(keys).sort_index() for run in schemes),
        but=["distance"] * is_plain,
    )
    changes = wardrop.compare(study.run(), schemes[0]), wardrop.compare(other.run(), schemes[1])
    assert_same_numbers(*(change.zones.set_index("zone_id").sort_index() for change in changes))


def test_a_change_that_no_trip_feels_is_worth_nothing(study, random):
    unfelt = [
        {"close_links": [EMPTY_ROAD]},
        {"link_capacity": {EMPTY_ROAD: 1000}},
        {"link_toll": {EMPTY_ROAD: 3}},
        {"road_changes": pd.DataFrame({"road": [EMPTY_ROAD], "speed": [0.01]})},
    ]
    change = wardrop.compare(study.run(), study.run(**unfelt[random.integers(len(unfelt))]))
    assert change.summary["net_benefit"] == pytest.approx(0, **SPLIT)
    assert change.zones[GAINS].to_numpy() == pytest.approx(0, **SPLIT)


def test_an_unavoidable_toll_is_a_transfer(study):
    # People could avoid it by another mode, or where they choose their destination, by staying in their zone.
    study = study.without_modes()
    study = study if study.matrix is not None else study.with_options(intrazonal="exclude")
    base, tolled = study.run(), study.run(link_toll={EXIT: 2})
    zones = wardrop.compare(base, tolled).zones.set_index("zone_id")
    paid = by_road(tolled).loc[EXIT].eval("flow * toll").sum()
    assert zones["net_benefit"].tolist() == pytest.approx([0] * len(zones), **SPLIT)
    assert paid > 10
    assert zones["traveller_gain"].tolist() == pytest.approx((-paid * (zones.index == 11)).tolist(), **SPLIT)


def test_a_tolled_run_agrees_with_a_comparison_of_two_runs(study):
    tolls = study.tolls if "tolls" in study.tolls else {"cordon": CENTRE, "cordon_toll": 1.0}
    untolled, tolled = study.run(**study.changes), study.run(**study.changes, **tolls)
    assert tolled.links["untolled_flow"].tolist() == pytest.approx(untolled.links["flow"].tolist(), **SPLIT)
    change = wardrop.compare(untolled, tolled)
    assert tolled.zones[GAINS].to_numpy() == pytest.approx(change.zones[GAINS].to_numpy(), **SPLIT)
    assert_same_figure(tolled, change, "net_benefit_money")


def test_two_ways_of_saying_one_thing_agree(study, random):
    study = study.with_nothing_to_calibrate()
    road, price = int(random.choice(study.streets)), float(random.uniform(0.2, 2))
    as_table = pd.DataFrame({"road": [road], "toll": [price], "capacity": [70]})
    by_options = study.run(link_toll={road: price}, link_capacity={road: 70})
    assert_same_run(by_options, study.run(road_changes=as_table))
    assert_same_run(study.run_scheme(growth=1.2), study.run_scheme(demand_scale=1.2))
    assert_same_run(study.run(tolls="marginal"), study.run(tolls="fixed"))

    classes = study.options.get("user_classes", pd.DataFrame({"name": ["all"], "share": [1.0]}))
    half = classes.assign(share=classes["share"] / 2)
    halves = pd.concat([half.assign(name=half["name"] + suffix) for suffix in "AB"], ignore_index=True)
    whole, in_halves = study.run_scheme(), study.run_scheme(user_classes=halves)
    assert_same_run(whole, in_halves)

    is_edited = study.roads["link_id"] == road
    edited = replace(study, roads=study.roads.assign(capacity=study.roads["capacity"].mask(is_edited, 70)))
    assert_same_run(edited.run(link_toll={road: price}), by_options)


def test_the_best_tolls_are_no_worse_than_any_that_are_drawn(study, random):
    if random.random() < 0.3:
        place = {"cordon": CENTRE}
        offers = [{**place, "cordon_toll": price} for price in random.exponential(1.5, 5)]
    else:
        roads = random.choice(study.streets, random.integers(1, 3), replace=False).tolist()
        place = {"toll_links": roads}
        offers = [{"link_toll": dict(zip(roads, prices))} for prices in random.exponential(1.5, (5, len(roads)))]
    base, best = study.run(), study.run(tolls="best", **place)
    measure = "net_benefit_money" if study.options["value_of_time"] else "net_benefit"

    def benefit_of(tolls):
        return wardrop.compare(base, study.run(**tolls)).summary[measure]

    found = best.summary[measure]
    assert found >= max(0, *map(benefit_of, offers)) - SPLIT["abs"]
    if "cordon" in place:
        again = {**place, "cordon_toll": best.summary["best_price"]}
    else:
        again = {"link_toll": best.links.set_index("source_id")["best_toll"][roads].to_dict()}
    assert benefit_of(again) == pytest.approx(found, **SPLIT)


def test_a_rough_benefit_lies_within_its_bound(study, random):
    gap = 10.0 ** -random.integers(3, 7)
    rough = wardrop.compare(study.run(gap=gap), study.run_scheme(gap=gap)).summary
    exact = wardrop.compare(study.run(), study.run_scheme()).summary
    assert (
        abs(rough["net_benefit"] - exact["net_benefit"])
        <= rough["net_benefit_bound"] + exact["net_benefit_bound"] + 1e-6
    )


def test_the_base_s_own_flows_are_counts_that_it_meets(study, random):
    base = study.run()
    links = base.links[base.links["source_id"].isin(study.streets) & (base.links["flow"] > 1)]
    # Gateways split a class into parts, whose names begin with its own.
    names = study.options.get("user_classes", {}).get("name", [])
    by_class = {f"count_{name}": links.filter(regex=f"^flow_{name}").sum(axis=1) for name in names}
    counts = pd.DataFrame({"link_id": links["source_id"], "count": links["flow"], **by_class})
    counts = counts.sample(frac=1, random_state=random)
    compared = study.run(counts=counts).counts
    assert compared["modelled"].tolist() == pytest.approx(compared["observed"].tolist(), **SPLIT)

    # A fit has nothing to mend, and sees no change that a table makes.
    changes = {name: study.changes[name] for name in ("road_changes", "new_roads") if name in study.changes}
    fitted = study.run(counts=counts, fit="model" if study.matrix is None else "matrix", **changes)
    assert fitted.links["flow"].tolist() == pytest.approx(
        study.run(**changes).links["flow"].tolist(), rel=1e-3, abs=0.1
    )
    assert not fitted.counts["distrusted"].any()
