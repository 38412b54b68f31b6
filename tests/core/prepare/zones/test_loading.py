"""Connectors that are spread over a zone's streets, and overloads that come from a zone's loading."""

import json

import numpy as np
import pytest
import shapely
from kit import layer, points, trips
from towns import street_grid

import wardrop

ESTATE = layer(
    [shapely.box(0, 0, 560, 560), shapely.box(640, 640, 1200, 1200)], zone_id=[1, 2], productions=3000, attractions=3000
)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return street_grid(8).write(tmp_path_factory.mktemp("town") / "map.osm")


def connectors(result):
    return result.links[result.links["connector"]]


def test_a_zone_s_traffic_is_spread_over_more_streets(grid):
    nearest, spread = (wardrop.solve(grid, ESTATE, intrazonal="exclude", connectors=count) for count in (3, None))
    assert len(connectors(nearest)) == 12 < len(connectors(spread)) <= 36
    assert set(connectors(nearest).geometry.to_wkt()) < set(connectors(spread).geometry.to_wkt())
    assert spread.summary["total_travel_time"] < nearest.summary["total_travel_time"]


def test_connectors_depend_neither_on_trips_nor_on_other_zones(grid):
    def of_first_zone(zones, **options):
        return set(connectors(wardrop.solve(grid, zones, **options)).query("name.str.endswith(' 1')").geometry.to_wkt())

    two = points([(300, 310), (900, 910)])
    assert of_first_zone(two) == of_first_zone(points([(300, 310), (900, 910), (400, 310)]), demand_scale=30)


def test_a_job_of_the_first_format_keeps_its_connectors(grid, tmp_path):
    ESTATE.to_file(tmp_path / "zones.gpkg")
    content = {"command": "prepare", "inputs": {"network": str(grid), "zones": "zones.gpkg"}}
    counts = []
    for version in (1, 2):
        (tmp_path / "job.json").write_text(json.dumps({"format_version": version, **content}))
        # Saving it again changes its format, and not its meaning.
        wardrop.save_job(wardrop.load_job(tmp_path / "job.json"), tmp_path / "again.json")
        counts.append(len(connectors(wardrop.run(tmp_path / "again.json"))))
    assert counts[0] == 12 < counts[1]


@pytest.mark.parametrize("options", [{}, {"solver": "frank-wolfe", "gap": 1e-3}])
def test_one_zone_s_own_street_is_told_from_a_bridge_that_many_use(options):
    """Zones 1 to 3 each have a street to a bridge, and zones 4 to 6 beyond it. Only zone 1's street is too narrow."""
    west, east = ([[(end, 1000 * row), (x, 1000)] for row in range(3)] for end, x in ((0, 1000), (3000, 2000)))
    roads = layer([*west, [(1000, 1000), (2000, 1000)], *east], speed=50, capacity=[100, 500, 500, 400, 500, 500, 500])
    zones = points([(x, 1000 * row) for x in (-20, 3020) for row in range(3)])
    matrix = trips((1, 4, 200), (2, 5, 200), (3, 6, 200), (4, 1, 150))
    result = wardrop.assign(roads, matrix, zones, connectors=1, **options)
    overloaded = result.links.query("vc_ratio > 1")
    assert overloaded[["vc_ratio", "loading_overload"]].to_numpy() == pytest.approx(
        np.array([[2, 1], [1.5, 1], [1.5, 0]])
    )
    figures = [result.summary[name] for name in ("links_over_capacity", "loading_overloads", "worst_real_vc_ratio")]
    assert figures == pytest.approx([3, 2, 1.5])


def test_a_gateway_s_road_a_preload_and_a_long_road_are_real_overloads():
    lines = [[(0, 0), (1000, 0)], [(1000, 0), (2000, 0)], [(2000, 0), (6000, 0)], [(6000, 0), (10_000, 0)]]
    roads = layer(lines, speed=50, capacity=[100, 100, 40, 40], buses=[0, 120, 0, 0])
    gateway = layer([shapely.Point(0, 0)], inflow=150, outflow=0)
    zones = points([(1000, 20), (2000, 20), (10_000, 20)], productions=[1, 0, 0], attractions=50)
    links = wardrop.solve(roads, zones, gateways=gateway, connectors=1, preload_field="buses").links
    assert (links["vc_ratio"] > 1).sum() == 5
    assert not links["loading_overload"].any()


@pytest.mark.slow
def test_no_street_of_cambridgeshire_takes_three_times_its_capacity(data):
    folder = data / "real" / "cambridgeshire"
    links = wardrop.solve(folder / "roads.zip", folder / "zones.geojson", gap=1e-3, od="none").links
    assert links.query("road_class == 'residential'")["vc_ratio"].max() < 3


def test_a_polygon_s_trips_start_at_its_centre_of_gravity(grid):
    wedge = layer([shapely.Polygon([(0, 0), (600, 0), (0, 300)]), shapely.box(640, 640, 1200, 1200)], zone_id=[1, 2])
    drawn = connectors(wardrop.prepare(grid, wedge)).to_crs(wedge.crs).query("name.str.endswith(' 1')")
    assert drawn.distance(layer([shapely.Point(200, 100)]).geometry[0]).max() < 0.1
