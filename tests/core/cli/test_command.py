"""The `wardrop` command, as a process."""

import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest
from kit import COMMAND, EXAMPLES, command, last_event, refusal, totals, triangle

import wardrop

pytestmark = pytest.mark.slow

CITY = EXAMPLES / "city.json"


@pytest.fixture
def inputs(tmp_path):
    folder = tmp_path / "мой город é"
    folder.mkdir()
    triangle().to_csv(folder / "net work.csv", index=False)
    totals().to_csv(folder / "zones.csv", index=False)
    return ["--network", folder / "net work.csv", "--zones", folder / "zones.csv"]


def test_a_plain_run_loads_no_library_that_it_does_not_use(tmp_path):
    arguments = [sys.executable, "-X", "importtime", *COMMAND[1:], "run", CITY, "--output", tmp_path / "city.gpkg"]
    lines = subprocess.run(arguments, check=True, capture_output=True, text=True).stderr.splitlines()
    modules = [line.rpartition("|")[2].strip() for line in lines if line.startswith("import time")]
    slow_to_load = ("scipy.optimize", "scipy.spatial", "scipy.special", "matplotlib", "h5py", "openpyxl", "osmium")
    assert "numba" in modules
    assert [module for module in modules if module.startswith(slow_to_load)] == []


def test_the_example_runs_with_a_plot_and_a_readable_summary(tmp_path):
    assert "wardrop run" in command("example", cwd=tmp_path).stdout
    done = command("run", "wardrop-example/city.json", "--plot", "--report", cwd=tmp_path)
    assert done.returncode == 0
    assert "Converged after" in done.stdout
    assert "Total travel time" in done.stdout
    assert (tmp_path / "wardrop-example" / "city_result.png").read_bytes().startswith(b"\x89PNG")
    with closing(sqlite3.connect(tmp_path / "wardrop-example" / "city_result.gpkg")) as database:
        assert database.execute("SELECT value FROM summary WHERE key = 'format_version'").fetchone() == ("1",)
        assert {"links", "od", "zones", "convergence", "summary"} <= {
            name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")
        }


def test_json_lines_and_a_saved_job_that_runs_again(inputs, tmp_path):
    done = command(
        "solve", *inputs, "--gamma", 0.3, "--output", tmp_path / "r.gpkg", "--json", "--save-job", tmp_path / "job.json"
    )
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert {"converged", "iterations", "route_gap", "trip_gap", "total_travel_time", "solve_seconds"} <= set(events[-1])
    assert sum(event["event"] == "iteration" for event in events) == events[-1]["iterations"]
    assert json.loads((tmp_path / "job.json").read_text("utf-8"))["inputs"]["zones"] == "мой город é/zones.csv"
    assert (
        last_event(command("run", tmp_path / "job.json", "--overwrite", "--json"))["total_travel_time"]
        == events[-1]["total_travel_time"]
    )


def test_a_limit_exits_with_3_and_writes_a_marked_result(tmp_path):
    done = command("run", CITY, "--max-iterations", 1, "--output", tmp_path / "r.gpkg")
    assert done.returncode == 3
    assert "NOT converged" in done.stdout
    assert not wardrop.read_result(tmp_path / "r.gpkg").converged


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--productions", "people"], "no field 'people'"),
        (["--gamma", "-1"], "--gamma must be above 0"),
        (["--zones", "nowhere.shp"], "nowhere.shp does not exist"),
        (["--close-links", "3,5", "--close-links", "4,6"], "unreachable) for 1 zone (id 3)"),
        (["--model", "stable-dynamics", "--capacity-scale", "0.1"], "bottleneck"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(inputs, tmp_path, flags, named):
    done = command("solve", *inputs, *flags, "--output", tmp_path / "r.gpkg", "--json")
    assert done.returncode == 2
    assert named in done.stderr
    assert named in last_event(done)["message"]
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "r.gpkg").exists()


