"""Sinkhorn and AAM against plain log-domain balancing, closed forms and the transport problem."""

import numpy as np
import pytest
from kit import plain_gravity
from scipy.optimize import linear_sum_assignment

from wardrop.core.distribution.aam import Aam
from wardrop.core.distribution.sinkhorn import Sinkhorn
from wardrop.core.model.workers import Workers

both = pytest.mark.parametrize("method", [Sinkhorn, Aam])


def balance(method, costs, gamma, productions, attractions, tolerance=1e-12):
    return method(productions, attractions, gamma, Workers()).balance(costs, tolerance, np.empty_like(costs))


@both
@pytest.mark.parametrize("seed", range(10))
def test_random_totals_with_empty_zones_and_barred_pairs(method, seed):
    random = np.random.default_rng(seed)
    costs, (productions, attractions) = random.uniform(1, 40, (12, 12)), random.uniform(10, 100, (2, 12))
    costs[random.random((12, 12)) < 0.1] = np.inf
    productions[0] = attractions[1] = 0
    attractions *= productions.sum() / attractions.sum()
    gamma = [0.01, 0.1, 0.5][seed % 3]
    np.testing.assert_allclose(
        balance(method, costs, gamma, productions, attractions),
        plain_gravity(costs, gamma, productions, attractions),
        atol=1e-7,
    )


@both
def test_two_zones_have_the_closed_form_even_where_exponentials_overflow(method):
    matrix = balance(method, np.array([[1.0, 6.0], [6.0, 1.0]]) + np.array([1e5, 3e4]), 0.2, np.ones(2), np.ones(2))
    assert matrix[0, 0] == pytest.approx(1 / (1 + np.exp(-0.2 * 5)), rel=1e-9)


@both
@pytest.mark.slow
def test_a_very_large_gamma_approaches_the_cheapest_assignment(method):
    costs = np.random.default_rng(1).uniform(0, 100, (8, 8))
    matrix = balance(method, costs, 20.0, np.ones(8), np.ones(8), 1e-5)
    assert (matrix * costs).sum() == pytest.approx(costs[linear_sum_assignment(costs)].sum(), rel=1e-3)
