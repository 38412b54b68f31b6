"""A fit that can be trusted: it survives bad counts, finds its level, and says what it does not know."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from kit import links, said, trips
from scipy import stats
from scipy.optimize import minimize_scalar

import wardrop
from wardrop.core.analysis.fit.errors import rough_errors

pytestmark = pytest.mark.slow

TRUTH = {"productions": "0.9 * productions", "attractions": "attractions", "gamma": 0.17}
GUESS = {**TRUTH, "productions": "0.6 * productions", "gamma": 0.1}


@pytest.fixture(scope="module")
def truth(city):
    found = wardrop.solve(*city, **TRUTH).links
    return found[~found["connector"] & (found["flow"] > 50)].rename(columns={"flow": "count"})[["edge_id", "count"]]


def error_of(result, counts):
    flow = result.links.set_index("edge_id")["flow"][counts["edge_id"]].to_numpy()
    return 100 * np.sqrt(np.mean((flow - counts["count"]) ** 2)) / counts["count"].mean()


def test_the_misfit_is_student_s_at_its_best_scale():
    random = np.random.default_rng(0)
    observed = random.uniform(100, 2000, 40)

    def by_scipy(modelled):
        def at_scale(scale):
            return -stats.t.logpdf(modelled - observed, 4, scale=scale).sum()

        return minimize_scalar(at_scale, bounds=(1, 1000), method="bounded").fun

    near, far = (observed + random.normal(0, noise, 40) for noise in (50, 200))
    errors = rough_errors(observed)._replace(least_scale=0)
    rise = errors.misfit(far).value - errors.misfit(near).value
    assert rise == pytest.approx(by_scipy(far) - by_scipy(near))


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize("fit", ["model", "totals", "matrix"])
def test_a_mistyped_count_is_named_and_moves_nothing(city, truth, fit, factor):
    counts = truth.iloc[::5].assign(count_id=lambda table: "S" + table["edge_id"].astype(str))
    wrong = counts["count"].idxmax()
    mistyped = counts.assign(count=counts["count"].mask(counts.index == wrong, factor * counts["count"]))
    if fit == "matrix":
        run = functools.partial(wardrop.assign, city[0], wardrop.solve(*city, **GUESS).matrix(), city[1])
    else:
        run = functools.partial(wardrop.solve, *city, **GUESS)
    result, without = (run(counts=table, fit=fit) for table in (mistyped, counts.drop(wrong)))
    assert error_of(result, truth) < error_of(without, truth) + 1
    assert result.counts.query("distrusted")["count_id"].tolist() == [counts["count_id"][wrong]]
    assert f"gave them next to no weight: {counts['count_id'][wrong]} (" in said(result)


def test_a_seed_of_ones_reaches_the_counts(data):
    network = data / "SiouxFalls_net.tntp"
    truth = wardrop.assign(network, data / "SiouxFalls_trips.tntp")
    counts = truth.links[["edge_id"]].assign(count=truth.links["flow"])
    result = wardrop.assign(network, truth.matrix() * 0 + 1 - np.eye(24), counts=counts, fit="matrix")
    assert result.summary["rmse_percent"] < 5
    assert "far from the counts" not in said(result)


def test_weights_of_the_wrong_order_reach_the_counts(city, truth):
    result = wardrop.solve(*city, **{**GUESS, "productions": "0.001 * productions"}, counts=truth[::5], fit="model")
    assert error_of(result, truth) < 0.5


def test_a_fit_that_ends_far_from_the_counts_says_so(city, truth):
    scrambled = truth.assign(count=np.random.default_rng(0).permutation(truth["count"]))
    assert "far from the counts" in said(wardrop.solve(*city, **GUESS, counts=scrambled[::5], fit="model"))


def test_ranges_match_the_scatter_of_fits_to_noisy_counts(city, truth):
    counts, fits = truth[::5], []
    for seed in range(12):
        noise = np.random.default_rng(seed).normal(0, 2 * np.sqrt(counts["count"]))
        fit = wardrop.solve(*city, **GUESS, counts=counts.assign(count=counts["count"] + noise), fit="model")
        fits.append(fit.fit_values.iloc[:2].assign(true=[0.17, 0.9]))
    for _, values in pd.concat(fits).groupby("value"):
        assert values.eval("low < true < high").sum() >= 9
        assert values["settled"].all()
        assert 0.5 < ((values["high"] - values["low"]) / 3.92).mean() / values["fitted"].std() < 2


def test_a_weight_that_no_count_sees_is_not_settled():
    roads = links((1, 3, 10), (2, 3, 10), link_id=[1, 2], capacity=2000)
    zones = pd.DataFrame({"zone_id": [1, 2, 3], "flats": [1000, 0, 0], "houses": [0, 1000, 0], "jobs": [0, 0, 1]})
    ends = {"productions": "0.5 * flats + 0.5 * houses", "attractions": "jobs", "intrazonal": "exclude"}
    result = wardrop.solve(roads, zones, **ends, counts=pd.DataFrame({"link_id": [1], "count": [520]}), fit="model")
    settled = result.fit_values.set_index("value")["settled"]
    assert settled["weight of flats in productions"]
    assert not settled["weight of houses in productions"]
    assert "do not settle γ, weight of houses" in said(result)


def test_a_matrix_s_total_is_settled_only_if_its_trips_are_counted():
    roads = links((1, 2, 5), (3, 4, 5), link_id=[1, 2], capacity=3000)

    def total(counted):
        counts = pd.DataFrame({"link_id": [counted], "count": [{1: 1000, 2: 10}[counted]]})
        return wardrop.assign(roads, trips((1, 2, 1000), (3, 4, 10)), counts=counts, fit="matrix").fit_values.iloc[0]

    assert total(1)["settled"]
    assert total(1)["high"] < 1030
    assert not total(2)["settled"]
    assert total(2)["high"] > 2000


def test_fitted_and_unseen_counts_stay_apart_when_the_job_is_run_again(city, truth):
    fitted, unseen = truth[:200:5], truth[200::5]
    job = wardrop.solve(*city, **GUESS, counts=fitted, fit="model").fitted_job()
    again = wardrop.run(job)
    assert again.summary["holdout_counts"] == 0
    assert set(again.count_validation["sample"]) == {"fitted"}

    # A share that is set afterwards cannot make a fitted count unseen.
    both = {**job.inputs, "counts": pd.concat([fitted, unseen])[::-1]}
    mixed = wardrop.run(replace(job, inputs=both, options=replace(job.options, holdout=0.5)))
    assert mixed.counts["held_out"].tolist() == [True] * len(unseen) + [False] * len(fitted)
    cases = mixed.count_validation.query("criterion == 'All: GEH below 5'").set_index("sample")["cases"]
    assert cases.to_dict() == {"fitted": len(fitted), "unseen": len(unseen)}
