"""Published and independently computed values on the public test networks, and the independent checker."""

import json
import re
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from kit import command, last_event, refusal

import wardrop

pytestmark = pytest.mark.slow

FACTORS = {"ChicagoSketch": {"distance_factor": 0.04, "toll_factor": 0.02}}
QUEUES = {"model": "stable-dynamics"}


def run(data, name, two_stage, **options):
    options = {"gap": 1e-12, "intrazonal": "exclude", **FACTORS.get(name, {}), **options}
    network, matrix = data / f"{name}_net.tntp", data / f"{name}_trips.tntp"
    return (
        wardrop.solve(network, totals_from=matrix, **options)
        if two_stage
        else wardrop.assign(network, matrix, **options)
    )


def assert_checker_passes(data, folder, result, name, two_stage, tolerance, **options):
    result.save(folder / "result.gpkg")
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in {**FACTORS.get(name, {}), **options}.items()]
    inputs = [
        "--network",
        data / f"{name}_net.tntp",
        "--totals-from" if two_stage else "--trips",
        data / f"{name}_trips.tntp",
    ]
    checker = [
        sys.executable,
        data.parent / "tools" / "check_equilibrium.py",
        folder / "result.gpkg",
        f"--tol={tolerance}",
    ]
    done = subprocess.run([*checker, *inputs, *flags], capture_output=True, text=True)
    assert json.loads(done.stdout)["failed"] == [], done.stdout


ROWS = [
    ("SiouxFalls", False, {}, {"total_travel_time": "7480225.34", "links_over_capacity": "60"}),
    ("SiouxFalls", False, {"tolls": "marginal"}, {"total_travel_time": "7194256.05", "links_over_capacity": "62"}),
    (
        "SiouxFalls",
        True,
        {},
        {"total_travel_time": "4617687.79", "d12": "490.1967", "links_over_capacity": "54", "worst_vc_ratio": "2.0594"},
    ),
    (
        "SiouxFalls",
        True,
        {"tolls": "marginal"},
        {"total_travel_time": "3336308.19", "d12": "633.1678", "links_over_capacity": "52", "worst_vc_ratio": "1.7420"},
    ),
    ("SiouxFalls", False, {**QUEUES, "capacity_scale": 2}, {"total_free_flow_time": "3439373.874"}),
    ("SiouxFalls", True, {**QUEUES, "capacity_scale": 2}, {"total_free_flow_time": "3134004.72", "d12": "437.4014"}),
    ("Anaheim", False, {}, {"total_travel_time": "1419913.85"}),
    ("Anaheim", True, {}, {"total_travel_time": "1280651.36"}),
    ("Anaheim", False, {**QUEUES, "capacity_scale": 2.5}, {"total_free_flow_time": "1248218.59"}),
    ("Barcelona", False, {}, {"objective": "1265654.92203"}),
    ("Barcelona", True, {}, {"total_travel_time": "1417236.95"}),
    ("ChicagoSketch", False, {}, {"objective": "17313018.7387"}),
    ("ChicagoSketch", True, {}, {"total_travel_time": "21120843.42"}),
    ("Braess", False, {}, {"mean_trip_time": "92.00000"}),
    ("Braess", False, {"tolls": "marginal"}, {"mean_trip_time": "83.00000"}),
]


@pytest.mark.parametrize(("name", "two_stage", "options", "expected"), ROWS)
def test_reference_values_hold_to_their_last_digit(data, tmp_path, name, two_stage, options, expected):
    result = run(data, name, two_stage, **options)
    found = {**result.summary, "d12": result.matrix().loc[1, 2]}
    assert result.converged
    assert {key: f"{found[key]:.{len(text.partition('.')[2])}f}" for key, text in expected.items()} == expected
    assert_checker_passes(data, tmp_path, result, name, two_stage, 1e-9, **options)


@pytest.mark.parametrize("two_stage", [False, True])
@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "friedrichshain-center", "Barcelona", "ChicagoSketch"])
def test_a_run_that_says_it_converged_passes_the_checker_at_that_gap(data, tmp_path, name, two_stage):
    assert_checker_passes(data, tmp_path, run(data, name, two_stage, gap=1e-9), name, two_stage, 1e-9)


def test_austin_two_stage(data, tmp_path):
    assert_checker_passes(data, tmp_path, run(data, "Austin", True, gap=1e-6), "Austin", True, 1e-6)


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "Barcelona", "ChicagoSketch"])
def test_flows_match_the_published_ones_where_they_are_unique(data, name):
    found, published = run(data, name, False, gap=1e-13).links, pd.read_csv(data / f"{name}_flow.tntp", sep=r"\s+")
    # A flow is pinned down by the slope of its link's time.
    slope = found["power"] * found["delay"] / found["flow"].clip(lower=1e-9)
    unique = (slope > 1e-7) & (found["power"] > 0)
    assert unique.mean() > 0.3
    np.testing.assert_allclose(found["flow"][unique], published["Volume"][unique], atol=1e-3)


