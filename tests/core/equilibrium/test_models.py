"""Classes, turns, preloads and curves together: seeded models against scipy, and public ones against the checker."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from kit import refusal
from models import (
    CLASSES,
    OPEN,
    assert_model_equilibrium,
    least_cost_within_capacities,
    own_cost,
    random_model,
    times_at,
)

import wardrop

pytestmark = pytest.mark.slow

PARTS = {"user_classes": CLASSES, "preload_field": "buses", "toll_field": "toll", "turn_flows": True, **OPEN}


def run(table, matrix, two_stage, **options):
    return (
        wardrop.solve(table, totals_from=matrix, **options) if two_stage else wardrop.assign(table, matrix, **options)
    )


def car_units(result, classes=CLASSES):
    return sum(row["pce"] * result.links[f"flow_{row['name']}"] for row in classes)


@pytest.mark.parametrize("seed", range(40))
def test_every_part_together_is_an_equilibrium(seed):
    table, matrix, rules = random_model(seed)
    two_stage, rules = seed % 2 == 1, rules if seed % 5 else None
    result = run(table, matrix, two_stage, turns=rules, curve_field="curve", gap=1e-10, **PARTS)
    assert result.converged
    assert result.links["time"].to_numpy() == pytest.approx(times_at(table, car_units(result) + table["buses"]))
    assert_model_equilibrium(result, table, matrix, rules, CLASSES, two_stage)
    penalties = result.tables["turns"].eval("flow * penalty").sum()
    assert result.summary["total_travel_time"] == pytest.approx(result.links.eval("flow * time").sum() + penalties)


@pytest.mark.parametrize("seed", range(12))
def test_stable_dynamics_solves_the_linear_program(seed):
    table, matrix, rules = random_model(seed, 8, 3)
    matrix, rules = matrix + 5 * (1 - np.eye(3)), rules if seed % 3 else None
    least = least_cost_within_capacities(table, matrix, rules, CLASSES)
    options, scale = {"model": "stable-dynamics", "turns": rules, "gap": 1e-9, **PARTS}, least * [1.02, 1.2][seed % 2]
    result = wardrop.assign(table, matrix, capacity_scale=scale, **options)
    cost = 0.0
    for row in CLASSES:
        flow, own = result.links[f"flow_{row['name']}"], own_cost(table, table["free_flow_time"], row)
        turns = result.tables["turns"]
        cost += row["pce"] * (flow[flow > 0] @ own[flow > 0] + turns[f"flow_{row['name']}"] @ turns["penalty"])
    assert result.converged
    assert cost == pytest.approx(least_cost_within_capacities(table, matrix, rules, CLASSES, scale))
    assert ((car_units(result) + table["buses"]) / table["capacity"]).max() <= scale * (1 + 1e-9)
    assert_model_equilibrium(result, table, matrix, rules, CLASSES, False)
    assert "capacit" in refusal(wardrop.assign, table, matrix, capacity_scale=0.97 * least, **options)
    two_stage = wardrop.solve(table, totals_from=matrix, capacity_scale=scale, **options)
    assert_model_equilibrium(two_stage, table, matrix, rules, CLASSES, True)


@pytest.mark.parametrize("seed", range(6))
def test_class_turn_and_traced_flows_do_not_depend_on_the_order_of_zones_or_classes(seed):
    table, matrix, rules = random_model(seed)
    table = table.assign(b=1.0, power=2.0, free_flow_time=table["free_flow_time"] + 0.5, capacity=40.0)
    classes = [{**row, "toll_factor": 0.5} for row in CLASSES]
    options = {**PARTS, "turns": rules if seed % 2 else None, "select_link": [3, 17], "gap": 1e-11}
    first = wardrop.assign(table, matrix, **{**options, "user_classes": classes})
    zones = pd.DataFrame({"zone_id": [5, 4, 3, 2, 1], "node_id": [1, 2, 3, 4, 5]}).sort_values("zone_id")
    renamed = matrix.rename(index=lambda zone: 6 - zone, columns=lambda zone: 6 - zone).iloc[::-1, ::-1]
    second = wardrop.assign(table, renamed, zones, **{**options, "user_classes": classes[::-1]})
    columns = ["flow_cars", "flow_vans", "flow_trucks"]
    assert (
        np.abs(first.links[[*columns, "select_flow"]] - second.links[[*columns, "select_flow"]]).max(axis=None) < 1e-3
    )
    one, other = (each.tables["turns"].set_index(["from_edge", "to_edge"])[columns] for each in (first, second))
    assert one.sub(other, fill_value=0).abs().max(axis=None) < 1e-3


def public(data, name, parts, two_stage, **options):
    """Return a run with the parts that are named, and the checker's arguments for it."""
    folder, matrix = data / "models" / name, data / f"{name}_trips.tntp"
    known = {
        "user-classes": {"user_classes": folder / "user_classes.csv"},
        "turns": {"turns": folder / "turns.csv"},
        "preload": {"preload_field": "buses"},
        "curves": {"curve_field": "curve"},
        "through-zones": {"through_zones": True},
    }
    parts = parts.split() + ["through-zones"] * (name == "SiouxFalls")
    options = {
        "intrazonal": "exclude",
        **options,
        **{key: value for part in parts for key, value in known[part].items()},
    }
    flags = [folder, *(f"--{part}" for part in parts)]
    if two_stage:
        return wardrop.solve(folder / "links.csv", folder / "zones.csv", **options), flags
    return wardrop.assign(folder / "links.csv", matrix, **options), [*flags, "--trips", matrix]


