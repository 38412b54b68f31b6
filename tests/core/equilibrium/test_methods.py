"""Every model with every solver, toll and demand, and any three of those and the path and distribution methods."""

import functools
import itertools

import numpy as np
import pytest
from covering import covering_set
from kit import assert_equilibrium, links, refusal, trips

import wardrop
from wardrop.core.spec.options import OPTIONS

ROADS = links(
    *[(1, 2, 1.5), (2, 1, 2), (1, 3, 3), (3, 1, 3), (2, 3, 1.7), (3, 2, 4)],
    capacity=[150, 100, 75, 100, 150, 100],
    toll=[0, 0, 0.1, 0, 0, 0],
)
MATRIX = trips((1, 2, 30), (1, 3, 120), (2, 3, 20), (2, 1, 30), (3, 1, 10), (3, 2, 25))
NAMES = ("model", "solver", "tolls")
CASES = [
    case
    for case in itertools.product(*(OPTIONS[name].choices for name in NAMES), [False, True])
    if case[:2] != ("stable-dynamics", "frank-wolfe") and (case[2] != "best" or case[:2] == ("beckmann", "bush"))
]
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case)))


@functools.cache
def run(case, **options):
    options.update(zip(NAMES, case), through_zones=True, intrazonal="exclude")
    return wardrop.solve(ROADS, totals_from=MATRIX, **options) if case[3] else wardrop.assign(ROADS, MATRIX, **options)


@every_case
def test_each_model_solver_and_toll_reaches_an_equilibrium(case):
    model, solver, tolls, two_stage = case
    gap = 1e-9 if solver == "bush" else 1e-2
    result = run(case, gap=gap)
    assert result.converged
    assert result.convergence["duality_gap"].notna().all() == (solver != "bush")
    assert_equilibrium(result, 1.02 * gap, 0.1 if two_stage else None)
    found = result.links
    assert (found["toll"].max() > 0) == (tolls != "none")
    if model == "beckmann":
        np.testing.assert_allclose(found["delay"], 0.15 * ROADS["free_flow_time"] * found["vc_ratio"] ** 4)
    else:
        idle_queues = (found["queue_delay"] * (found["capacity"] - found["flow"]).abs()).sum()
        assert found["vc_ratio"].max() <= 1 + gap
        assert idle_queues <= gap * (found["flow"] * found["cost"]).sum()


def with_other_methods():
    """Yield each case with each pair of methods that can change it. A given matrix is never balanced."""
    methods = itertools.product(OPTIONS["paths"].choices, OPTIONS["distribution"].choices)
    for case, (paths, distribution) in itertools.product(CASES, methods):
        is_two_stage = case[3]
        if (paths, distribution) != ("auto", "sinkhorn") and (is_two_stage or distribution == "sinkhorn"):
            yield *case, paths, distribution


@pytest.mark.parametrize("choices", covering_set(with_other_methods(), 3), ids=lambda each: "-".join(map(str, each)))
def test_path_and_distribution_methods_leave_the_answer_alone(choices):
    case = choices[:4]
    paths, distribution = choices[4:]
    limit = {"gap": 1e-10} if case[1] == "bush" else {"gap": 1e-6, "max_iterations": 4}
    found, usual = run(case, paths=paths, distribution=distribution, **limit), run(case, **limit)
    np.testing.assert_allclose(found.links[["flow", "cost"]], usual.links[["flow", "cost"]], atol=1e-4)
    np.testing.assert_allclose(found.od["trips"], usual.od["trips"], atol=1e-4)


def test_frank_wolfe_refuses_stable_dynamics():
    assert "hard capacity" in refusal(run, ("stable-dynamics", "frank-wolfe", "none", False))
