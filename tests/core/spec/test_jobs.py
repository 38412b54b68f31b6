"""Options, job files, and the formats that later versions must still open."""

import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from kit import ROOT, refusal, totals, triangle

import wardrop
from wardrop.core.spec.options import OPTIONS, make_options

FORMATS = ROOT / "tests" / "formats"


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"gama": 1}, "Did you mean 'gamma'"),
        ({"gap": "nan"}, "--gap must be a finite number"),
        ({"threads": 1.5}, "whole number"),
        ({"model": "bpr"}, "one of beckmann, stable-dynamics"),
        ({"link_capacity": "900"}, "ID=VALUE"),
        ({"stop_on": "duality-gap"}, "no duality gap"),
        ({"solver": "ugm", "select_link": [1]}, "needs routes"),
        ({"toll_links": [1]}, "where to charge but not what"),
    ],
)
def test_bad_options_are_explained(options, named):
    assert named in refusal(make_options, options)


def test_every_default_is_a_valid_value():
    assert make_options({name: option.default for name, option in OPTIONS.items()}).changed() == {}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_job_survives_saving_and_moving(tmp_path, encoding):
    options = {
        "close_links": ["007:ab"],
        "link_capacity": {"3": 90},
        "road_classes": {"lane": {"speed": 9}},
        "through_zones": True,
    }
    job = wardrop.job("solve", network=f"{tmp_path}/in/é.gpkg|layername=roads", **options)
    wardrop.save_job(job, tmp_path / "job.json")
    (tmp_path / "moved").mkdir()
    (tmp_path / "moved" / "job.json").write_text((tmp_path / "job.json").read_text("utf-8"), encoding)
    moved = wardrop.load_job(tmp_path / "moved" / "job.json")
    assert moved.options == job.options
    assert moved.inputs["network"] == f"{tmp_path / 'moved' / 'in' / 'é.gpkg'}|layername=roads"


def test_a_job_on_frames_cannot_be_saved(tmp_path):
    assert "Save it to a file" in refusal(
        wardrop.save_job, wardrop.job("solve", network=triangle()), tmp_path / "job.json"
    )


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("{", "not valid JSON"),
        ("[]", "format_version"),
        ('{"format_version": 3}', "Update Wardrop"),
        ('{"format_version": 1, "option": {}}', '"options"'),
        ('{"format_version": 1, "inputs": {"roads": "x"}}', "no input 'roads'"),
        ('{"format_version": 1}', "needs --network"),
    ],
)
def test_bad_job_files_are_explained(tmp_path, text, named):
    (tmp_path / "job.json").write_text(text)
    assert named in refusal(wardrop.run, tmp_path / "job.json")


def test_a_result_reads_back_whole_and_a_newer_one_is_refused(city, tmp_path):
    result = wardrop.solve(
        city[0].assign(link_id=city[0]["link_id"].astype("int64") + 2**60), city[1], tolls="marginal", select_link=[3]
    )
    result.save(tmp_path / "r.gpkg")
    stored = wardrop.read_result(tmp_path / "r.gpkg")
    assert stored.summary == json.loads(json.dumps(result.summary))
    assert set(stored.tables) == set(result.tables)
    for name, table in result.tables.items():
        for column in table:
            assert stored.tables[name][column].dropna().tolist() == table[column].dropna().tolist(), (name, column)
    with closing(sqlite3.connect(tmp_path / "r.gpkg")) as database, database:
        database.execute("UPDATE summary SET value = '2' WHERE key = 'format_version'")
    assert "Update Wardrop" in refusal(wardrop.read_result, tmp_path / "r.gpkg")


def test_files_of_format_1_still_open():
    """The files in tests/formats were written once. Never write them again: add those of a new format beside them."""
    stored, fresh = wardrop.read_result(FORMATS / "result_1.gpkg"), wardrop.run(FORMATS / "job_1.json")
    assert stored.summary["format_version"] == 1
    assert set(stored.tables) <= set(fresh.tables)
    for name in ("links", "od", "zones"):
        numbers = stored.tables[name].select_dtypes("number")
        pd.testing.assert_frame_equal(numbers, fresh.tables[name][numbers.columns], check_dtype=False, atol=1e-6)
    assert wardrop.compare(stored, fresh).links["flow_change"].abs().max() < 1e-6


def test_conflicting_inputs_are_explained():
    assert "needs trip ends" in refusal(wardrop.solve, triangle())
    assert "Use one" in refusal(wardrop.solve, triangle(), totals=totals(), totals_from=totals())


@pytest.mark.parametrize(("fit", "total_time"), [("model", 11_058.42), ("totals", 11_056.94), ("matrix", 10_998.41)])
def test_released_fitted_jobs_give_the_figures_of_their_fits(fit, total_time):
    result = wardrop.run(FORMATS / "study_1" / f"{fit}_fitted.json")
    assert result.summary["total_travel_time"] == pytest.approx(total_time, abs=0.01)


def test_a_released_result_with_classes_opens_and_equals_a_fresh_one():
    stored = wardrop.read_result(FORMATS / "study_1" / "classes.gpkg")
    fresh = wardrop.run(FORMATS / "study_1" / "classes.json")
    assert set(stored.tables) <= set(fresh.tables)
    pd.testing.assert_frame_equal(stored.matrix("trips_trucks"), fresh.matrix("trips_trucks"), atol=1e-3)
    change = wardrop.compare(stored, fresh)
    assert change.links["flow_trucks_change"].abs().max() < 1e-3
    assert not change.summary["warnings"]
