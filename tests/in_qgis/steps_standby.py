"""The engine's process between runs."""

import os
import signal
import sqlite3
from contextlib import closing

import processing
from desk import FOLDER, click, engine_processes, example_window, fill, finish, wait_until
from qgis.core import QgsProcessingException
from qgis.PyQt.QtTest import QTest


def flows(window):
    with closing(sqlite3.connect(window.shown_result)) as database:
        return database.execute("SELECT flow FROM links ORDER BY fid").fetchall()


def step_one_engine_serves_run_after_run_and_forgets_each():
    from wardrop.gui.engine.standby import STANDBY

    STANDBY.dismiss()
    window = example_window()
    finish(window)
    first, engines = flows(window), engine_processes()
    roads = window.form.sources["network"].value()
    roads.startEditing()
    roads.deleteFeature(next(roads.getFeatures("highway = 'primary'")).id())
    finish(window)
    assert len(flows(window)) < len(first)
    roads.rollBack()
    fill(window, gamma=0.3)
    finish(window)
    assert flows(window) != first
    finish(window := example_window())
    assert flows(window) == first
    assert engine_processes() == engines
    assert len(engines) == 1


def step_an_engine_that_died_while_idle_is_replaced():
    finish(example_window())
    os.kill(engine_processes()[0], signal.SIGKILL)
    wait_until(lambda: not engine_processes(), 10)
    assert finish(example_window())["converged"]


def step_an_idle_engine_ends():
    from wardrop.gui.engine import standby

    usual, standby.IDLE_SECONDS = standby.IDLE_SECONDS, 2.0
    try:
        finish(example_window())
        # The clock of the last run must not end this one.
        window = example_window(solver="ugm", gap=1e-12, max_iterations=10**8, max_seconds=4)
        assert finish(window)["stop_reason"] == "time limit"
        wait_until(lambda: not engine_processes(), 20)
    finally:
        standby.IDLE_SECONDS = usual


def step_processing_runs_beside_the_panel_and_cancel_ends_only_the_panel_s():
    window = example_window(solver="ugm", gap=1e-12, max_iterations=10**8)
    layers = {role.upper(): window.form.sources[role].value() for role in ("network", "zones")}
    click(window.buttons["run"])
    wait_until(lambda: window.results.chart.series)
    (busy,) = engine_processes()
    assert processing.run("wardrop:solve", {**layers, "OUTPUT": "memory:"})["CONVERGED"]
    click(window.buttons["cancel"])
    wait_until(lambda: window.runner.task is None, 20)
    QTest.qWait(100)
    assert len(engine_processes()) == 1
    assert busy not in engine_processes()


def step_matrices_as_omx_stay_beside_their_result():
    window = example_window(od="omx")
    (FOLDER / "beside_od.omx").write_text("mine")
    window.form.output.setFilePath(str(FOLDER / "beside.gpkg"))
    finish(window)
    assert window.shown_result.name == "beside-2.gpkg"
    assert (FOLDER / "beside-2_od.omx").stat().st_size > 1000
    assert (FOLDER / "beside_od.omx").read_text() == "mine"
    values = {role.upper(): window.form.sources[role].value() for role in ("network", "zones")}
    values.update(OUTPUT="memory:", OD=2)
    processing.run("wardrop:solve", {**values, "RESULT": str(FOLDER / "whole.gpkg")})
    assert (FOLDER / "whole_od.omx").exists()
    for more, words in (({}, "Give RESULT a file"), ({"OD": 1, "OUTPUT_OD": "memory:"}, "OUTPUT_OD needs")):
        try:
            processing.run("wardrop:solve", {**values, **more})
        except QgsProcessingException as error:
            assert words in str(error)
        else:
            raise AssertionError(more)
