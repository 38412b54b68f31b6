"""A process that runs one job after another gives each the result of a process of its own."""

import json
import os
import shutil

import pandas as pd
import pytest
from kit import EXAMPLES, command, layer, links, points, refusal, trips

import wardrop
from wardrop.core.io import read as reading
from wardrop.core.io.kept import KEPT_NETWORKS, KEPT_RESULTS
from wardrop.core.prepare.roads import kept
from wardrop.core.run.setup.jobs import with_options

pytestmark = pytest.mark.slow


def assert_same(found, expected):
    assert found.tables.keys() == expected.tables.keys()
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(
            *(each.drop(columns="seconds", errors="ignore") for each in (found.tables[name], table)), check_exact=True
        )
    assert {**found.summary, "solve_seconds": 0} == {**expected.summary, "solve_seconds": 0}


@pytest.fixture
def readings(monkeypatch):
    """Keep prepared roads, and count how often they are prepared."""
    count, read = [], kept.read_roads
    monkeypatch.setattr(kept.KEPT_ROADS, "is_on", True)
    monkeypatch.setattr(kept.KEPT_ROADS, "_last", None)
    monkeypatch.setattr(kept, "read_roads", lambda *arguments: count.append(1) or read(*arguments))
    return count


def afresh(run):
    kept.KEPT_ROADS.is_on = False
    try:
        return run()
    finally:
        kept.KEPT_ROADS.is_on = True


@pytest.mark.parametrize(
    ("name", "change", "is_reused"),
    [
        ("city", {}, True),
        (
            "city",
            {"gamma": 0.2, "solver": "frank-wolfe", "gap": 0.01, "close_links": ["3"], "capacity_scale": 0.9},
            True,
        ),
        ("city", {"connectors": 1, "far_turn_penalty": 0.3}, True),
        ("city", {"direction": "two-way"}, False),
        ("city", {"road_classes": {"primary": {"lane_capacity": 500}}}, False),
        ("city_trucks", {"demand_scale": 1.1}, True),
        ("two_towns", {"gap": 1e-4}, True),
    ],
)
def test_roads_are_prepared_again_only_if_an_option_that_they_depend_on_changes(name, change, is_reused, readings):
    first = wardrop.load_job(EXAMPLES / f"{name}.json")
    second = with_options(first, change)
    wardrop.run(first)
    found = [wardrop.run(second) for _ in range(2)]
    assert len(readings) == 1 + (not is_reused)
    for each in found:
        assert_same(each, afresh(lambda: wardrop.run(second)))


def test_any_change_to_the_layer_counts(readings):
    roads = layer([[(0, 0), (900, 0)], [(0, 0), (450, 300), (900, 0)]], speed=50, capacity=[100, 200])
    zones = points([(0, 0), (900, 0)])
    edits = [
        roads,
        roads.assign(capacity=[100, 201]),
        roads.set_geometry(roads.scale(1, 1.1, origin=(5e5, 5e6))),
        roads.set_axis([7, 8]),
        roads.set_crs(32632, allow_override=True),
    ]
    for edited in edits:
        own = zones.set_crs(edited.crs, allow_override=True)
        assert_same(wardrop.solve(edited, own), afresh(lambda: wardrop.solve(edited, own)))  # noqa: B023
    assert len(readings) == 2 * len(edits)


def test_faults_in_kept_roads_are_reported_each_time(readings):
    roads, zones = layer([[(0, 0), (900, 0)]] * 2, speed=50, capacity=[100, -1]), points([(0, 0), (900, 0)])
    first, second = (refusal(wardrop.solve, roads, zones) for _ in range(2))
    assert first == second
    assert "capacity" in first


def test_the_served_commands_are_those_of_the_command_line(tmp_path):
    for file in EXAMPLES.glob("city*json"):
        shutil.copy(file, tmp_path)
    jobs = [["city.json"], ["missing.json"], ["city_trucks.json"], ["city.json", "--max-iterations=1"], ["city.json"]]
    lines = [json.dumps(["run", *job, "--json", f"--output=é{at}.gpkg"]) for at, job in enumerate(jobs)]
    done = command("serve", input="\n".join(lines) + "\n", cwd=tmp_path)
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert done.returncode == 0
    assert [each["code"] for each in events if each["event"] == "ended"] == [0, 2, 0, 3, 0]
    assert command("run", "city.json", "--output=alone.gpkg", cwd=tmp_path).returncode == 0
    assert_same(*(wardrop.read_result(tmp_path / name) for name in ("é4.gpkg", "alone.gpkg")))
    assert "serve" not in command("--help").stdout.split()


@pytest.fixture
def kept_files(monkeypatch):
    for cache in (KEPT_NETWORKS, KEPT_RESULTS):
        monkeypatch.setattr(cache, "is_on", True)
        monkeypatch.setattr(cache, "_readings", {})


def test_a_network_s_files_are_read_again_only_after_one_has_changed(tmp_path, monkeypatch, kept_files):
    count, read_gmns = [], reading.read_gmns
    monkeypatch.setattr(reading, "read_gmns", lambda *arguments: count.append(1) or read_gmns(*arguments))
    header = "link_id,from_node_id,to_node_id,directed,free_flow_time,capacity\n"
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,1000,0,2\n")
    times = []
    for minutes in (3, 3, 4):
        (tmp_path / "link.csv").write_text(f"{header}1,1,2,true,{minutes},900\n2,2,1,true,3,900\n")
        # The file's size and date stay the same.
        os.utime(tmp_path / "link.csv", (0, 0))
        times.append(wardrop.assign(tmp_path, trips((1, 2, 1))).links["free_flow_time"][0])
    assert times == [3, 3, 4]
    assert len(count) == 2


def test_a_kept_result_is_a_copy_and_gives_way_to_a_new_file(tmp_path, kept_files):
    path = tmp_path / "result.gpkg"
    for amount in (10, 20):
        wardrop.assign(links((1, 2, 2), (2, 1, 3)), trips((1, 2, amount))).save(path, overwrite=True)
        for _ in range(3):
            found = wardrop.read_result(path)
            assert found.links["flow"].tolist() == [amount, 0]
            found.links.loc[0, "flow"] = -1
    assert "od" not in wardrop.read_result(path, without=("od",)).tables
    assert len(KEPT_RESULTS._readings) == 2
