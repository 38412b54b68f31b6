"""The trips and costs between zones: as a table, as OMX beside the result, or left out."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import h5py
import numpy as np
import pandas as pd
import pytest
from kit import EXAMPLES, command, refusal, said, totals, triangle

import wardrop
from wardrop.core.analysis.zones import largest_pairs
from wardrop.core.io.geopackage import write_geopackage
from wardrop.core.run.setup.jobs import with_options

pytestmark = pytest.mark.slow


def example(name="city", **options):
    return wardrop.run(with_options(wardrop.load_job(EXAMPLES / f"{name}.json"), options))


@pytest.mark.parametrize("name", ["city", "city_trucks"])
def test_omx_holds_all_that_the_table_does(name, tmp_path):
    example(name, od="omx", intrazonal="exclude").save(tmp_path / "a.gpkg")
    whole = example(name, intrazonal="exclude")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, h5py.File(tmp_path / "a_od.omx") as file:
        assert not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'od'").fetchall()
        assert file["lookup/zone_id"][()].tolist() == whole.zones["zone_id"].tolist()
        np.testing.assert_allclose(file["data/trips"][()].sum(axis=1), whole.zones["productions"])
    pd.testing.assert_frame_equal(wardrop.read_result(tmp_path / "a.gpkg").od, whole.od)


def test_the_matrices_of_another_run_are_not_taken_for_a_result_s(tmp_path):
    for name, gamma in (("a", 0.1), ("b", 0.2)):
        wardrop.solve(triangle(), totals(ids=("x", "y", "é")), gamma=gamma, od="omx").save(tmp_path / f"{name}.gpkg")
    assert set(wardrop.read_result(tmp_path / "a.gpkg").od["origin"]) == {"x", "y", "é"}
    (tmp_path / "b_od.omx").replace(tmp_path / "a_od.omx")
    for name in "ab":
        assert "gone or is of another run" in refusal(wardrop.read_result(tmp_path / f"{name}.gpkg").matrix)


def test_the_command_keeps_an_omx_file_that_is_there(tmp_path):
    (tmp_path / "r_od.omx").write_text("mine")
    arguments = ("run", EXAMPLES / "city.json", "--od", "omx", "--output", tmp_path / "r.gpkg")
    assert "r_od.omx exists" in command(*arguments).stderr
    assert [*tmp_path.iterdir()] == [tmp_path / "r_od.omx"]
    assert f"Wrote {tmp_path / 'r_od.omx'}" in command(*arguments, "--overwrite").stdout


def test_a_result_without_them_has_all_else_and_says_what_it_lacks(tmp_path):
    bare, whole = example(od="none", tolls="marginal"), example(tolls="marginal")
    assert set(whole.tables) - set(bare.tables) == {"od"}
    assert bare.summary["net_benefit"] == whole.summary["net_benefit"]
    bare.save(tmp_path / "r.gpkg")
    assert "--od none" in refusal(wardrop.export, wardrop.read_result(tmp_path / "r.gpkg"), tmp_path / "od.csv")
    compared = wardrop.compare(whole, tmp_path / "r.gpkg")
    assert compared.summary["net_benefit"] is None
    assert "--od" in said(compared)
    np.testing.assert_allclose(*compared.trip_times[["trips_before", "trips_after"]].to_numpy().T, rtol=1e-9, atol=1e-9)
    wardrop.report(compared, tmp_path / "r.html")


@pytest.mark.parametrize("rows", [0, 1, 332, 333, 334, 1000])
def test_every_row_is_written_in_its_order(rows, tmp_path):
    table = pd.DataFrame(
        {"a": np.arange(rows) + 2**60, "b": np.sqrt(np.arange(rows)), "c": np.arange(rows).astype(str)}
    )
    write_geopackage(tmp_path / "r.gpkg", {"first": table[:0], "od": table})
    with closing(sqlite3.connect(tmp_path / "r.gpkg")) as database:
        assert database.execute("SELECT a, b, c FROM od ORDER BY fid").fetchall() == [*table.itertuples(index=False)]


@pytest.mark.parametrize("count", [1, 50, 10**6])
def test_the_largest_pairs_of_many_zones_are_those_of_a_full_sort(count):
    trips = np.random.default_rng(count).integers(0, 3000, (700, 700)).astype(float)
    cells = sorted((-value, *pair) for pair, value in np.ndenumerate(trips) if value and pair[0] != pair[1])
    assert [*zip(*largest_pairs(trips, count))] == [cell[1:] for cell in cells[:count]]


def test_a_layer_beside_a_very_long_table_keeps_its_index(city, tmp_path):
    result = wardrop.solve(*city)
    result.tables["od"] = result.od.loc[result.od.index.repeat(250)]
    result.save(tmp_path / "r.gpkg")
    with closing(sqlite3.connect(tmp_path / "r.gpkg")) as database:
        checks = [database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_size", "integrity_check")]
    near = gpd.read_file(tmp_path / "r.gpkg", layer="links", bbox=(box := result.zones.geometry[0].envelope).bounds)
    assert checks == [65536, "ok"]
    assert len(wardrop.read_result(tmp_path / "r.gpkg").od) == 400_000
    assert set(near["edge_id"]) == set(result.links["edge_id"][result.links.intersects(box)]) != set()
