"""Tolls, on Braess's network and against a general optimiser."""

import numpy as np
import pytest
from kit import braess, links, refusal, said, trips
from scipy.optimize import minimize_scalar

import wardrop

SIX = trips((1, 2, 6))


@pytest.mark.parametrize("tolls", ["marginal", "fixed"])
def test_braess_falls_from_92_to_83(tolls):
    result = wardrop.assign(braess(), SIX, tolls=tolls, value_of_time=30, gap=1e-12)
    summary = result.summary
    assert (summary["untolled_mean_trip_time"], summary["mean_trip_time"]) == pytest.approx((92, 83))
    np.testing.assert_allclose(result.links["toll"], [30, 3, 3, 0, 30], atol=1e-7)
    assert (summary["revenue"], summary["revenue_money"]) == pytest.approx((198, 99))
    assert (summary["untolled_links_over_capacity"], summary["links_over_capacity"]) == (5, 4)
    assert (summary["untolled_worst_vc_ratio"], summary["worst_vc_ratio"]) == pytest.approx((4, 3))
    assert "No tolls" in repr(result)


def test_marginal_tolls_minimise_total_time():
    best = minimize_scalar(
        lambda x: 10 * x * (1 + 0.15 * (x / 100) ** 4) + 15 * (250 - x) * (1 + 0.15 * (2.5 - x / 100) ** 4), (0, 250)
    )
    result = wardrop.assign(links((1, 2, 10), (1, 2, 15)), trips((1, 2, 250)), tolls="marginal", gap=1e-12)
    assert result.summary["total_travel_time"] == pytest.approx(best.fun, rel=1e-10)


def test_fixed_reproduces_marginal_two_stage_by_solving_again(city):
    marginal, fixed = (wardrop.solve(*city, tolls=tolls, gap=1e-11) for tolls in ("marginal", "fixed"))
    assert fixed.convergence["stage"].unique().tolist() == ["untolled", "optimum", "tolled"]
    np.testing.assert_allclose(fixed.links["flow"], marginal.links["flow"], atol=1e-3)


def test_a_toll_field_is_converted_by_the_value_of_time():
    # Two of the six use the middle link when it is free. Each 6.5 minutes of toll turns one away.
    table = braess().assign(price=[0, 0, 0, 1.3, None])
    result = wardrop.assign(table, SIX, tolls="field", toll_field="price", value_of_time=12, gap=1e-12)
    assert result.links.loc[3, ["flow", "toll", "toll_money"]].tolist() == pytest.approx([1, 6.5, 1.3])
    doubled = wardrop.assign(table, SIX, tolls="field", toll_field="price", value_of_time=12, toll_scale=2, gap=1e-12)
    assert doubled.summary["mean_trip_time"] == pytest.approx(83)
    assert "no field for tolls" in refusal(wardrop.assign, table, SIX, tolls="field")


def test_tolls_on_chosen_links_say_that_they_are_no_optimum():
    result = wardrop.assign(braess(), SIX, tolls="marginal", toll_links=[3], gap=1e-12)
    assert result.links["flow"][3] == pytest.approx(13 / 7.5)
    assert (result.links["toll"] > 0).tolist() == [False, False, False, True, False]
    assert "not an optimum" in said(result)


@pytest.mark.parametrize("tolls", ["marginal", "fixed"])
def test_with_stable_dynamics_the_toll_is_the_queue(tolls):
    result = wardrop.assign(
        links((1, 2, 1), (1, 2, 3)), trips((1, 2, 150)), model="stable-dynamics", tolls=tolls, gap=1e-10
    )
    np.testing.assert_allclose(
        result.links[["flow", "time", "toll", "untolled_time"]], [[100, 1, 2, 3], [50, 3, 0, 3]], atol=1e-7
    )
