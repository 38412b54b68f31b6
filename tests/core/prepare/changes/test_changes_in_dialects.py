"""In every dialect, a change equals the same edit made in the layer, and an empty one makes no difference."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import writers
from kit import refusal
from writers import LANE_CAPACITY, SIZE, ZONES, town_of

import wardrop

pytestmark = pytest.mark.slow

WITHOUT_GEOMETRY = ("visum list", "tntp")
WITHOUT_LANES = ("cube", "transcad", "aequilibrae", "tntp", "visum list", "visum shapefile")
every_dialect = pytest.mark.parametrize("name", writers.WRITERS)


class Study:
    """A random town in one dialect. The seed follows from the dialect and the test, so that each has another town."""

    def __init__(self, name, folder, seed):
        self.name, self.folder = name, folder
        self.random = np.random.default_rng([seed, list(writers.WRITERS).index(name)])
        self.town = writers.random_town(self.random.integers(1000))
        self.inputs = self.written(self.town, "base")
        self.base = self.run()

    def written(self, town, label):
        (self.folder / label).mkdir()
        inputs = writers.WRITERS[self.name][1](town, self.folder / label)
        return {**inputs, "length_unit": "km"} if self.name == "tntp" else inputs

    def run(self, **changes):
        return wardrop.assign(trips=self.town.trips, gap=1e-11, **self.inputs, **changes)

    def any_street(self):
        """Return the row of a two-way street within the grid."""
        streets = self.town.streets
        return self.random.choice(streets.index[~streets["one_way"] & streets["cars"] & (streets["a"] > ZONES)])

    def ids_of(self, row):
        """Return the dialect's ids of a street, found by the times of its two directions."""
        ways = self.town.ways[self.town.ways["id"] == self.town.streets["id"][row]]
        links = self.base.links
        nearest = [(links["free_flow_time"] - minutes).abs() < 1e-5 * minutes for minutes in ways["minutes"]]
        return links["source_id"][np.any(nearest, axis=0)].unique().tolist()

    def assert_like_edit(self, result, streets, nodes=None):
        town = town_of(self.town.nodes if nodes is None else nodes, streets, self.town.trips)
        edited = wardrop.assign(trips=town.trips, gap=1e-11, **self.written(town, "edited"))
        assert_same_traffic(result, edited)


def assert_same_traffic(result, expected):
    columns = ["capacity", "free_flow_time", "flow"]
    found, wanted = (each.links[columns].round(4).sort_values(columns) for each in (result, expected))
    np.testing.assert_allclose(found, wanted, rtol=1e-3, atol=0.1)
    assert result.summary["total_travel_time"] == pytest.approx(expected.summary["total_travel_time"], rel=2e-5)


def street_like(template, **values):
    return template.iloc[[0]].assign(**{**values, "geometry": [values["geometry"]]})


def bent_line(start, end):
    return shapely.LineString([start, np.round((np.add(start, end)) / 2, 7), end])


@every_dialect
def test_an_empty_change_makes_no_difference_at_all(tmp_path, name):
    study = Study(name, tmp_path, 0)
    road = study.ids_of(study.any_street())[0]
    same = study.run(
        road_changes=[{"road": road, "closed": "no", "speed": None}],
        new_roads=gpd.GeoDataFrame({"speed": []}, geometry=[], crs=4326),
        zone_changes=pd.DataFrame(columns=["zone", "HH"]),
        growth=1,
    )
    for table in ("links", "od", "zones"):
        pd.testing.assert_frame_equal(same.tables[table], study.base.tables[table], check_exact=True)
    change = wardrop.compare(study.base, same)
    assert change.summary["net_benefit"] == 0
    assert not change.summary["warnings"]
    assert change.summary["differences"] == ["Nothing differs in the roads, the trips or the assumptions."]


@every_dialect
@pytest.mark.parametrize("kind", ["closed", "speed", "capacity", "lanes"])
def test_a_changed_road_equals_the_edited_layer(tmp_path, name, kind):
    study = Study(name, tmp_path, 1)
    row, streets = study.any_street(), study.town.streets.copy()
    value = {"closed": True, "speed": 20, "capacity": 4 * streets["per_lane"][row], "lanes": 4}[kind]
    changes = [{"road": road, kind: value} for road in study.ids_of(row)]
    if kind == "lanes" and name in WITHOUT_LANES:
        assert "number of lanes" in refusal(study.run, road_changes=changes)
        return
    if kind == "closed":
        streets = streets.drop(index=row)
    else:
        quantity, new_value = ("speed", 20) if kind == "speed" else ("lanes", 4)
        streets.loc[row, [f"{quantity}_ab", f"{quantity}_ba"]] = new_value
    study.assert_like_edit(study.run(road_changes=changes), streets)


