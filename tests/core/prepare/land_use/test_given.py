"""People and jobs from the user's own layers and rasters."""

import shutil
import subprocess
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from kit import ORIGIN, UTM, layer, refusal, said
from towns import street_grid

import wardrop

PEOPLE = np.arange(1.0, 37).reshape(6, 6)
WEST, SOUTH = np.meshgrid(200 * np.arange(6), 200 * np.arange(5, -1, -1))
SQUARES = shapely.box(WEST, SOUTH, WEST + 200, SOUTH + 200).ravel()


@pytest.fixture(scope="module")
def roads(tmp_path_factory):
    return street_grid(8).write(tmp_path_factory.mktemp("town") / "map.osm")


def grid(shapes=SQUARES, **fields):
    return layer(list(shapes), **(fields or {"population": PEOPLE.ravel(), "jobs": PEOPLE.T.ravel()}))


def write_ascii_grid(path, values, west=0, south=0, has_crs=True):
    header = f"ncols {values.shape[1]}\nnrows {len(values)}\nxllcorner {ORIGIN[0] + west}\n"
    header += f"yllcorner {ORIGIN[1] + south}\ncellsize 200\nNODATA_value 9999"
    np.savetxt(path, values, "%.1f", header=header, comments="")
    if has_crs:
        path.with_suffix(".prj").write_text(pyproj.CRS(UTM).to_wkt("WKT1_ESRI"))
    return path


def north_of_middle(zones):
    places = gpd.points_from_xy(zones["load_lon"], zones["load_lat"], crs=4326).to_crs(UTM)
    return zones["population"][places.y > ORIGIN[1] + 600].sum()


def as_table(**more):
    middles = grid(shapely.centroid(SQUARES)).to_crs(4326)
    return pd.DataFrame({"lon": middles.geometry.x, "lat": middles.geometry.y, **(more or middles.iloc[:, :2])})


@pytest.mark.parametrize("form", ["polygons", "points", "degrees", "table", "raster"])
def test_every_form_keeps_its_sum_and_its_place(roads, tmp_path, form):
    forms = {
        "polygons": grid,
        "points": lambda: grid(shapely.centroid(SQUARES)),
        "degrees": lambda: grid().to_crs(4326),
        "table": as_table,
        "raster": lambda: write_ascii_grid(tmp_path / "people é.asc", PEOPLE),
    }
    made = wardrop.zones(roads, forms[form](), zone_count=36)
    assert made.zones["population"].sum() == pytest.approx(PEOPLE.sum())
    assert north_of_middle(made.zones) == pytest.approx(PEOPLE[:3].sum(), rel=0.15)
    assert made.summary["population_outside"] == 0
    assert made.summary["jobs"] == pytest.approx(PEOPLE.sum() * (0.45 if form == "raster" else 1))
    assert set(made.zones["jobs_basis"]) == {"estimated" if form == "raster" else "given"}


def test_each_zone_has_the_points_that_lie_in_it(roads):
    random = np.random.default_rng(3)
    points = grid(shapely.points(random.uniform(0, 1200, (500, 2))), pop=random.integers(0, 50, 500), emp=3)
    zones = wardrop.zones(roads, points, zone_count=30).zones.to_crs(UTM).set_index("zone_id")
    inside = points.sjoin(zones[["geometry"]]).groupby("zone_id")[["pop", "emp"]].sum()
    assert zones[["population", "jobs"]].to_numpy() == pytest.approx(inside.to_numpy())


@pytest.mark.parametrize("crs", ["ESRI:54009", "EPSG:4326"])
def test_a_compressed_geotiff_in_another_crs_and_in_an_archive(roads, tmp_path, needs, crs):
    needs(shutil.which("gdalwarp"), "GDAL's programs")
    source = write_ascii_grid(tmp_path / "people.asc", np.pad(PEOPLE, 2), -400, -400)
    options = ["-t_srs", crs, "-r", "near", "-ot", "Float64", "-co", "COMPRESS=LZW", "-co", "TILED=YES"]
    subprocess.run(["gdalwarp", "-q", *options, source, tmp_path / "people.tif"], check=True)
    subprocess.run(["gdal_translate", "-q", "-of", "XYZ", tmp_path / "people.tif", tmp_path / "cells.xyz"], check=True)
    values = np.loadtxt(tmp_path / "cells.xyz")[:, 2]
    with zipfile.ZipFile(tmp_path / "people.zip", "w") as archive:
        archive.write(tmp_path / "people.tif", "data/people.tif")
        archive.writestr("data/about.xlsx", "no table")
    for name in ("people.tif", "people.zip"):
        summary = wardrop.zones(roads, tmp_path / name).summary
        assert summary["population"] + summary["population_outside"] == pytest.approx(values[values != 9999].sum())
        assert summary["population"] > 0.98 * values[values != 9999].sum()


def test_what_lies_beyond_the_network_is_counted(roads, tmp_path):
    wide = np.full((6, 100), 9999.0)
    wide[:, :6] = PEOPLE
    wide[:, 90] = 100
    wide[:, 91] = -200
    points = pd.concat([grid(), grid([shapely.Point(30_000, 0)], population=600, jobs=7)], ignore_index=True)
    for population in (write_ascii_grid(tmp_path / "people.asc", wide), points):
        made = wardrop.zones(roads, population)
        assert made.summary["population"] == pytest.approx(PEOPLE.sum())
        assert made.summary["population_outside"] == pytest.approx(600)
        assert "600 of its 1,266 population (47.4%) lie outside the network" in "\n".join(made.summary["warnings"])
    assert made.summary["jobs_outside"] == pytest.approx(7)


