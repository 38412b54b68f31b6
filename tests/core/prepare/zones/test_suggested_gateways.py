"""The main roads that leave a network, and the flows that are suggested for them."""

import numpy as np
import pytest
import shapely
from kit import ORIGIN, layer, points, refusal

import wardrop

RING = [[(0, 0), (2000, 0)], [(2000, 0), (2000, 2000)], [(2000, 2000), (0, 2000)], [(0, 2000), (0, 0)]]


def town(*rows):
    """Return a ring of streets with a cul-de-sac at each corner, and these roads: a line, class, one-way and name."""
    spurs = [[(x, y), (2 * x - 1000, 2 * y - 1000)] for x in (0, 2000) for y in (0, 2000)]
    lines, kinds, oneway, names = zip(*((line, "residential", "no", None) for line in RING + spurs), *rows)
    return layer(list(lines), highway=kinds, oneway=oneway, name=names, link_id=range(1, len(lines) + 1))


WEST = [
    ([(0, 0), (-700, 0)], "primary", "no", "West Road"),
    ([(-700, 0), (-1500, 0)], "primary", "no", "West Road"),
    ([(-700, 0), (-700, 300)], "residential", "no", "Mill Lane"),
]
# The way out runs a kilometre further than the way in.
EAST = [
    ([(2000, 0), (2500, 980), (5000, 980)], "motorway", "yes", "M9"),
    ([(4000, 1020), (2500, 1020), (2000, 2000)], "motorway", "yes", "M9"),
]


def test_each_main_road_is_suggested_once_with_a_share_of_its_capacity():
    found = wardrop.prepare(town(*WEST, *EAST)).suggested_gateways
    assert found[["rank", "name", "inflow", "outflow"]].to_numpy().tolist() == [
        [1, "M9", 1000, 1000],
        [2, "West Road", 500, 500],
    ]
    assert (shapely.get_coordinates(found.geometry) - ORIGIN).tolist() == [[4000, 1020], [-1500, 0]]
    assert set(found["basis"]) == {"25% of capacity, a planning figure"}
    result = wardrop.solve(town(*WEST, *EAST), points([(0, 1000), (2000, 1000)], productions=3000), gateways=found)
    assert result.links.query("name == 'M9'")["flow"].tolist() == pytest.approx([1000, 1000])


def test_a_road_through_a_small_town_has_two_gateways():
    through = [([(x, 0), (x + 700 * side, 0)], "primary", "no", "High Street") for x, side in ((0, -1), (2000, 1))]
    roads = town(*through)
    roads.loc[0, ["highway", "name"]] = "primary", "High Street"
    assert len(wardrop.prepare(roads.drop(index=[4, 5, 6, 7])).suggested_gateways) == 2


def test_lesser_roads_are_left_out_where_there_are_enough_greater_ones():
    def spokes(kinds):
        angles = np.linspace(0, 2 * np.pi, len(kinds), endpoint=False)
        ends = 1000 + 9000 * np.column_stack([np.cos(angles), np.sin(angles)])
        roads = town(*(([(0, 0), tuple(end)], kind, "no", None) for end, kind in zip(ends, kinds)))
        return wardrop.prepare(roads).suggested_gateways["road_class"].tolist()

    assert spokes(["secondary", "trunk"] * 8) == ["trunk"] * 8
    assert spokes(["secondary", "trunk", "tertiary"] * 2) == ["trunk"] * 2 + ["secondary"] * 2


def test_a_count_on_the_road_gives_its_flows():
    places = [shapely.Point(-300, 5), shapely.Point(-700, 200), shapely.Point(3000, 975), shapely.Point(3000, 1025)]
    counts = layer(places, count_id=list("abcd"), count=[8000, 100, 15_000, 12_000], direction=["", "", "E", "W"])
    found = wardrop.prepare(town(*WEST, *EAST), counts=counts, count_scale=0.1).suggested_gateways
    assert found[["inflow", "outflow"]].to_numpy().tolist() == [[1200, 1500], [400, 400]]
    assert found["basis"].iloc[1] == "count a"
    daily = counts.assign(count=counts["count"] * 2)
    assert "Give --count-scale" in refusal(wardrop.prepare, town(*WEST, *EAST), counts=daily)


@pytest.mark.parametrize(
    ("network", "least", "most"),
    [("rutland/rutland.osm.pbf", 7, 12), ("porto_alegre/poa_osm.pbf", 8, 20), ("cambridgeshire/roads.zip", 15, 30)],
)
def test_real_networks_get_a_few_main_roads(data, network, least, most):
    found = wardrop.prepare(data / "real" / network).suggested_gateways
    assert least <= len(found) <= most
    assert set(found["road_class"]) <= {"motorway", "trunk", "primary", "secondary"}
