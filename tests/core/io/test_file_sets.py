"""A result, its matrices and its fitted job are one set. No mishap may leave a member of another run unnoticed."""

import json
import shutil
import subprocess
import sys
from collections import namedtuple

import pandas as pd
import pytest
from kit import ROOT, links, refusal, totals, triangle, trips

import wardrop
from wardrop.core.cli.main import main
from wardrop.core.spec.summary import read_summary

pytestmark = pytest.mark.slow

# Runs the command, and ends the process at once just before its nth renaming or removal of a file.
KILLED = """
import os, runpy, sys
runpy.run_path(sys.argv[1])["register"]()
from wardrop.core.cli.main import main
steps = [int(sys.argv[2])]

def watch(event, arguments):
    if event in ("os.rename", "os.remove") and os.path.basename(arguments[0]).startswith("r"):
        steps[0] -= 1
        if steps[0] == 0:
            os._exit(9)

sys.addaudithook(watch)
sys.exit(main(sys.argv[3:]))
"""


def fit_arguments(folder, fit, count):
    """Write the inputs of a fit to one count, and return its command line."""
    links((1, 2, 5), link_id=[1], capacity=3000).to_csv(folder / "net.csv", index=False)
    trips((1, 2, 700)).to_csv(folder / "od.csv", index=False)
    pd.DataFrame({"link_id": [1], "count": [count]}).to_csv(folder / f"{count}.csv", index=False)
    demand = ["assign", "--trips"] if fit == "matrix" else ["solve", "--intrazonal=exclude", "--totals-from"]
    files = {"--network": "net.csv", "--counts": f"{count}.csv", "--output": "r.gpkg"}
    named = [f"{flag}={folder / name}" for flag, name in files.items()]
    return [*demand, str(folder / "od.csv"), *named, f"--fit={fit}", "--od=omx" if fit == "model" else "--od=table"]


@pytest.mark.parametrize("fit", ["model", "matrix"])
def test_a_fitted_run_can_be_killed_at_each_step_of_writing(tmp_path, fit):
    outcomes = set()
    for step in range(1, 20):
        assert main([*fit_arguments(tmp_path, fit, 600), "--overwrite"]) == 0
        arguments = [ROOT / "core" / "launch.py", step, *fit_arguments(tmp_path, fit, 900), "--overwrite"]
        code = subprocess.run([sys.executable, "-c", KILLED, *map(str, arguments)], capture_output=True).returncode

        result = wardrop.read_result(tmp_path / "r.gpkg")
        total, has_job = result.summary["total_trips"], (tmp_path / "r_fitted.json").exists()
        if has_job:
            assert wardrop.run(tmp_path / "r_fitted.json").summary["total_trips"] == pytest.approx(total)
        if "od" in result.tables:
            assert result.od["trips"].sum() == pytest.approx(total)
        outcomes.add((round(total, -2), has_job))
        if code == 0:
            break
    assert outcomes == {(600, True), (600, False), (900, False), (900, True)}


def test_a_result_that_cannot_be_written_leaves_the_earlier_set_whole(tmp_path, monkeypatch, capsys):
    assert main(fit_arguments(tmp_path, "matrix", 600)) == 0
    earlier = {name: (tmp_path / name).read_bytes() for name in ("r.gpkg", "r_fitted.json")}

    def fail(*_):
        raise OSError("Failed to commit transaction")

    monkeypatch.setattr("wardrop.core.io.result.write_geopackage", fail)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(0))
    assert main([*fit_arguments(tmp_path, "matrix", 900), "--overwrite"]) == 2
    assert "the disk is full" in capsys.readouterr().err
    assert {name: (tmp_path / name).read_bytes() for name in earlier} == earlier


def test_a_fitted_job_knows_that_its_matrix_has_been_replaced(tmp_path):
    assert main([*fit_arguments(tmp_path, "matrix", 600), f"--save-job={tmp_path / 'first.json'}"]) == 0
    assert wardrop.run(tmp_path / "first.json").summary["total_trips"] == pytest.approx(600, rel=1e-3)
    assert main([*fit_arguments(tmp_path, "matrix", 900), "--overwrite"]) == 0
    assert "a later run has replaced the file" in refusal(wardrop.run, tmp_path / "first.json")


def test_a_job_file_cannot_replace_an_input(tmp_path, city):
    roads = tmp_path / "roads.json"
    city[0].to_file(roads, driver="GeoJSON")
    assert "also an input" in refusal(wardrop.save_job, wardrop.job("prepare", network=roads), roads)
    assert json.loads(roads.read_text())["type"] == "FeatureCollection"


def test_an_export_cannot_replace_the_result_s_own_matrices(tmp_path):
    wardrop.solve(triangle(), totals(), od="omx").save(tmp_path / "r.gpkg")
    stored = wardrop.read_result(tmp_path / "r.gpkg")
    assert "own matrices" in refusal(wardrop.export, stored, tmp_path / "r_od.omx", matrix="cost", overwrite=True)
    assert "od" in wardrop.read_result(tmp_path / "r.gpkg").tables


def test_the_version_is_above_that_of_every_release():
    """The results in tests/formats were written by the releases."""
    released = {read_summary(file)["wardrop_version"] for file in (ROOT / "tests" / "formats").rglob("*.gpkg")}
    as_numbers = [tuple(map(int, version.split("."))) for version in (wardrop.__version__, *released)]
    assert released
    assert as_numbers[0] > max(as_numbers[1:])
