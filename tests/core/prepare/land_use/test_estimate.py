"""People and jobs from the map alone."""

import numpy as np
import pandas as pd
import pytest
from kit import ORIGIN, TRUE_METRE, UTM, layer, refusal, said
from towns import BLOCK, draw_town, street_grid

import wardrop

# The extracts' coordinates are rounded to a centimetre.
ROUGHLY = {"rel": 0.01}
NO_STREET_RESIDENTS = pd.DataFrame({"feature": ["highway=residential"], "quantity": "residents", "rate": 0})


def r_squared(estimated, known):
    return 1 - ((estimated - known) ** 2).sum() / ((known - known.mean()) ** 2).sum()


def sums(result):
    return result.summary["population"], result.summary["jobs"]


def with_two_houses(blocks=4):
    extract = street_grid(blocks)
    for west in (20, 470):
        extract.box(west, 10, west + 10, 20, building="house")
    return extract


@pytest.mark.parametrize("deleted", ["singly", "blocks", "east"])
def test_residents_are_found_with_half_the_buildings_deleted(tmp_path, deleted):
    scores = []
    for seed in (11, 12, 13):
        town = draw_town(tmp_path, seed, deleted)
        zones = wardrop.zones(town.path, residents=town.residents).zones
        assert zones["population"].sum() == pytest.approx(town.residents)
        scores.append(r_squared(zones["population"].to_numpy(), town.residents_in(zones)))
    assert np.median(scores) >= 0.8


@pytest.mark.parametrize(
    ("side", "tags", "residents", "jobs"),
    [
        (10, {"building": "house"}, 3.6, 0),
        (10, {"building": "yes"}, 4, 0),
        (10, {"building": "apartments"}, 9.6, 0),
        (10, {"building": "apartments", "building__levels": 10}, 24, 0),
        (10, {"building": "apartments", "height": "18.5 m"}, 14.4, 0),
        (10, {"building": "apartments", "building__levels": "many"}, 9.6, 0),
        (10, {"building": "garage"}, 0, 0),
        (4, {"building": "yes"}, 0, 0),
        (20, {"building": "office"}, 0, 42),
        (50, {"building": "yes"}, 0, 17.5),
        (10, {"building": "yes", "shop": "bakery"}, 0, 4),
        (100, {"landuse": "industrial"}, 0, 30),
        (100, {"amenity": "school"}, 0, 40),
    ],
)
def test_a_feature_adds_its_rate(tmp_path, side, tags, residents, jobs):
    no_other_jobs = pd.DataFrame({"feature": "resident", "quantity": ["jobs", "local jobs"], "rate": 0})
    rates = pd.concat([NO_STREET_RESIDENTS, no_other_jobs], ignore_index=True)
    extract = with_two_houses()
    extract.box(160, 160, 160 + side, 160 + side, **tags)
    found = sums(wardrop.zones(extract.write(tmp_path / "map.osm"), rates=rates))
    assert found == pytest.approx((7.2 + residents, jobs), **ROUGHLY)


def test_a_school_that_is_mapped_three_times_counts_once(tmp_path):
    extract = with_two_houses()
    extract.box(160, 160, 290, 290, amenity="school")
    extract.box(170, 170, 190, 190, building="yes")
    extract.point((250, 250), amenity="school")
    made = wardrop.zones(extract.write(tmp_path / "map.osm"), rates=NO_STREET_RESIDENTS)
    # The point's 40 and the building's 400 m² on two floors are already more than the grounds' 40.
    assert "mapped workplaces show 50." in said(made)
    assert made.summary["population"] == pytest.approx(7.2, **ROUGHLY)


def test_without_buildings_the_residential_streets_have_the_planning_rate(tmp_path):
    made = wardrop.zones(street_grid(4).write(tmp_path / "map.osm"))
    # Eight streets are residential, and the two main roads count where they run among those.
    residents = (8 * 200 + 2 * 150) * 4 * BLOCK * TRUE_METRE / 1000
    assert sums(made) == pytest.approx((residents, 0.45 * residents), **ROUGHLY)
    assert "estimate from the map alone" in said(made)
    assert "few workplaces" in said(made)
    assert set(made.zones["pop_basis"]) == {"estimated"}


