"""Shapefiles, archives and coordinate systems as they arrive."""

import shutil
import sqlite3
import warnings
import zipfile
from contextlib import closing

import h5py
import pytest
import shapely
from kit import TRUE_METRE, layer, points, refusal, said, triangle

import wardrop

LINES = [[(0, 0), (1000, 0)], [(1000, 0), (4000, 0)], [(4000, 0), (4000, 500)]]
ROADS, ZONES = layer(LINES, speed=60, capacity=900), points([(0, 50), (4000, 550)])


def shapefile(frame, folder, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame.to_file(folder / "roads.shp", **settings)
    return folder / "roads.shp"


@pytest.mark.parametrize(
    "fields",
    [
        {"free_flow_speed": 60},
        {"free_flow_time": [1, 3, 0.5]},
        {"free_flow_speed": 30, "free_flow_time": [1, 3, 0.5]},
        {"free_flow_time": [1, 3, 0.5], "free_flow_speed": 30},
    ],
)
def test_the_values_tell_a_cut_speed_from_a_cut_time(tmp_path, fields):
    found = wardrop.prepare(shapefile(layer(LINES, capacity=900, **fields), tmp_path)).links
    assert found["free_flow_time"].tolist() == pytest.approx([1, 1, 3, 3, 0.5, 0.5], rel=1e-3)


@pytest.mark.parametrize(("name", "encoding"), [("Ленина", "cp1251"), ("Straße", "cp1252"), ("Łódź", "utf-8")])
def test_a_shapefile_without_a_code_page(tmp_path, name, encoding):
    path = shapefile(ROADS.assign(name=name), tmp_path, encoding=encoding)
    assert wardrop.prepare(path, encoding="cp866").links["name"][0] == name
    path.with_suffix(".cpg").unlink()
    result = wardrop.prepare(path)
    assert result.links["name"][0] == name
    assert ("--encoding" in said(result)) == (encoding != "utf-8")
    assert not wardrop.prepare(path, encoding=encoding).summary["warnings"]


def test_a_shapefile_without_its_table(tmp_path):
    shapefile(ROADS, tmp_path).with_suffix(".dbf").unlink()
    assert "lacks roads.dbf" in refusal(wardrop.prepare, tmp_path / "roads.shp")


def test_layers_are_found_at_any_depth_of_an_archive(tmp_path):
    deep = tmp_path / "all" / "2024 model" / "gis"
    deep.mkdir(parents=True)
    shapefile(ROADS, deep)
    ZONES.to_file(deep / "districts.gpkg")
    archive = shutil.make_archive(tmp_path / "model", "zip", tmp_path / "all")
    with zipfile.ZipFile(archive, "a") as files:
        files.writestr("__MACOSX/gis/._roads.shp", "junk")
    assert "Choose among districts, roads" in refusal(wardrop.solve, archive, archive)
    result = wardrop.solve(archive, f"{archive}|layername=districts")
    assert result.od.equals(wardrop.solve(ROADS, ZONES).od)
    (tmp_path / "cut.zip").write_bytes((tmp_path / "model.zip").read_bytes()[:300])
    assert "cut.zip cannot be unpacked" in refusal(wardrop.prepare, tmp_path / "cut.zip")


def test_gmns_in_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "net.zip", "w") as files:
        files.writestr("net/link.csv", "link_id,from_node_id,to_node_id,time,lanes,capacity\n1,1,2,1,2,900\n")
        files.writestr("net/node.csv", "node_id,x_coord,y_coord\n1,0,0\n2,5,5\n")
    assert wardrop.prepare(tmp_path / "net.zip").links["capacity"].tolist() == [1800]


