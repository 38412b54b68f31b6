"""Tolls, on Braess's network and against a general optimiser."""

import numpy as np
import pytest
from kit import braess, layer, links, points, refusal, said, trips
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
    assert fixed.convergence["stage"].unique().tolist() == ["untolled", "optimum", "tolled", "most likely routes"]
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


def two_roads(**fields):
    """Return 200 trips on two roads whose times are 10 + x / 10 and 15 + y / 10."""
    return links((1, 2, 10), (1, 2, 15), capacity=[100, 150], b=1, power=1, **fields), trips((1, 2, 200))


@pytest.mark.parametrize(("chosen", "toll"), [([], [4, 1]), ([0], [4, 0]), ([1], [0, 1])])
def test_field_tolls_are_charged_on_the_chosen_links_alone(chosen, toll):
    result = wardrop.assign(*two_roads(toll=[4, 1]), tolls="field", toll_links=chosen, gap=1e-12)
    assert result.links["toll"].tolist() == toll
    assert result.links["flow"][0] == pytest.approx(125 - 5 * (toll[0] - toll[1]))


@pytest.mark.parametrize("scale", [0, 0.5, 1, 2])
@pytest.mark.parametrize("existing", [0, 2])
def test_fixed_tolls_are_scaled_and_come_once_on_top_of_an_existing_toll(existing, scale):
    # At the optimum, 10 + existing + x / 5 = 15 + y / 5, and each toll is the flow over 10.
    best = 112.5 - 2.5 * existing
    toll = [existing + scale * best / 10, scale * (200 - best) / 10]
    result = wardrop.assign(*two_roads(toll=[existing, 0]), toll_factor=1, tolls="fixed", toll_scale=scale, gap=1e-12)
    np.testing.assert_allclose(result.links["toll"], toll)
    assert result.links["flow"][0] == pytest.approx(125 - 5 * (toll[0] - toll[1]))


@pytest.mark.parametrize(("tolls", "scale"), [("marginal", 1), ("fixed", 1), ("fixed", 0.25)])
def test_a_queue_becomes_a_toll_on_the_chosen_links_alone(tolls, scale):
    table = links((1, 2, 1), (1, 2, 3), (1, 2, 7))
    options = {"model": "stable-dynamics", "tolls": tolls, "toll_scale": scale, "toll_links": [1], "gap": 1e-10}
    expected = [[100, 0, 6], [100, 4 * scale, 4 - 4 * scale], [50, 0, 0]]
    result = wardrop.assign(table, trips((1, 2, 250)), **options)
    np.testing.assert_allclose(result.links[["flow", "toll", "queue_delay"]], expected, atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [{}, {"tolls": "field", "toll_field": "price", "toll_links": [2]}, {"toll_factor": 5, "toll_field": "price"}],
)
def test_one_roads_toll_can_be_set(options):
    # The field's own toll on that road would turn everybody away.
    table = braess().assign(price=[0, 0, 0, 50, 0])
    result = wardrop.assign(table, SIX, link_toll={"3": 1.3}, value_of_time=12, gap=1e-12, **options)
    assert result.links["toll"].tolist() == pytest.approx([0, 0, 0, 6.5, 0])
    assert result.links.loc[3, "flow"] == pytest.approx(1)


def test_a_roads_own_toll_leaves_the_toll_field_uncharged_and_is_paid_once():
    roads = layer(
        [[(0, 0), (1000, 0), (4000, 0)], [(1000, 0), (1000, 500)]],
        link_id=[7, 8],
        toll=[0, 9],
        speed=60,
        capacity=1e9,
    )
    zones = points([(0, 0), (4000, 0)], zone_id=[1, 2], productions=[10, 0], attractions=[0, 10])
    result = wardrop.solve(roads, zones, link_toll="7:ab=2", value_of_time=30, intrazonal="exclude")
    tolls = result.links.groupby(["source_id", "source_direction"])["toll_money"].agg(list)
    assert tolls[7, "ab"] == pytest.approx([0.5, 1.5])
    assert result.links["toll_money"].sum() == pytest.approx(2)
    assert result.summary["revenue_money"] == pytest.approx(20)
    assert "finds its own tolls" in refusal(wardrop.solve, roads, zones, link_toll="7=2", tolls="marginal")


def test_closing_the_only_tolled_road_tolls_no_other():
    result = wardrop.assign(braess(), SIX, tolls="marginal", toll_links=[3], close_links=[3], gap=1e-12)
    assert (result.summary["revenue"], result.summary["mean_trip_time"]) == pytest.approx((0, 83))
    assert result.closed_links[["edge_id", "source_id", "status"]].to_numpy().tolist() == [[4, 3, "closed"]]
