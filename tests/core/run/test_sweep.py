"""Sweeps on real processes and real Dask workers."""

import os
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
from kit import COMMAND, EXAMPLES, command, refusal, totals, triangle

import wardrop

pytestmark = pytest.mark.slow

CITY = EXAMPLES / "city.json"
CRASHING = """
import os, runpy, sys
runpy.run_path(sys.argv[1])["register"]()
from wardrop.core.run.sweeps.pools import on_processes

def work(shared, task, threads):
    return task or os._exit(1)

if __name__ == "__main__":
    for key, outcome in on_processes(work, None, {"a": 1, "b": 0, "c": 1}, 1):
        print(key, type(outcome).__name__)
"""


def test_a_grid_matches_single_runs_and_a_failure_loses_nothing(tmp_path, city):
    done = command(
        "sweep",
        CITY,
        "--vary",
        "demand_scale=1,3",
        "--vary",
        "model=beckmann,stable-dynamics",
        "--output",
        tmp_path / "t.csv",
    )
    table = pd.read_csv(tmp_path / "t.csv")
    assert done.returncode == 2
    assert table["status"].tolist() == ["converged"] * 3 + ["failed"]
    assert "bottleneck" in table["error"][3]
    assert table["total_travel_time"][2] == pytest.approx(
        wardrop.solve(*city, demand_scale=3, connectors=3).summary["total_travel_time"], rel=1e-14
    )


def test_a_killed_sweep_resumes_and_changed_inputs_run_again(tmp_path):
    job = wardrop.example(folder=tmp_path)
    arguments = ["sweep", job, "--vary", "gamma=" + ",".join(str(step / 100) for step in range(1, 21)), "--processes=1"]
    journal = tmp_path / "city-sweep.csv.journal"
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("Scenario 2"))
        process.kill()
        process.stderr.read()  # It ends only when the workers have gone too.
    early = journal.read_text()
    journal.write_text(early + '\n{"key": "cut sh')
    done = command(*arguments)
    assert done.returncode == 0
    assert f"{early.count('converged')} of them done already" in done.stderr
    assert journal.read_text().count("converged") == 20 == len(pd.read_csv(tmp_path / "city-sweep.csv"))
    zones = tmp_path / "city_zones.geojson"
    zones.write_text(zones.read_text().replace('"productions": ', '"productions": 1', 1))
    assert "--overwrite" in command(*arguments).stderr


def test_a_crashed_worker_fails_only_its_own_task(tmp_path):
    script = tmp_path / "crash.py"
    script.write_text(CRASHING)
    done = subprocess.run(
        [sys.executable, script, EXAMPLES.parents[1] / "core" / "launch.py"], capture_output=True, text=True
    )
    assert done.stdout.split() == ["a", "int", "b", "BrokenProcessPool", "c", "int"], done.stderr


def test_bad_grids_are_explained():
    job = wardrop.job("solve", network=triangle(), zones=totals())
    assert "Did you mean 'gamma'" in refusal(wardrop.sweep, job, {"gama": [1]})
    assert "above 0" in refusal(wardrop.sweep, job, {"gamma": [1, -1]})


def test_dask_workers_need_no_shared_folder(tmp_path):
    inputs, elsewhere = tmp_path / "inputs", tmp_path / "elsewhere"
    job = wardrop.example(folder=inputs)
    (elsewhere / "lib").mkdir(parents=True)
    (elsewhere / "lib" / "wardrop").symlink_to(EXAMPLES.parents[1])
    dask = [sys.executable, "-m", "dask"]
    settings = {
        "cwd": elsewhere,
        "env": {**os.environ, "PYTHONPATH": str(elsewhere / "lib")},
        "stderr": subprocess.DEVNULL,
    }
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0", "--scheduler-file=address.json"]
    processes = [subprocess.Popen([*dask, "scheduler", "--port=0", *local], **settings)]
    try:
        deadline = time.monotonic() + 60
        while not (elsewhere / "address.json").exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        time.sleep(0.2)
        address = pd.read_json(elsewhere / "address.json", typ="series")["address"]
        client = subprocess.Popen(
            [
                *COMMAND,
                "sweep",
                job,
                "--tolls=fixed",
                "--vary=toll_scale=0,0.5,1",
                f"--dask={address}",
                "--output",
                tmp_path / "t.csv",
            ],
            stderr=subprocess.PIPE,
            text=True,
        )
        processes.append(client)
        # The inputs are gone before any worker exists.
        next(line for line in client.stderr if "scenarios" in line)
        shutil.rmtree(inputs)
        processes += [
            subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads=1", *local], **settings) for _ in range(2)
        ]
        client.communicate(timeout=300)
        assert client.returncode == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    table = pd.read_csv(tmp_path / "t.csv")
    assert table["total_travel_time"][0] == pytest.approx(table["untolled_total_travel_time"][0])
    assert table["revenue"].is_monotonic_increasing
    assert table["revenue"][2] > 0


def test_a_plus_joins_ids_and_nothing_else(tmp_path):
    grid = ["--vary", "close_links=,12+13", "--vary", "paths=dijkstra++", "--processes", 1]
    assert command("sweep", EXAMPLES / "city.json", *grid, "--output", tmp_path / "s.csv").returncode == 0
    table = pd.read_csv(tmp_path / "s.csv")
    assert table["edges"][0] - table["edges"][1] == 4
    assert set(table["paths"]) == {"dijkstra++"}


def test_a_table_is_replaced_unasked_only_if_no_row_is_lost(tmp_path):
    job, path = wardrop.job("solve", network=triangle(), zones=totals()), tmp_path / "t.csv"

    def sweep(*gammas, **more):
        return wardrop.sweep(job, {"gamma": gammas}, path, processes=1, **more)

    sweep(0.1, 0.2)
    sweep(0.1, 0.2, 0.3)
    whole = path.read_text()
    assert "--overwrite" in refusal(sweep, 0.1)
    assert "--overwrite" in refusal(sweep, 0.1, 0.2, 0.4)
    assert path.read_text() == whole
    assert len(pd.read_csv(path)) == 3
    sweep(0.1, overwrite=True)
    sweep(0.1, 0.2)
    path.write_text(path.read_text() + "my own remark")
    assert "--overwrite" in refusal(sweep, 0.1, 0.2)

    # The journal of version 0.1 has only the scenarios.
    journal = tmp_path / "t.csv.journal"
    journal.write_text("\n".join(line for line in journal.read_text().splitlines() if line.startswith('{"key"')))
    assert "--overwrite" in refusal(sweep, 0.1, 0.2)
    assert len(sweep(0.1, 0.2, 0.3)) == 3