@pytest.mark.parametrize("name", [name for name in writers.WRITERS if name not in WITHOUT_GEOMETRY])
def test_a_speed_limit_in_a_polygon_equals_the_edited_layer(tmp_path, name):
    study = Study(name, tmp_path, 2)
    area, streets = shapely.box(9.997, 49.997, 10.0173, 50.033), study.town.streets.copy()
    is_inside = (
        shapely.length(shapely.intersection(streets.geometry.values, area))
        > shapely.length(streets.geometry.values) / 2
    )
    for column in ("speed_ab", "speed_ba"):
        streets.loc[is_inside, column] = np.minimum(streets[column][is_inside], 40)
    changes = gpd.GeoDataFrame({"speed_kmh": [40]}, geometry=[area], crs=4326).to_crs(32632)
    study.assert_like_edit(study.run(road_changes=changes), streets)


@every_dialect
def test_a_new_road_between_junctions_equals_the_edited_layer(tmp_path, name):
    study = Study(name, tmp_path, 3)
    town, one_way = study.town, bool(study.random.integers(2))
    a, b = ZONES + 2, ZONES + SIZE * SIZE - 1
    line = bent_line(*shapely.get_coordinates(town.nodes.geometry[[a - 1, b - 1]]))
    values = {"speed_ab": 70, "speed_ba": 70, "lanes_ab": 2, "lanes_ba": 2, "kind": "primary", "cars": True}
    street = street_like(town.streets, id=99, a=a, b=b, one_way=one_way, geometry=line, **values)
    new = gpd.GeoDataFrame(
        {"speed": ["70 km/h"], "class": "primary", "lanes": 2, "oneway": one_way}, geometry=[line], crs=4326
    )
    if name in WITHOUT_GEOMETRY:
        kilometres = town_of(town.nodes, street, town.trips).streets["km"][0]
        new = pd.DataFrame(new.drop(columns="geometry")).assign(from_node=a, to_node=b, length=kilometres)
    result = study.run(new_roads=new)
    assert result.links["flow"][result.links["name"] == "New road 1"].sum() > 100
    study.assert_like_edit(result, pd.concat([town.streets, street]))


@pytest.mark.parametrize("name", [name for name in writers.WRITERS if name not in WITHOUT_GEOMETRY])
def test_a_new_road_that_splits_a_street_equals_the_edited_layer(tmp_path, name):
    study = Study(name, tmp_path, 4)
    town, row = study.town, study.any_street()
    old, node = town.streets.loc[[row]], len(town.nodes) + 1
    start, middle, end = shapely.get_coordinates(old.geometry)
    far = ZONES + 1 if min(old["a"][row], old["b"][row]) > ZONES + SIZE + 1 else ZONES + SIZE * SIZE
    line = bent_line(middle, shapely.get_coordinates(town.nodes.geometry[far - 1])[0])
    values = {"speed_ab": 70, "speed_ba": 70, "lanes_ab": 1, "lanes_ba": 1, "kind": "primary"}
    streets = [
        town.streets.drop(index=row),
        street_like(old, b=node, geometry=bent_line(start, middle)),
        street_like(old, id=98, a=node, geometry=bent_line(middle, end)),
        street_like(old, id=99, a=node, b=far, geometry=line, **values),
    ]
    nodes = pd.concat(
        [town.nodes, town.nodes.iloc[[0]].assign(id=node, geometry=[shapely.Point(middle)])], ignore_index=True
    )
    new = gpd.GeoDataFrame({"speed_kmh": [70], "capacity": LANE_CAPACITY["primary"]}, geometry=[line], crs=4326)
    result = study.run(new_roads=new)
    study.assert_like_edit(result, pd.concat(streets).sort_values("id"), nodes)
    change = wardrop.compare(study.base, result)
    assert (change.summary["links_added"], change.summary["links_closed"]) == (2, 0)
    assert change.summary["differences"][1:] == ["Links: 2 added."]


@every_dialect
def test_a_toll_equals_one_in_a_toll_field(tmp_path, name):
    study = Study(name, tmp_path, 5)
    row, ways = study.any_street(), study.town.ways[study.town.ways["cars"]]
    edges = study.town.edges.assign(toll=0.2 * (ways["id"] == study.town.streets["id"][row]).to_numpy())
    expected = wardrop.assign(edges, study.town.trips, tolls="field", value_of_time=12, gap=1e-11)
    result = study.run(road_changes=[{"road": road, "toll": 0.2} for road in study.ids_of(row)], value_of_time=12)
    assert_same_traffic(result, expected)
    assert result.summary["revenue_money"] == pytest.approx(expected.summary["revenue_money"], rel=1e-3, abs=1e-3)


@every_dialect
def test_growth_and_added_trips_equal_edited_totals(tmp_path, name):
    study = Study(name, tmp_path, 6)
    totals = pd.DataFrame({"zone_id": range(1, ZONES + 1), "HH": study.random.uniform(500, 900, ZONES), "EMP": 700.0})
    options = {**study.inputs, "productions": "2 * HH", "attractions": "EMP + 0.5 * HH", "gap": 1e-10}
    changed = wardrop.solve(totals=totals, zone_changes=[{"zone": 2, "HH": 300, "EMP": -100}], growth=1.2, **options)
    totals.loc[1, ["HH", "EMP"]] += np.array([300, -100])
    assert_same_traffic(changed, wardrop.solve(totals=totals, demand_scale=1.2, **options))