@pytest.mark.parametrize("two_stage", [False, True])
@pytest.mark.parametrize("parts", ["user-classes", "turns", "preload", "curves", "user-classes turns preload curves"])
@pytest.mark.parametrize(("name", "gap"), [("SiouxFalls", 1e-9), ("ChicagoSketch", 1e-8)])
def test_the_independent_checker_passes(data, tmp_path, name, gap, parts, two_stage):
    result, flags = public(data, name, parts, two_stage, gap=gap)
    result.save(tmp_path / "result.gpkg")
    checker = [sys.executable, data.parent / "tools" / "check_model.py", tmp_path / "result.gpkg", f"--tol={gap}"]
    done = subprocess.run([*checker, *flags], capture_output=True, text=True)
    assert result.converged, done.stdout
    assert json.loads(done.stdout)["failed"] == [], done.stdout


@pytest.mark.parametrize(
    ("name", "parts", "value", "within"),
    [
        ("SiouxFalls", "user-classes", 7_533_263.70, 0.01),
        ("SiouxFalls", "turns", 8_412_861.05, 0.01),
        ("SiouxFalls", "preload", 7_553_484.21, 0.01),
        ("SiouxFalls", "user-classes turns preload", 8_614_622.62, 0.01),
        ("ChicagoSketch", "turns", 18_464_870, 10),
    ],
)
def test_the_time_of_all_car_units_is_that_of_pytraf(data, name, parts, value, within):
    result, _ = public(data, name, parts, False, gap=1e-12 if name == "SiouxFalls" else 1e-9)
    units = car_units(result, result.summary["user_classes"]) if "classes" in parts else result.links["flow"]
    assert units @ result.links["time"] == pytest.approx(value, abs=within)


def test_traced_flows_are_those_of_the_most_likely_routes(data):
    known = pd.read_csv(data / "models" / "SiouxFalls" / "most_likely_routes.csv")
    for edge, rows in known.groupby("selected_edge"):
        found = wardrop.assign(data / "SiouxFalls_net.tntp", data / "SiouxFalls_trips.tntp", select_link=[edge])
        links = found.links.set_index("edge_id")
        wanted = rows.set_index("edge_id")["select_flow"].reindex(links.index, fill_value=0)
        assert ((links["select_flow"] - wanted).abs() <= 1e-3 * links["flow"].clip(upper=links["flow"][edge])).all()


def test_any_number_of_threads_gives_the_same_flows(data):
    runs = [public(data, "ChicagoSketch", "user-classes turns", True, gap=1e-4, threads=count)[0] for count in (1, 2)]
    pd.testing.assert_frame_equal(runs[0].tables["turns"], runs[1].tables["turns"], check_exact=True)