def test_a_boundary_cuts_a_polygon_by_its_surface(roads):
    made = wardrop.zones(roads, grid(), boundary=layer([shapely.box(0, 0, 1200, 500)]))
    within = PEOPLE[4:].sum() + PEOPLE[3].sum() / 2
    assert made.summary["population"] == pytest.approx(within, rel=1e-5)
    assert made.summary["population_outside"] == pytest.approx(PEOPLE.sum() - within, rel=1e-5)
    assert made.zones.to_crs(UTM).area.sum() == pytest.approx(1200 * 500, rel=1e-4)


def test_a_large_polygon_s_people_are_where_its_homes_are(tmp_path):
    extract = street_grid(8, "service")
    for west in (20, 320):
        extract.box(west, 1010, west + 30, 1040, building="apartments")
    one_district = grid([shapely.box(0, 0, 1200, 1200)], population=5000)
    zones = wardrop.zones(extract.write(tmp_path / "map.osm"), one_district).zones
    assert zones["population"].sum() == pytest.approx(5000)
    assert north_of_middle(zones) > 4500


def test_jobs_from_a_layer_of_their_own_and_residents_as_a_scale(roads):
    offices = grid([shapely.Point(100, 100), shapely.Point(900, 900)], staff=[70, 30], floors=3)
    assert "Name it with --jobs-field" in refusal(wardrop.zones, roads, grid(), jobs=offices)
    made = wardrop.zones(roads, grid(), jobs=offices, jobs_field="staff", residents=1000)
    assert sorted(made.zones["jobs"])[-3:] == [0, 30, 70]
    assert made.summary["population"] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("fields", "total", "words"),
    [
        ({"households": 10}, 864, "2.4 residents each"),
        ({"id": 1, "xyz_general_2020": 10}, 360, "its only field of numbers"),
        ({"population": [None, *[10] * 35]}, 350, "empty in 1 row"),
        ({"population": [-1, *[10] * 35]}, 350, "no data"),
    ],
)
def test_fields_as_grids_have_them(roads, fields, total, words):
    made = wardrop.zones(roads, as_table(**fields))
    assert made.summary["population"] == pytest.approx(total)
    assert words in said(made)


def test_europe_s_grid_is_placed_by_its_ids(roads):
    middle = grid([shapely.Point(600, 600)], population=1).to_crs(3035).geometry[0]
    west, south = (int(value // 100 * 100) for value in (middle.x, middle.y))
    ids = [f"CRS3035RES100mN{south}E{west + step}" for step in (0, 300, 90_000)]
    summary = wardrop.zones(roads, pd.DataFrame({"GRD_ID": ids, "TOT_P": [10, 20, 40]})).summary
    assert (summary["population"], summary["population_outside"]) == pytest.approx((30, 40))


def test_what_cannot_be_used_is_refused_with_its_cause(roads, tmp_path):
    (tmp_path / "broken.tif").write_bytes(b"II*\0 and no more")
    cases = {
        "cannot be read as a raster": tmp_path / "broken.tif",
        "has no CRS": write_ascii_grid(tmp_path / "bare.asc", PEOPLE, has_crs=False),
        "lie outside the network": write_ascii_grid(tmp_path / "far.asc", PEOPLE, west=90_000),
        "Check its CRS and its place": grid().set_crs(32633, allow_override=True),
        "does not say where": pd.DataFrame({"district": ["a", "b"], "population": 5}),
        "has lines": grid(shapely.boundary(SQUARES)),
        "Name it with --population-field": grid(men=4, women=5),
        "not one clear number": grid(population="some"),
        "no population above 0": grid(population=0),
        "at one place": grid([shapely.Point(5, 5)], population=9),
    }
    for words, population in cases.items():
        assert words in refusal(wardrop.zones, roads, population)
    assert "there is none" in refusal(wardrop.zones, roads, population_field="pop")
    assert "for making zones" in refusal(wardrop.solve, roads, grid(), residents=5)


@pytest.mark.slow
def test_porto_alegre_s_default_zones_are_nearly_as_good_as_every_cell(data):
    folder = data / "real" / "porto_alegre"
    cells = pd.read_csv(folder / "poa_hexgrid.csv").fillna(0)
    zones = wardrop.zones(folder / "poa_osm.pbf", folder / "poa_hexgrid.csv").zones
    assert zones[["population", "jobs"]].sum().tolist() == pytest.approx(cells[["population", "jobs"]].sum().tolist())

    def main_road_flows(zone_table):
        links = wardrop.solve(folder / "poa_osm.pbf", zone_table, demand_scale=0.4, gap=1e-3, od="none").links
        return links["flow"][links["road_class"].isin(["motorway", "trunk", "primary", "secondary"])].to_numpy()

    finest = main_road_flows(cells[cells["population"] + cells["jobs"] > 0])
    assert np.sqrt(np.mean((main_road_flows(zones) - finest) ** 2)) <= 0.12 * finest.mean()