def test_two_towns(data):
    result = wardrop.solve(
        data / "TwoTowns_net.tntp", data / "TwoTowns_zones.csv", intrazonal="loop", gap=1e-10, **QUEUES
    )
    assert sorted(result.links["flow"]) == pytest.approx([1, 1, 1999, 1999, 2000, 2000], abs=1e-5)
    assert [*result.links["time"], *result.od["trips"]] == pytest.approx([2] * 6 + [2000] * 4)


@pytest.mark.parametrize(("name", "threshold"), [("SiouxFalls", 1.910947), ("Anaheim", 1.889194)])
def test_stable_dynamics_is_infeasible_just_below_the_threshold(data, name, threshold):
    advice = float(re.search(r"--capacity-scale ([\d.]+),", refusal(run, data, name, False, **QUEUES)).group(1))
    assert threshold <= advice <= 1.01 * threshold
    assert "infeasible" in refusal(run, data, name, False, capacity_scale=threshold - 1e-4, **QUEUES)
    assert run(data, name, False, capacity_scale=threshold + 1e-4, gap=1e-9, **QUEUES).converged


SLOW = [("ustm", {}), ("ugm", {}), ("frank-wolfe", {}), ("ustm", QUEUES), ("ugm", QUEUES)]


@pytest.mark.parametrize("two_stage", [False, True])
@pytest.mark.parametrize(("solver", "model"), SLOW)
def test_the_papers_solvers_reach_two_digits_on_anaheim(data, tmp_path, solver, model, two_stage):
    options = {**model, "capacity_scale": 2.5} if model else {}
    result = run(data, "Anaheim", two_stage, solver=solver, gap=1e-2, **options)
    assert result.converged
    assert_checker_passes(data, tmp_path, result, "Anaheim", two_stage, 1e-2, **options)


@pytest.mark.parametrize("two_stage", [False, True])
@pytest.mark.parametrize(("solver", "model"), SLOW)
def test_the_papers_solvers_approach_the_exact_flows(data, solver, model, two_stage):
    options = {**model, "capacity_scale": 2} if model else {}
    exact = run(data, "SiouxFalls", two_stage, **options).links["flow"]
    errors = [
        np.abs(run(data, "SiouxFalls", two_stage, solver=solver, gap=gap, **options).links["flow"] - exact).sum()
        / exact.sum()
        for gap in (0.3, 0.1, 0.01)
    ]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.03


def test_aam_gives_sinkhorns_matrix(data):
    np.testing.assert_allclose(
        *(run(data, "Anaheim", True, gap=1e-10, distribution=name).od["trips"] for name in ("aam", "sinkhorn")),
        atol=1e-5,
    )


@pytest.mark.parametrize("options", [{"gamma": 1}, {"demand_scale": 3}, {"gamma": 1, "demand_scale": 3}])
@pytest.mark.parametrize("name", ["SiouxFalls", "ChicagoSketch"])
def test_hard_cases_still_converge(data, name, options):
    assert run(data, name, True, gap=1e-8, **options).converged


def test_flows_are_identical_with_any_number_of_threads(data):
    first, *others = (run(data, "ChicagoSketch", True, gap=1e-6, threads=threads) for threads in (1, 2, 2, 5))
    assert all(first.links["flow"].equals(other.links["flow"]) and first.od.equals(other.od) for other in others)


def test_anaheim_as_layers_from_the_command_line_and_from_geometry_alone(data, tmp_path):
    roads, zones = data / "anaheim.geojson", data / "anaheim_zones.geojson"
    done = command(
        "solve",
        "--network",
        roads,
        "--zones",
        zones,
        "--intrazonal=exclude",
        "--gap=1e-11",
        "--json",
        "--output",
        tmp_path / "r.gpkg",
    )
    assert f"{last_event(done)['total_travel_time']:.2f}" == "1280651.36"
    bare = gpd.read_file(roads).drop(columns=["init_node", "term_node"])
    from_geometry = wardrop.solve(bare, zones, direction="one-way", topology="ends", intrazonal="exclude", gap=1e-11)
    np.testing.assert_allclose(
        from_geometry.links["flow"], wardrop.read_result(tmp_path / "r.gpkg").links["flow"], atol=1e-3
    )
