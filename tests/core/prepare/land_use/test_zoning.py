"""The shapes of the zones, and the way from an extract to a first map."""

import json
import shlex

import geopandas as gpd
import numpy as np
import pytest
import shapely
from kit import ORIGIN, UTM, command, layer, refusal, said
from scipy.cluster.hierarchy import fcluster, linkage
from towns import street_grid

import wardrop
from wardrop.core.prepare.land_use.activity import Activity
from wardrop.core.prepare.land_use.regions import group_places


def scattered(seed, count=600):
    random = np.random.default_rng(seed)
    places = np.clip(random.normal(600, 300, (count, 2)), 0, 1200)
    return layer(list(shapely.points(places)), population=random.integers(1, 30, count), jobs=1)


@pytest.mark.parametrize("seed", range(4))
def test_zones_are_valid_and_tile_the_area_and_hold_their_loading_points(tmp_path, seed):
    random = np.random.default_rng(seed)
    extract = street_grid(8)
    for tags in ({"waterway": "river"}, {"railway": "rail"}):
        extract.way(random.uniform(-200, 1400, (4, 2)).tolist(), **tags)
    count = int(random.integers(2, 120))
    zones = wardrop.zones(extract.write(tmp_path / "map.osm"), scattered(seed), zone_count=count).zones
    assert zones["zone_id"].tolist() == list(range(1, count + 1))
    assert zones.is_valid.all()
    assert shapely.intersects_xy(zones.geometry.to_numpy(), zones["load_lon"], zones["load_lat"]).all()
    shapes = zones.to_crs(UTM).geometry
    whole = shapes.union_all(grid_size=0.05)
    assert shapes.area.sum() == pytest.approx(whole.area, rel=1e-4)
    assert whole.area == pytest.approx(shapely.Polygon(whole.exterior).area, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_groups_are_as_tight_as_those_of_scipy_s_ward(seed):
    places = np.random.default_rng(seed).normal(0, 1000, (800, 2))

    def scatter(group):
        return sum(
            ((places[group == number] - places[group == number].mean(axis=0)) ** 2).sum() for number in set(group)
        )

    ours = group_places(Activity(places, np.ones(800)), 50, np.empty(0, object), shapely.multipoints(places).envelope)
    assert len(set(ours)) == 50
    assert scatter(ours) <= 1.03 * scatter(fcluster(linkage(places, "ward"), 50, "maxclust"))


def test_zones_are_small_where_people_are_dense(tmp_path):
    x, y = np.mgrid[25:1200:50, 25:1200:50].reshape(2, -1)
    people = layer(list(shapely.points(x, y)), population=np.where(x < 600, 100, 1), jobs=0.1)
    boundary = layer([shapely.box(0, 0, 1200, 1200)])
    zones = wardrop.zones(street_grid(8).write(tmp_path / "map.osm"), people, boundary=boundary, zone_count=40).zones
    zones = zones.to_crs(UTM)
    is_dense = zones.centroid.x < ORIGIN[0] + 600
    assert is_dense.sum() > 3 * (~is_dense).sum()


@pytest.mark.parametrize(
    ("tags", "parts_zones"),
    [
        ({"waterway": "river"}, True),
        ({"railway": "rail"}, True),
        ({"highway": "motorway"}, True),
        ({"railway": "rail", "tunnel": "yes"}, False),
        ({"waterway": "stream"}, False),
    ],
)
@pytest.mark.parametrize("has_boundary", [True, False])
def test_no_zone_straddles_a_barrier(tmp_path, tags, parts_zones, has_boundary):
    course = [(-3000, -2000), (130, 190), (520, 710), (1010, 880), (4000, 3000)]
    extract = street_grid(8)
    extract.way(course, **tags)
    town = layer([shapely.box(0, 0, 1200, 1200)])
    boundary = town if has_boundary else None
    zones = wardrop.zones(extract.write(tmp_path / "map.osm"), scattered(1), boundary=boundary, zone_count=20).zones
    one_side = layer([shapely.Polygon([*course, (4000, -2000)])]).geometry[0]
    shapes = zones.to_crs(UTM).clip(town).geometry
    share = shapes.intersection(one_side).area / shapes.area
    assert (np.minimum(share, 1 - share).max() < 0.01) == parts_zones


def test_a_zone_is_loaded_where_its_people_are_until_it_is_redrawn(tmp_path):
    roads = street_grid(8).write(tmp_path / "map.osm")
    people = layer([shapely.Point(20, 30), shapely.Point(1100, 1150)], population=100, jobs=50)
    zones = wardrop.zones(roads, people).zones

    def centres(zone_layer):
        links = wardrop.prepare(roads, zone_layer).links.to_crs(UTM)
        starts = shapely.get_point(links.geometry[links["connector"] & (links["source_direction"] == "ab")], 0)
        return np.unique(shapely.get_coordinates(starts).round() - ORIGIN, axis=0).tolist()

    assert centres(zones) == centres(zones.to_crs(3857)) == [[20, 30], [1100, 1150]]
    redrawn = zones.to_crs(UTM)
    redrawn.loc[1, "geometry"] = layer([shapely.box(200, 200, 400, 400)]).geometry[0]
    assert centres(redrawn) == [[300, 300], [1100, 1150]]


def test_there_are_no_more_zones_than_places(tmp_path):
    made = wardrop.zones(street_grid(8).write(tmp_path / "map.osm"), scattered(0, 5), zone_count=50)
    assert len(made.zones) == 5
    assert "only 5 places" in "\n".join(made.summary["warnings"])


def test_an_extract_becomes_a_map_in_two_commands(tmp_path):
    street_grid(8).write(tmp_path / "my town.osm")
    layer([shapely.box(-200, -200, 1400, 1400)]).to_file(tmp_path / "border.gpkg")
    first = ["zones", "--network", "my town.osm", "--residents", 9000, "--boundary", "border.gpkg"]
    done = command(*first, "--driving-side", "left", "--output", "zones.gpkg", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    zones = gpd.read_file(tmp_path / "zones.gpkg", layer="zones")
    assert zones["population"].sum() == pytest.approx(9000)

    second = shlex.split(done.stdout.splitlines()[-1])
    done = command(*second[1:], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "This model is a sketch" in done.stdout
    assert "This model is a sketch" in (tmp_path / "zones_result.html").read_text("utf-8")
    result = wardrop.read_result(tmp_path / "zones_result.gpkg")
    assert result.zones["gateway"].sum() == 4
    assert result.summary["options"]["driving_side"] == "left"
    assert result.links.to_crs(UTM).total_bounds[0] - ORIGIN[0] == pytest.approx(-250, abs=1)


def test_a_job_that_makes_zones_can_be_saved_and_run(tmp_path):
    roads = street_grid(4).write(tmp_path / "map.osm")
    wardrop.save_job(wardrop.job("zones", network=roads, residents=500, zone_count=7), tmp_path / "job.json")
    assert json.loads((tmp_path / "job.json").read_text())["options"] == {"residents": 500, "zone_count": 7}
    assert len(wardrop.run(tmp_path / "job.json").zones) == 7
    assert "'wardrop zones' makes them" in refusal(wardrop.solve, roads)


def test_a_model_is_a_sketch_until_it_meets_counts(tmp_path):
    roads = street_grid(8).write(tmp_path / "map.osm")
    made = wardrop.zones(roads, residents=5000)
    bare = wardrop.solve(roads, made.zones)
    first_words = [step.split()[:2] for step in bare.summary["sketch"]]
    assert first_words == [
        ["Traffic", "from"],
        ["Traffic", "counts"],
        ["A", "census"],
        ["Data", "on"],
        ["Local", "trip"],
    ]

    own_rates = {"productions": "0.2 * population", "attractions": "jobs", "gateways": made.suggested_gateways}
    better = wardrop.solve(roads, wardrop.zones(roads, scattered(0)).zones, **own_rates)
    assert [step[:14] for step in better.summary["sketch"]] == ["Traffic counts"]
    assert (
        wardrop.compare(bare, wardrop.solve(roads, made.zones, growth=1.1)).summary["sketch"] == bare.summary["sketch"]
    )

    counts = bare.links.nlargest(20, "flow").query("not connector")[["edge_id", "flow"]]
    assert "sketch" not in wardrop.solve(roads, made.zones, counts=counts).summary
    fitted = wardrop.solve(roads, made.zones, counts=counts, fit="model").fitted_job()
    assert "sketch" not in wardrop.run(fitted).summary
    own_zones = made.zones[["zone_id", "population", "jobs", "geometry"]]
    assert "Local trip rates" in wardrop.solve(roads, own_zones).summary["sketch"][-1]
    assert "sketch" not in wardrop.solve(roads, own_zones, **own_rates).summary
    assert "planning figures" in said(bare)
