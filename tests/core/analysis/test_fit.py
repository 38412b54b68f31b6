"""Fitting to counts: known answers are recovered, gradients match differences, and the report is honest."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from kit import EXAMPLES, ROOT, command, links, random_case, refusal, said, totals, triangle, trips

import wardrop
from wardrop.core.analysis.fit.search import Search
from wardrop.core.spec.fields.sums import read_sum

pytestmark = pytest.mark.slow

GATES = {"East Avenue": 900, "West Avenue": 700, "North Avenue": 800, "South Avenue": 600}
TRUTH = {"productions": "0.9 * homes + 0.2 * jobs", "attractions": "0.2 * homes + 0.9 * jobs", "gamma": 0.17}
GUESS = {"productions": "0.5 * homes + 0.4 * jobs", "attractions": "0.5 * homes + 0.5 * jobs"}


@pytest.fixture(scope="module")
def town(city):
    roads, zones = city
    return roads, zones.rename(columns={"productions": "homes", "attractions": "jobs"})


@pytest.fixture(scope="module")
def gateways(city):
    found = wardrop.prepare(city[0]).suggested_gateways.drop_duplicates("name").set_index("name").loc[list(GATES)]
    return found.assign(inflow=GATES, outflow=GATES)


def counted(result, every=5):
    found = result.links[~result.links["connector"] & (result.links["flow"] > 1)].iloc[::every]
    return pd.DataFrame({"edge_id": found["edge_id"], "count": found["flow"]})


def rmse(modelled, observed):
    return 100 * np.sqrt(np.mean((modelled - observed) ** 2)) / np.mean(observed)


def weights(job, end):
    return read_sum(getattr(job.options, end), ["homes", "jobs"])


def test_known_weights_and_gamma_are_recovered_from_daily_counts(town):
    counts = counted(wardrop.solve(*town, **TRUTH)).eval("count = count / 0.1")
    result = wardrop.solve(*town, **GUESS, counts=counts, count_scale=0.1, fit="model", holdout=0.3)
    job = result.fitted_job()
    assert weights(job, "productions") == pytest.approx({"homes": 0.9, "jobs": 0.2}, rel=0.01)
    assert weights(job, "attractions") == pytest.approx({"homes": 0.2, "jobs": 0.9}, rel=0.01)
    assert job.options.gamma == pytest.approx(0.17, rel=0.01)
    assert job.options.fit == "none"
    assert result.summary["holdout_rmse_percent"] < 0.5
    assert result.summary["start_holdout_rmse_percent"] > 20
    assert wardrop.run(job).links["flow"].tolist() == result.links["flow"].tolist()


def test_gateways_have_their_gamma_and_share_recovered(town, gateways):
    outside = {"through_share": 0.3, "outside_gamma": 0.05}
    counts = counted(wardrop.solve(*town, **TRUTH, gateways=gateways, **outside))
    start = {"through_share": 0.15, "outside_gamma": 0.1}
    options = wardrop.solve(*town, **GUESS, gateways=gateways, **start, counts=counts, fit="model").fitted_job().options
    assert (options.gamma, options.through_share, options.outside_gamma) == pytest.approx((0.17, 0.3, 0.05), rel=0.02)


def test_each_class_has_its_own_values(town):
    def classes(*rows):
        shopping = {"name": "shop", "productions": f"{rows[2]} * homes", "attractions": "homes", "gamma": rows[3]}
        work = {"name": "work", "productions": f"{rows[0]} * homes", "attractions": "jobs", "gamma": rows[1]}
        return [work, shopping, {"name": "freight", "trips": trips((1, 30, 200), (35, 2, 100)), "pce": 2.5}]

    counts = counted(wardrop.solve(*town, user_classes=classes(0.6, 0.08, 0.4, 0.3)), 3)
    result = wardrop.solve(*town, user_classes=classes(0.4, 0.12, 0.5, 0.2), counts=counts, fit="model")
    work, shop, freight = result.summary["user_classes"]
    assert (work["gamma"], shop["gamma"], freight["total_trips"]) == pytest.approx((0.08, 0.3, 300), rel=0.03)
    assert (work["total_trips"], shop["total_trips"]) == pytest.approx((0.6 * 35_010, 0.4 * 35_010), rel=0.02)


def test_zone_totals_move_towards_the_truth(town):
    roads, zones = town
    truth = wardrop.solve(roads, zones, **TRUTH)
    spoilt = zones.assign(homes=zones["homes"] * np.random.default_rng(1).lognormal(0, 0.25, len(zones)))
    model, by_zone = (
        wardrop.solve(roads, spoilt, **TRUTH, counts=counted(truth, 3), holdout=0.3, fit=fit)
        for fit in ("model", "totals")
    )
    assert by_zone.summary["holdout_rmse_percent"] < 0.35 * model.summary["holdout_rmse_percent"]
    start, fitted = (
        rmse(by_zone.zones[name], truth.zones["productions"]) for name in ("start_productions", "productions")
    )
    assert fitted < 0.3 * start
    moved = np.abs(by_zone.matrix() - wardrop.solve(roads, spoilt, **TRUTH).matrix()).to_numpy().sum()
    assert by_zone.summary["cells_moved_percent"] == pytest.approx(
        100 * moved / by_zone.summary["start_total_trips"], 1e-4
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("fit", ["totals", "matrix"])
def test_the_gradient_matches_central_differences(seed, fit, monkeypatch):
    table, matrix = random_case(seed)
    table = table.assign(b=0.5, power=2.0, free_flow_time=table["free_flow_time"] + 0.5, capacity=table["capacity"] / 2)
    # A counted edge that costs nothing cannot be probed by lowering its cost.
    table.loc[0, "free_flow_time"] = 0.0
    counts = pd.DataFrame({"edge_id": range(1, 15), "count": np.random.default_rng(seed).uniform(20, 150, 14)})
    slopes = []

    def compare(search, unknowns, start):
        point, step = np.random.default_rng(seed).normal(0, 0.1, (2, len(start)))
        above, below = (search._trial(unknowns.classes(point + side * step))[0] for side in (1e-3, -1e-3))
        found = unknowns.gradient(point, search._trial(unknowns.classes(point))[1])
        slopes.append((found @ step, (above - below) / 2e-3))
        return start

    monkeypatch.setattr(Search, "run", compare)
    options = {"counts": counts, "fit": fit, "through_zones": True}
    wardrop.assign(table, matrix, **options) if fit == "matrix" else wardrop.solve(table, totals_from=matrix, **options)
    assert slopes
    assert all(found == pytest.approx(differenced, rel=5e-3, abs=1e-4) for found, differenced in slopes)


def unseen_errors(data, name, seed):
    """Spoil a matrix, and return its errors on the uncounted half of the links, before and after a fit."""
    network, random = data / f"{name}_net.tntp", np.random.default_rng(seed)
    truth = wardrop.assign(network, data / f"{name}_trips.tntp", gap=1e-9)
    matrix, used = truth.matrix(), truth.links[truth.links["flow"] > 1]
    by_origin, by_destination = random.normal(0, 0.25, (2, len(matrix)))
    spoilt = 0.85 * matrix * np.exp(by_origin[:, None] + by_destination + random.normal(0, 0.2, matrix.shape))
    seen = used.sample(frac=0.5, random_state=seed)
    counts, unseen = seen[["edge_id"]].assign(count=seen["flow"]), used.index.difference(seen.index)
    runs = (wardrop.assign(network, spoilt, counts=counts, fit=fit) for fit in ("none", "matrix"))
    return [rmse(each.links["flow"][unseen], used["flow"][unseen]) for each in runs]


@pytest.mark.parametrize("seed", range(3))
def test_anaheim_s_spoilt_matrix_is_mended_on_unseen_links(data, seed):
    before, after = unseen_errors(data, "Anaheim", seed)
    assert before > 20
    assert after < 4


def test_38_counts_halve_the_error_of_sioux_falls(data):
    """So few counts leave much to the draw: single ones end between 5 and 15."""
    before, after = np.mean([unseen_errors(data, "SiouxFalls", seed) for seed in range(8)], axis=0)
    assert after < before / 2


def test_the_command_saves_a_job_that_is_not_fitted_again(tmp_path):
    job = wardrop.load_job(EXAMPLES / "city.json")
    truth = wardrop.run(replace(job, options=replace(job.options, gamma=0.15, demand_scale=1.1)))
    counted(truth).to_csv(tmp_path / "counts.csv", index=False)
    wardrop.export(wardrop.run(job), tmp_path / "m.omx")
    places = [f"--{role}={source}" for role, source in job.inputs.items()] + [f"--counts={tmp_path / 'counts.csv'}"]
    for name, *flags in (
        ("solve", "--fit=totals"),
        ("assign", "--fit=matrix", f"--trips={tmp_path / 'm.omx'}", "--matrix-name=trips"),
    ):
        done = command(
            name,
            *places,
            *flags,
            "--holdout=0.3",
            "--demand-scale=0.9",
            f"--connectors={job.options.connectors}",
            "--report",
            "--output",
            tmp_path / f"{name}.gpkg",
        )
        assert done.returncode == 0, done.stderr
        assert "RMSE on unseen counts" in done.stdout, done.stderr
        assert "fit" not in json.loads((tmp_path / f"{name}_fitted.json").read_text())["options"]
        assert command("run", tmp_path / f"{name}_fitted.json").returncode == 0
        first, again = (wardrop.read_result(tmp_path / f"{name}{end}.gpkg") for end in ("", "_fitted"))
        assert again.links["flow"].to_numpy() == pytest.approx(first.links["flow"], abs=1e-3)
        assert first.summary["holdout_rmse_percent"] < 0.5 * first.summary["start_holdout_rmse_percent"]
        page = (tmp_path / f"{name}.html").read_text("utf-8")
        assert all(words in page for words in ("What the fit has moved", "Road class", "Volume", "Mean trip time"))


def test_held_out_counts_do_not_reach_the_fit_and_a_road_s_directions_stay_together(town):
    counts = counted(wardrop.solve(*town, **TRUTH), 1).iloc[:200].eval("count = count + edge_id / 1000")
    first = wardrop.solve(*town, **GUESS, counts=counts, fit="model", holdout=0.25)
    is_held = first.counts["held_out"].to_numpy()
    assert is_held.sum() == pytest.approx(50, abs=2)
    assert first.counts.groupby("source_id")["held_out"].nunique().max() == 1
    other = counts.assign(count=counts["count"] * np.where(is_held, 1.5, 1))
    second = wardrop.solve(*town, **GUESS, counts=other, fit="model", holdout=0.25)
    assert second.summary["fitted"] == first.summary["fitted"]
    assert second.summary["holdout_rmse_percent"] > 30


def test_errors_by_kind_and_counts_that_contradict_each_other():
    ends = [(1, 3), (3, 4), (4, 5), (4, 6), (5, 2), (6, 2)]
    roads = links(*((*pair, 1) for pair in ends), road_class=["main"] * 2 + ["side"] * 4, capacity=2000)

    def judged(*values):
        counts = pd.DataFrame({"edge_id": range(1, len(values) + 1), "count": values}).dropna()
        return wardrop.assign(roads, trips((1, 2, 1000)), counts=counts, gap=1e-10)

    sound = judged(1100, 900, 400, 500)
    assert not sound.counts["contradicts"].any()
    assert not sound.summary["warnings"]
    by_class = sound.count_errors.query("by == 'road class'").set_index("kind")
    assert by_class["rmse_percent"].to_dict() == pytest.approx({"main": 10, "side": 100 * np.sqrt(5000) / 450})
    assert by_class["bias_percent"].to_dict() == pytest.approx({"main": 0, "side": 100 / 9}, abs=1e-6)
    assert sound.count_errors.query("by == 'volume'")["counts"].sum() == 4
    assert judged(1000, 2000, 500).counts["contradicts"].tolist() == [True, True, False]
    assert judged(3000, None, 500, 500).counts["contradicts"].all()
    assert "contradict" in said(judged(100, None, 900))


def test_doubts_and_limits(town):
    few = pd.DataFrame({"edge_id": [1, 2, 3], "count": [900, 700, 500]})
    result = wardrop.solve(triangle(capacity=5000), totals(), counts=few, fit="model", close_links=[5])
    assert all(words in said(result) for words in ("too few counts", "changed network", "--count-scale", "--holdout"))
    cut = wardrop.solve(*town, **GUESS, counts=few, fit="totals", max_seconds=0.02)
    assert not cut.converged
    assert "The fit stopped at the time limit" in said(cut)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fit": "model", "counts": None}, "needs counts"),
        ({"fit": "matrix"}, "there is none"),
        ({"fit": "model", "model": "stable-dynamics"}, "Fit with --model beckmann"),
        ({"fit": "model", "mean_trip_time": 3}, "Use one"),
        ({"fit": "model", "solver": "ustm"}, "--solver bush"),
        ({"fit": "model", "counts": pd.DataFrame({"edge_id": [1], "count": [0]})}, "no count above 0"),
    ],
)
def test_refusals(options, words):
    counts = pd.DataFrame({"edge_id": [1], "count": [10]})
    assert words in refusal(wardrop.solve, triangle(), totals(), **{"counts": counts, **options})


def test_a_sweep_does_not_fit_each_scenario():
    job = wardrop.job("solve", network=triangle(), zones=totals(), count_field="capacity", fit="model")
    assert "fitted job" in refusal(wardrop.sweep, job, {"demand_scale": [1, 2]})


def test_roanoke_predicts_unseen_counts_better_than_the_agency_even_with_mistyped_ones(data):
    folder, tool = data / "real" / "roanoke", runpy.run_path(str(ROOT / "tools" / "roanoke.py"))
    to_fit, known = tool["halves"](folder, 0)
    fit, unseen = tool["study"](folder, to_fit, known)
    daily = fit.links.groupby("source_id")["flow"].sum()[known["link_id"]].to_numpy() / 0.09
    assert fit.converged
    assert rmse(daily, known["count"]) == pytest.approx(unseen.summary["holdout_rmse_percent"])
    assert rmse(daily, known["count"]) < rmse(known["agency_model"], known["count"]) - 3

    misled = tool["study"](folder, tool["mistyped"](to_fit, 0), known)[1]
    assert misled.summary["rmse_percent"] == pytest.approx(unseen.summary["rmse_percent"], abs=1)