def test_nobody_lives_in_a_wood_or_on_an_industrial_estate(tmp_path):
    extract = street_grid(8)
    extract.box(-50, -50, 1250, 350, landuse="industrial")
    extract.box(-50, 850, 1250, 1250, natural="wood")
    zones = wardrop.zones(extract.write(tmp_path / "map.osm"), residents=1000).zones.to_crs(UTM)
    north = zones.geometry.centroid.y - ORIGIN[1]
    assert zones["population"][north < 200].sum() == 0
    assert zones["jobs"][north < 400].sum() > 0.9 * zones["jobs"].sum()


def test_broken_rings_and_far_ways_do_no_harm(tmp_path):
    extract = with_two_houses()
    extract.way([(160, 160), (180, 180), (180, 160), (160, 180), (160, 160)], building="house")
    extract.way([(310, 160), (330, 160), (310, 160)], building="house")
    extract.way([(310, 310), (330, 310), (330, 330)], landuse="industrial")
    extract.way([(-90_000, 70), (90_000, 80)], railway="rail")
    extract.box(50_000, 0, 50_100, 100, building="apartments")
    made = wardrop.zones(extract.write(tmp_path / "map.osm"), rates=NO_STREET_RESIDENTS)
    # The crossed ring is two triangles of 100 m².
    assert made.summary["population"] == pytest.approx(14.4, **ROUGHLY)
    assert np.ptp(made.zones.to_crs(UTM).total_bounds[::2]) < 3000


def test_the_written_rates_can_be_edited_and_given_back(tmp_path):
    path = street_grid(4).write(tmp_path / "map.osm")
    first = wardrop.zones(path)
    first.save(tmp_path / "zones.gpkg")
    assert set(first.rates["basis"]) == {"planning figure"}
    assert first.rates["unit"].notna().all()
    assert sums(wardrop.zones(path, rates=tmp_path / "zones.gpkg")) == sums(first)
    is_street = first.rates["feature"].isin(["highway=residential", "landuse=residential"])
    first.rates.assign(rate=first.rates["rate"] / (1 + is_street)).to_csv(tmp_path / "rates.csv", index=False)
    second = wardrop.zones(path, rates=tmp_path / "rates.csv")
    assert second.summary["population"] == pytest.approx(first.summary["population"] / 2)
    assert second.rates["feature"][second.rates["basis"] == "given"].tolist() == [
        "highway=residential",
        "landuse=residential",
    ]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"feature": ["house"], "quantity": "residents", "rate": 2}, "no such quantity"),
        ({"feature": ["shop=*"], "quantity": "residents", "rate": 2}, "no such quantity"),
        ({"feature": ["building=house"], "quantity": "residents", "rate": -2}, "negative"),
        ({"feature": ["building=house"] * 2, "quantity": "residents", "rate": 2}, "repeated"),
        ({"tag": ["building=house"], "people": 2}, "has feature, quantity and rate"),
    ],
)
def test_faulty_rates_are_refused(tmp_path, table, words):
    assert words in refusal(wardrop.zones, street_grid(2).write(tmp_path / "map.osm"), rates=pd.DataFrame(table))


def test_roads_that_say_nothing_of_homes_need_a_figure():
    lines = [[(0, 0), (1000, 0)], [(1000, 0), (1000, 3000)]]
    roads = layer(lines, speed=50, capacity=900)
    assert "Give --population, or --residents" in refusal(wardrop.zones, roads)
    made = wardrop.zones(roads, residents=400, zone_count=4)
    zones = made.zones
    metres = zones.intersection(roads.union_all()).length
    assert zones["population"].tolist() == pytest.approx((metres / 10).tolist(), abs=5)
    assert "spread evenly" in said(made)
    without_crs = roads.set_crs(None, allow_override=True).assign(time=1)
    assert "a geometry and a CRS" in refusal(wardrop.zones, without_crs, residents=400)