def test_check_writes_every_problem_as_a_layer(city, tmp_path):
    roads, zones = (frame.copy() for frame in city)
    roads.loc[[3, 9], "capacity"], zones.loc[5, "productions"] = -1, -7
    for name, frame in (("roads", roads), ("zones", zones)):
        frame.to_file(tmp_path / "in.gpkg", layer=name)
    done = command(
        "check", "--network", tmp_path / "in.gpkg", "--zones", tmp_path / "in.gpkg", "--output", tmp_path / "p.gpkg"
    )
    assert done.returncode == 2
    assert "Found 2 errors" in done.stdout
    problems = wardrop.read_result(tmp_path / "p.gpkg").problems
    assert problems["feature_id"].tolist() == ["4", "10", "6"]
    assert zones.geometry[5].contains(problems.geometry[2])
    assert command("check", "--network", EXAMPLES / "city_roads.geojson").returncode == 0


def test_compare_export_and_report(inputs, tmp_path):
    for name, flags in (("a", []), ("b", ["--link-capacity", "1=20", "--select-link", "1"])):
        assert command("solve", *inputs, *flags, "--output", f"{name}.gpkg", cwd=tmp_path).returncode == 0
    assert "Before" in command("compare", "a.gpkg", "b.gpkg", "--output", "c.gpkg", cwd=tmp_path).stdout
    assert command("export", "c.gpkg", "--table", "links", "--output", "c.csv", cwd=tmp_path).returncode == 0
    assert "flow_change" in (tmp_path / "c.csv").read_text()
    assert command("report", "c.gpkg", cwd=tmp_path).returncode == 0
    assert (tmp_path / "c.html").exists()


def test_nothing_is_overwritten_unasked_and_an_input_never(city, tmp_path):
    city[0].to_file(tmp_path / "roads.gpkg")
    before = (tmp_path / "roads.gpkg").read_bytes()
    assert "--overwrite" in command("run", CITY, "--output", tmp_path / "roads.gpkg").stderr
    assert (
        "also an input"
        in command(
            "prepare", "--network", tmp_path / "roads.gpkg", "--output", tmp_path / "roads.gpkg", "--overwrite"
        ).stderr
    )
    assert (tmp_path / "roads.gpkg").read_bytes() == before


@pytest.fixture
def earlier(tmp_path):
    wardrop.solve(triangle(), totals()).save(tmp_path / "r.gpkg")
    return tmp_path / "r.gpkg"


@pytest.mark.skipif(os.name != "posix", reason="limits a process's file size")
@pytest.mark.parametrize("room", [20_000, 300_000, 800_000])
def test_a_full_disk_leaves_the_earlier_result_whole(earlier, room):
    import resource

    before = earlier.read_bytes()
    done = command(
        "run",
        CITY,
        "--output",
        earlier,
        "--overwrite",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert done.returncode == 2
    assert "Could not write" in done.stderr
    assert "Traceback" not in done.stderr
    assert earlier.read_bytes() == before
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_run_killed_while_writing_leaves_the_earlier_result_whole(earlier):
    before = earlier.read_bytes()
    with subprocess.Popen(
        [*COMMAND, "run", CITY, "--output", earlier, "--overwrite"], stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not list(earlier.parent.glob(".wardrop-partial*/*")):
            time.sleep(0.001)
        process.kill()
    assert earlier.read_bytes() == before or wardrop.read_result(earlier).summary["zones"] == 40


def test_an_output_that_is_open_elsewhere_is_kept_and_so_is_the_new_result(earlier):
    with closing(sqlite3.connect(earlier)) as holder:
        holder.executescript("PRAGMA journal_mode=WAL; UPDATE od SET trips = 0;")
        assert "open in another program" in command("run", CITY, "--output", earlier, "--overwrite").stderr
        assert "saved as" in refusal(wardrop.solve(triangle(), totals()).save, earlier, overwrite=True)
    assert wardrop.read_result(earlier).od["trips"].sum() == 0
    assert wardrop.read_result(earlier.with_name("r-2.gpkg")).od["trips"].sum() == pytest.approx(200)


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pytest.importorskip("pty").openpty()
    run = [*COMMAND, "run", EXAMPLES / "city.json", "--output", tmp_path / "r.gpkg"]
    subprocess.run(run, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"% |" in os.read(screen, 4096)