def test_sqlite_keeps_text_and_long_ids_in_numeric_columns(tmp_path):
    with closing(sqlite3.connect(tmp_path / "n.sqlite")) as database, database:
        database.execute("CREATE TABLE links (a_node INTEGER, b_node INTEGER, time NUMERIC, capacity REAL)")
        database.execute("INSERT INTO links VALUES (5000000001, 5000000002, '90 s', 900)")
    found = wardrop.prepare(tmp_path / "n.sqlite").links
    assert found[["from_node", "to_node", "free_flow_time"]].to_numpy().tolist() == [[5000000001, 5000000002, 1.5]]


@pytest.mark.parametrize("marker", [-1, float("nan"), 1e20])
def test_missing_cells_of_an_omx_matrix(tmp_path, marker):
    with h5py.File(tmp_path / "m.omx", "w") as file:
        file.create_dataset("data/trips", data=[[0, 5], [marker, 0]], dtype="f4").attrs["NA"] = marker
    assert wardrop.assign(triangle(), tmp_path / "m.omx").summary["total_trips"] == 5


def test_degrees_are_assumed_only_where_the_lengths_confirm_them():
    bare = ROADS.to_crs(4326).set_crs(None, allow_override=True)
    assert "probably EPSG:4326" in refusal(wardrop.prepare, bare)
    result = wardrop.prepare(bare.assign(length=[1000, 3000, 500]))
    assert result.links.crs == "EPSG:4326"
    assert result.links["free_flow_time"][0] == pytest.approx(1)
    assert "--length-unit" in refusal(wardrop.prepare, bare.assign(length=[70, 200, 30]))


@pytest.mark.parametrize(
    ("roads", "zones", "cause"),
    [
        (ROADS.to_crs(4326).set_crs(3857, allow_override=True), ZONES, "look like degrees"),
        (ROADS, ZONES.set_crs(32633, allow_override=True), "wrong CRS"),
        (ROADS, ZONES.to_crs(4326).set_crs(None, allow_override=True), "Only one of them is in degrees"),
        (ROADS.to_crs(4326), ZONES.set_crs(4326, allow_override=True), "true CRS"),
        (ROADS, ZONES.set_crs(4326, allow_override=True), "true CRS"),
        (ROADS.to_crs(4326), ZONES.set_geometry(shapely.points([(45.154, 3), (45.158, 3.05)]), crs=4326), "swapped"),
    ],
)
def test_a_wrong_crs_is_the_one_error(roads, zones, cause):
    message = refusal(wardrop.solve, roads, zones)
    assert cause in message
    assert "\n" not in message
    assert "drop" not in message


@pytest.mark.parametrize("zone_crs", [4326, "+proj=tmerc +lon_0=180 +ellps=WGS84"])
def test_the_antimeridian_changes_nothing(zone_crs):
    zones = ZONES.set_geometry(ZONES.buffer(400))
    moved = "+proj=utm +zone=31 +ellps=WGS84 +pm=177"
    roads_there, zones_there = (each.set_crs(moved, allow_override=True) for each in (ROADS, zones))
    there = wardrop.solve(roads_there.to_crs(4326), zones_there.to_crs(zone_crs))
    assert there.links.total_bounds[0] < -179
    assert there.links["length"][0] == pytest.approx(TRUE_METRE)
    assert there.od["cost"].tolist() == pytest.approx(wardrop.solve(ROADS, zones).od["cost"].tolist(), rel=1e-5)


def test_a_geojson_feature_is_not_lost_to_a_misspelt_type(tmp_path):
    (tmp_path / "r.geojson").write_text(ROADS.to_json().replace('"Feature"', '"feature"', 1))
    assert "feature number 1 lacks" in refusal(wardrop.prepare, tmp_path / "r.geojson")


@pytest.mark.parametrize("name", ["distance_miles", "length_miles"])
def test_a_unit_that_was_cut_from_its_name(tmp_path, name):
    roads = ROADS.assign(**{name: ROADS.length / 1609.344})
    assert wardrop.prepare(shapefile(roads, tmp_path)).links["free_flow_time"][0] == pytest.approx(1 / 1.609344)
