"""Gateways: where they join the roads, and what becomes of their flows."""

import numpy as np
import pandas as pd
import pytest
import shapely
from kit import layer, links, plain_gravity, points, refusal, said, totals, triangle

import wardrop

SPURS = links(*((a, b, 5) for node in (1, 2, 3) for a, b in ((node, node + 10), (node + 10, node))))
ROADS = pd.concat([triangle(), SPURS], ignore_index=True).assign(b=0)
GATEWAYS = pd.DataFrame({"node_id": [11, 12, 13], "inflow": [50, 30, 20], "outflow": [10, 30, 20]})
EXACT = {"gap": 1e-10, "through_zones": True}


def town():
    """Return a square of streets. A divided motorway passes it to the east, and a main road leaves to the west."""
    corners = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]
    streets = [[start, end] for start, end in zip(corners, corners[1:] + corners[:1])]
    rows = [
        *((line, "residential", "no") for line in [*streets, [(0, 1000), (0, 2500)], [(1000, 0), (4000, 30)]]),
        ([(0, 0), (-3000, 0)], "primary", "no"),
        ([(4000, 1000), (2000, 1000), (1000, 1000)], "motorway", "yes"),
        ([(1000, 0), (2000, 940), (4000, 940)], "motorway", "yes"),
    ]
    lines, kinds, oneway = zip(*rows)
    return layer(list(lines), highway=kinds, oneway=oneway, link_id=range(1, len(rows) + 1))


@pytest.mark.parametrize("balance", ["productions", "attractions", "mean"])
def test_flows_are_kept_and_none_stays_at_its_gateway(balance):
    result = wardrop.solve(ROADS, totals(), gateways=GATEWAYS, balance=balance, demand_scale=2, **EXACT)
    trips, costs = result.matrix().to_numpy(), result.matrix("cost").fillna(np.inf).to_numpy()
    assert trips.sum(axis=1)[3:] == pytest.approx([100, 60, 40])
    assert trips.sum(axis=0)[3:] == pytest.approx([20, 60, 40])
    assert trips.sum() == pytest.approx({"productions": 600, "attractions": 520, "mean": 560}[balance])
    assert trips.diagonal()[:3].all()
    assert not trips.diagonal()[3:].any()
    assert trips == pytest.approx(plain_gravity(costs, 0.1, trips.sum(axis=1), trips.sum(axis=0)))
    assert result.zones["zone_id"][result.zones["gateway"]].tolist() == [11, 12, 13]
    assert "user_class" not in result.od


def test_through_traffic_and_the_gamma_of_outside_trips():
    result = wardrop.solve(ROADS, totals(), gateways=GATEWAYS, through_share=0.5, outside_gamma=0.3, **EXACT)
    trips = result.matrix().to_numpy()
    assert trips[3:, 3:].sum() == pytest.approx(30)
    assert trips.sum(axis=1) == pytest.approx([120, 60, 20, 50, 30, 20])
    assert trips.sum(axis=0)[3:] == pytest.approx([10, 30, 20])
    assert result.summary["gamma"] == 0.1
    for part, gamma in (("inside", 0.1), ("inbound", 0.3), ("outbound", 0.3)):
        own, costs = (result.matrix(f"{name}_{part}").fillna(np.inf).to_numpy() for name in ("trips", "cost"))
        assert own == pytest.approx(plain_gravity(costs, gamma, own.sum(axis=1), own.sum(axis=0)))
    none = wardrop.solve(ROADS, totals(), gateways=GATEWAYS.assign(through_share=0), **EXACT)
    assert not none.matrix().to_numpy()[3:, 3:].any()
    assert "flow_through" not in none.links


def test_classes_with_totals_share_the_flows():
    freight = pd.DataFrame({"origin": [11], "destination": [2], "trips": [7]})
    classes = [{"name": "cars", "share": 0.9}, {"name": "vans", "share": 0.3}, {"name": "freight", "trips": freight}]
    result = wardrop.solve(ROADS, totals(), gateways=GATEWAYS, user_classes=classes, **EXACT)
    assert [result.matrix(f"trips_{row['name']}").loc[11].sum() for row in classes] == pytest.approx([37.5, 12.5, 7])


def test_a_gateway_at_a_junction_does_not_close_it():
    zones = totals().iloc[:2].assign(node_id=[11, 12])
    gateway = pd.DataFrame({"node_id": [1], "inflow": [5], "outflow": [5]})
    result = wardrop.solve(ROADS, zones, gateways=gateway)
    assert result.matrix("cost").iloc[0].tolist()[1:] == pytest.approx([12, 5])
    assert result.zones["zone_id"][2] == 3


@pytest.mark.parametrize("crs", ["EPSG:32631", "EPSG:4326"])
@pytest.mark.parametrize("east", [(4000, 1000), (3300, 945), (4200, 970)])
def test_a_point_joins_both_halves_of_a_motorway_and_the_end_of_a_main_road(east, crs):
    gateways = layer(list(shapely.points([east, (-900, 20)])), inflow=[300, 100], outflow=[250, 150]).to_crs(crs)
    result = wardrop.solve(
        town(), points([(400, 100), (600, 900)], productions=500, attractions=500), gateways=gateways
    )
    flow = result.links.dropna(subset="source_id").groupby(["source_id", "source_direction"])["flow"].min()
    assert flow[[(8, "ab"), (9, "ab"), (7, "ba"), (7, "ab")]].tolist() == pytest.approx([300, 250, 100, 150], rel=1e-5)


