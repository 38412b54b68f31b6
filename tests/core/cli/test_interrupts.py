"""Ctrl-C at any moment, and a compile cache in any state."""

import os
import signal
import subprocess
import sys
import time

import pytest
from kit import COMMAND, EXAMPLES, ROOT, command

from wardrop.core.spec.system.interrupts import held_back, safe_point

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="sends signals, and limits a process")]
ENDLESS = ["run", EXAMPLES / "city.json", "--solver=ugm", "--gap=1e-12", "--max-iterations=100000000", "--json"]
PRELUDE = f"import runpy; runpy.run_path({str(ROOT / 'core' / 'launch.py')!r})['register']()\n"
NOTEBOOK = """
import os, random, signal, sys, threading
import wardrop

random.seed(1)
job = wardrop.load_job(sys.argv[1])
expected = wardrop.run(job).summary["total_travel_time"]
for attempt in range(40):
    def arm(row):
        if row.iteration == 1:
            threading.Timer(random.uniform(0, 0.02), os.kill, (os.getpid(), signal.SIGINT)).start()

    options = {"solver": ["bush", "ustm"][attempt % 2], "gap": 1e-14, "max_iterations": 10**8, "demand_scale": 30}
    try:
        wardrop.solve(**job.inputs, **options, progress=arm)
    except KeyboardInterrupt:
        print("interrupted")
print(wardrop.run(job).summary["total_travel_time"] == expected)
"""
ONE_KERNEL = """
import numpy as np
from wardrop.core.model.links import new_links, set_flows

links = new_links(1)
links["base"], links["scale"], links["capacity"], links["power"] = 2, 3, 10, 1
set_flows(links, np.array([5.0]))
print(links["cost"][0], "loaded" if set_flows.stats.cache_hits else "compiled")
"""


def start(arguments, **settings):
    """Start a process as a terminal would: in a group of its own, and open to Ctrl-C."""
    return subprocess.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **settings,
    )


def assert_ends_cleanly(process, number=signal.SIGINT):
    os.killpg(process.pid, number)
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert "Interrupted" in errors
    assert "Traceback" not in errors


@pytest.mark.parametrize(
    ("phase", "number"),
    [
        ("Reading", signal.SIGINT),
        ("Loading", signal.SIGINT),
        ('"iteration": 3', signal.SIGINT),
        ('"iteration": 3', signal.SIGTERM),
    ],
)
def test_the_command_exits_with_130_and_leaves_no_file(tmp_path, phase, number):
    with start([*COMMAND, *ENDLESS, "--output", tmp_path / "r.gpkg"]) as process:
        next(line for line in process.stdout if phase in line)
        assert_ends_cleanly(process, number)
    assert not list(tmp_path.iterdir())


def test_also_while_importing(tmp_path):
    with start(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *ENDLESS, "--output", tmp_path / "r.gpkg"]
    ) as process:
        next(line for line in process.stderr if "numpy" in line)
        assert_ends_cleanly(process)


def test_also_while_compiling(tmp_path):
    cold = {**os.environ, "WARDROP_CACHE": str(tmp_path)}
    with start([*COMMAND, *ENDLESS, "--output", tmp_path / "r.gpkg"], env=cold) as process:
        while process.poll() is None and not list(tmp_path.rglob("*.nbc")):
            time.sleep(0.05)
        assert_ends_cleanly(process)


def test_also_while_writing(tmp_path):
    with start([*COMMAND, "run", EXAMPLES / "city.json", "--output", tmp_path / "r.gpkg", "--report"]) as process:
        while process.poll() is None and not list(tmp_path.glob(".wardrop-partial*")):
            time.sleep(0.001)
        assert_ends_cleanly(process)
    assert set(os.listdir(tmp_path)) <= {"r.gpkg"}


def test_also_while_a_sweep_starts_its_workers(tmp_path):
    sweep = ["sweep", *ENDLESS[1:-1], "--vary=gamma=0.1,0.2", "--processes=2", "--output", tmp_path / "s.csv"]
    with start([*COMMAND, *sweep]) as process:
        next(line for line in process.stderr if "scenarios" in line)
        time.sleep(0.05)
        assert_ends_cleanly(process)


def test_python_gets_a_keyboard_interrupt_every_time_and_goes_on():
    with start([sys.executable, "-c", PRELUDE + NOTEBOOK, EXAMPLES / "city.json"]) as process:
        output, errors = process.communicate(timeout=600)
    assert output.split() == ["interrupted"] * 40 + ["True"], errors


def test_a_signal_waits_for_a_safe_point_and_its_handler_comes_back():
    heard = []
    previous = signal.signal(signal.SIGALRM, lambda *_: heard.append("signal"))
    try:
        with held_back():
            signal.raise_signal(signal.SIGALRM)
            heard.append("work")
            safe_point()
            signal.raise_signal(signal.SIGALRM)
            heard.append("more work")
        signal.raise_signal(signal.SIGALRM)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert heard == ["work", "signal", "more work", "signal", "signal"]


def one_kernel(cache, room=None):
    import resource

    done = subprocess.run(
        [sys.executable, "-B", "-c", PRELUDE + ONE_KERNEL],
        env={**os.environ, "WARDROP_CACHE": str(cache)},
        preexec_fn=None if room is None else lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    return (done.stdout + done.stderr).strip()


def test_a_damaged_cache_heals(tmp_path):
    assert one_kernel(tmp_path) == "3.5 compiled"
    for pattern in ("*.nbi", "*.nbc"):
        for damage in (
            lambda raw: b"",
            lambda raw: raw[: len(raw) // 2],
            lambda raw: raw[:3000] + bytes(900) + raw[3900:],
        ):
            (file,) = tmp_path.rglob(pattern)
            file.write_bytes(damage(file.read_bytes()))
            assert one_kernel(tmp_path).startswith("3.5 ")
            assert one_kernel(tmp_path) == "3.5 loaded"


@pytest.mark.parametrize("room", [0, 4000])
def test_a_full_cache_disk_stops_nothing(tmp_path, room):
    assert [one_kernel(tmp_path, room), one_kernel(tmp_path)] == ["3.5 compiled"] * 2


def test_a_first_run_says_that_it_compiles_and_compiles_nothing_twice(tmp_path):
    run = ["run", EXAMPLES / "city.json", "--overwrite", "--output", tmp_path / "r.gpkg"]
    environment = {**os.environ, "WARDROP_CACHE": str(tmp_path / "cache")}
    first, second = (command(*run, env=environment) for _ in range(2))
    assert "Compiling the solver" in first.stderr
    assert first.returncode == 0
    assert second.stderr == ""
    # A half that was compiled for other types than a run has would leave a second entry.
    entries = [file.name for file in tmp_path.glob("cache/**/*.nbc")]
    assert any("sweep_rows" in name for name in entries)
    assert all(name.endswith(".1.nbc") for name in entries)
