"""Writing: no input is replaced, any field name is kept, and a failure names its true cause."""

import datetime
import json
import os
import shutil

import pandas as pd
import pytest
from kit import EXAMPLES, command, points, refusal, said, totals, triangle

import wardrop
from wardrop.core.cli.main import main
from wardrop.core.spec.system.limits import cgroup_limits

pytestmark = pytest.mark.slow

needs_limits = pytest.mark.skipif(os.name != "posix", reason="limits a process")
INPUTS = ["net/link.csv", "net/node.csv", "net/zone.csv", "zones/totals.csv", "classes.csv"]


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A GMNS folder, a folder with the zones, a class table, and their job and result."""
    folder = tmp_path / "study"
    for name in ("net", "zones"):
        (folder / name).mkdir(parents=True)
    monkeypatch.chdir(folder)
    table = triangle(directed=True).rename(columns={"from_node": "from_node_id", "to_node": "to_node_id"})
    table.assign(link_id=range(6), lanes=1).to_csv(INPUTS[0], index=False)
    pd.DataFrame({"node_id": [1, 2, 3], "x_coord": [0, 900, 0], "y_coord": [0, 0, 900]}).to_csv(INPUTS[1], index=False)
    pd.DataFrame({"zone_id": [1, 2, 3]}).to_csv(INPUTS[2], index=False)
    totals().to_csv(INPUTS[3], index=False)
    pd.DataFrame({"class": ["primary"], "speed": [50]}).to_csv(INPUTS[4], index=False)
    solve = "solve --network net --zones zones --road-classes classes.csv --output r.gpkg --save-job job.json"
    assert main(solve.split()) == 0
    return folder


@pytest.mark.parametrize("name", INPUTS)
def test_no_export_or_sweep_replaces_an_input(study, name, capsys, monkeypatch):
    before = (study / name).read_bytes()
    sweep = f"sweep job.json --vary gamma=0.1 --road-classes classes.csv --overwrite --output {name}"
    assert main(sweep.split()) == 2
    assert "also an input" in capsys.readouterr().err
    for result in (wardrop.read_result("r.gpkg"), wardrop.compare("r.gpkg", "r.gpkg")):
        assert "also an input" in refusal(wardrop.export, result, name, "links", overwrite=True)

    monkeypatch.chdir(study.parent)
    shutil.move(study, "moved")
    assert main(f"export moved/r.gpkg --table links --overwrite --output moved/{name}".split()) == 2
    assert "also an input" in capsys.readouterr().err
    assert (study.parent / "moved" / name).read_bytes() == before


def test_an_earlier_output_among_the_inputs_can_be_replaced(study):
    export = "export r.gpkg --table links --overwrite --output net/flows.csv".split()
    assert main(export) == main(export) == 0


def test_a_result_is_not_saved_over_its_input(city, tmp_path):
    city[0].to_file(tmp_path / "roads.gpkg")
    assert "also an input" in refusal(wardrop.prepare(tmp_path / "roads.gpkg").save, tmp_path / "roads.gpkg", True)


def test_what_was_found_in_a_class_table_reaches_the_result(tmp_path):
    (tmp_path / "classes.csv").write_bytes("class,speed\nстарая дорога,50\n".encode("cp1251"))
    assert "classes.csv" in said(wardrop.solve(triangle(), totals(), road_classes=tmp_path / "classes.csv"))


@pytest.mark.parametrize("drawn", [False, True])
def test_any_field_of_the_zones_is_kept(tmp_path, drawn):
    odd = {'a" TEXT); DROP TABLE links; --': 1, "select": 2, "Pop": 3, "pop": 4, "pop_2": 5, "it's": 6}
    zones = points([(0, 0), (900, 0), (0, 900)], node_id=[1, 2, 3]) if drawn else totals()
    result = wardrop.prepare(triangle(), zones.assign(**odd, surveyed=datetime.date(2020, 5, 17)))
    result.save(tmp_path / "r.gpkg")
    stored = wardrop.read_result(tmp_path / "r.gpkg")
    names = [name if name != "pop" else "pop_3" for name in odd]
    assert stored.zones.loc[0, names].tolist() == list(odd.values())
    assert len(stored.links) == 6
    assert "'pop' is written as 'pop_3'" in said(stored)
    assert str(stored.zones["surveyed"][0]).startswith("2020-05-17")


@needs_limits
@pytest.mark.parametrize("suffix", ["omx", "csv", "xlsx", "tntp"])
def test_an_export_to_a_full_disk_says_so(city, tmp_path, suffix):
    import resource

    wardrop.solve(*city).save(tmp_path / "r.gpkg")
    done = command(
        *f"export r.gpkg --output od.{suffix}".split(),
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert done.returncode == 2
    assert "Is the disk full?" in done.stderr
    assert "Traceback" not in done.stderr
    assert os.listdir(tmp_path) == ["r.gpkg"]


@pytest.mark.parametrize("depth", [100, 900, 100_000])
def test_a_deeply_nested_job_is_refused(tmp_path, depth):
    job = json.dumps({"format_version": 1, "options": {"close_links": "here"}})
    (tmp_path / "deep.json").write_text(job.replace('"here"', "[" * depth + "]" * depth))
    assert "deep.json is not a job file" in refusal(wardrop.load_job, tmp_path / "deep.json")


@pytest.mark.parametrize("where", ["properties", "geometry"])
def test_a_deeply_nested_layer_is_refused(tmp_path, where):
    text = (EXAMPLES / "city_roads.geojson").read_text("utf-8")
    deep = text.replace(f'"{where}": {{ ', f'"{where}": {{ "deep": {"[" * 50_000}{"]" * 50_000}, ', 2)
    (tmp_path / "deep.geojson").write_text(deep, "utf-8")
    assert "deep.geojson" in refusal(wardrop.prepare, tmp_path / "deep.geojson")


@needs_limits
def test_the_memory_estimate_knows_the_limit_of_the_process(tmp_path):
    import resource

    nodes = pd.Series(range(1, 6001))
    ring = pd.DataFrame({"from_node": nodes, "to_node": nodes % 6000 + 1, "free_flow_time": 1, "capacity": 9})
    ring.to_csv(tmp_path / "roads.csv", index=False)
    pd.DataFrame({"zone_id": nodes, "productions": 1, "attractions": 1}).to_csv(tmp_path / "zones.csv", index=False)
    done = command(
        *"solve --network roads.csv --zones zones.csv --output r.gpkg".split(),
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9)),
    )
    assert done.returncode == 2
    assert "6,000 zones" in done.stderr
    assert "(ulimit)" in done.stderr


def test_control_groups_limit_memory_at_every_level(tmp_path):
    limits = {"a/memory.max": 700, "a/b/memory.max": "max", "memory/c/memory.limit_in_bytes": 500, "d/memory.max": 9}
    for name, limit in limits.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{limit}\n")
    assert list(cgroup_limits("5:cpu:/d\n4:memory:/c\n0::/a/b", tmp_path)) == [500, 700]


def test_a_sweep_prints_its_grid_and_names_its_table_after_the_job(study, capsys):
    assert main("sweep job.json --vary gamma=0.1 --vary demand_scale=1 --processes 1".split()) == 0
    assert capsys.readouterr().out.split()[:4] == ["scenario", "gamma", "demand_scale", "status"]
    assert len(pd.read_csv(study / "job-sweep.csv")) == 1


def test_an_export_into_a_missing_folder_names_it(study):
    assert "does not exist" in refusal(wardrop.export, wardrop.read_result("r.gpkg"), "no/od.csv", overwrite=True)