def test_among_polygons_a_result_with_gateways_is_stored_whole(city, tmp_path):
    roads, zones = city
    end = shapely.get_point(roads.geometry[roads["name"] == "East Avenue"].iloc[-1], -1)
    gateways = zones.iloc[:1][["geometry"]].set_geometry([end]).assign(name="East", inflow=500, outflow=400)
    wardrop.solve(roads, zones, gateways=gateways).save(tmp_path / "r.gpkg")
    last = wardrop.read_result(tmp_path / "r.gpkg").zones.iloc[-1]
    assert (last["zone_id"], last["name"], last["productions"]) == (41, "East", pytest.approx(500))
    assert last.geometry.contains(end)


def test_main_roads_that_leave_are_suggested():
    found = wardrop.prepare(town()).suggested_gateways
    places = shapely.get_coordinates(found.geometry) - [500_000, 5_000_000]
    assert places[:, 0].tolist() == [4000, -3000]
    assert places[0, 1] > 900
    assert found["inflow"].tolist() == [1000, 500]
    assert "suggested_gateways" not in wardrop.prepare(town().assign(connector=True)).tables


@pytest.mark.parametrize(
    ("gateways", "options", "words"),
    [
        (GATEWAYS.assign(node_id=[11, 12, 99]), {}, "no node of the roads"),
        (GATEWAYS.assign(node_id=[11, 12, 12]), {}, "another external station"),
        (GATEWAYS.drop(columns="outflow"), {}, "no field for the outflow"),
        (GATEWAYS.drop(columns="node_id"), {}, "no place on the roads"),
        (GATEWAYS.assign(inflow=[1, None, 2]), {}, "is empty"),
        (GATEWAYS.assign(outflow=900), {}, "for one period"),
        (GATEWAYS.assign(inflow=900, outflow=900), {"through_share": 0.1}, "Raise --through-share"),
        (GATEWAYS, {"outside_gamma": 0.05}, "--through-share"),
        (None, {"through_share": 0.2}, "there are none"),
    ],
)
def test_refusals(gateways, options, words):
    assert words in refusal(wardrop.solve, ROADS, totals(), gateways=gateways, **options, **EXACT)


def test_a_point_far_from_any_road_is_refused_and_one_on_a_road_is_named():
    zones = points([(400, 100), (600, 900)])
    far, near = (layer([shapely.Point(-2000, y)], inflow=10, outflow=10) for y in (700, 70))
    assert "no road within 500 m" in refusal(wardrop.solve, town(), zones, gateways=far)
    assert "3 on road 7" in said(wardrop.solve(town(), zones, gateways=near))


@pytest.mark.parametrize("through_share", [None, 0.3])
def test_a_gateway_on_each_carriageway_is_one_gateway(through_share):
    zones = points([(400, 100), (600, 900)], productions=500, attractions=500)
    one = layer(list(shapely.points([(4000, 1000), (-3000, 0)])), inflow=[300, 100], outflow=[250, 150])
    places = shapely.points([(4000, 1000), (-3000, 0), (4000, 940)])
    two = layer(list(places), inflow=[300, 100, 0], outflow=[0, 150, 250])
    flows = [
        wardrop.solve(town(), zones, gateways=each, through_share=through_share, gap=1e-10).links["flow"][:16]
        for each in (one, two)
    ]
    assert flows[1].tolist() == pytest.approx(flows[0].tolist(), abs=1e-5)


def test_carriageways_that_end_at_nodes_of_their_own():
    roads = town().assign(from_node=[1, 2, 3, 4, 4, 2, 1, 8, 2], to_node=[2, 3, 4, 1, 5, 6, 7, 3, 9])
    zones = points([(400, 100), (600, 900)], productions=500, attractions=500, zone_id=[21, 22])
    gateways = pd.DataFrame({"node_id": [9, 8], "inflow": [0, 300], "outflow": [300, 0]})
    result = wardrop.solve(roads, zones, gateways=gateways)
    assert result.links.set_index("source_id")["flow"][[8, 9]].tolist() == pytest.approx([300, 300], rel=1e-5)
    assert not result.matrix().loc[[8, 9], [8, 9]].to_numpy().any()


def test_two_gateways_with_both_flows_on_one_road_are_doubted():
    gateways = layer(list(shapely.points([(4000, 1000), (4000, 940)])), inflow=100, outflow=100)
    result = wardrop.solve(town(), points([(400, 100), (600, 900)], productions=500), gateways=gateways)
    assert any("turn round" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("inflow", "outflow", "passing"),
    [([50, 45], [50, 45], [[0, 9], [9, 0]]), ([50, 25], [20, 55], [[0, 10], [4, 0]])],
)
def test_through_traffic_of_two_gateways_whose_flows_do_not_mirror(inflow, outflow, passing):
    gateways = GATEWAYS.iloc[:2].assign(inflow=inflow, outflow=outflow, through_share="20%")
    trips = wardrop.solve(ROADS, totals(), gateways=gateways, **EXACT).matrix().to_numpy()
    assert trips[3:, 3:] == pytest.approx(np.array(passing))
    assert trips.sum(axis=1)[3:] == pytest.approx(inflow)
    assert trips.sum(axis=0)[3:] == pytest.approx(outflow)


def test_one_gateway_with_more_through_traffic_than_the_others_can_take():
    gateways = GATEWAYS.assign(inflow=[50, 5, 5], outflow=[50, 5, 5])
    result = wardrop.solve(ROADS, totals(), gateways=gateways, through_share=0.5, **EXACT)
    assert result.converged
    assert result.matrix("trips_through").loc[[12, 13]].sum(axis=1).tolist() == pytest.approx([2.5, 2.5])
    assert result.matrix().loc[11].sum() == pytest.approx(50)
    assert "the shares ask for 30 trips" in "".join(result.summary["warnings"])
