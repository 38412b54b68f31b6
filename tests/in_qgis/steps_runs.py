"""Runs that do not end well, and what outlasts them."""

import os
import signal

from desk import (
    ENDLESS,
    FOLDER,
    add_variant,
    click,
    compare_with,
    engine_processes,
    example_window,
    fill,
    finish,
    problems,
    project,
    shown_group,
    states,
    wait_until,
)
from qgis.core import Qgis, QgsApplication, QgsTask
from qgis.utils import iface


def start_endless_run():
    window = example_window(**ENDLESS)
    window.form.output.setFilePath(str(FOLDER / "never.gpkg"))
    click(window.buttons["run"])
    wait_until(lambda: len(window.results.chart.series.get("route_gap", [])) > 5)
    assert len(engine_processes()) == 1
    return window


def assert_nothing_is_left(window):
    wait_until(lambda: window.runner.task is None, 20)
    assert not engine_processes()
    assert not [*FOLDER.glob("never*"), *FOLDER.glob(".wardrop*"), *(FOLDER / "temp").glob("wardrop-*")]
    assert window.buttons["run"].isEnabled()


def step_cancel_leaves_no_process_and_no_file():
    window = start_endless_run()
    click(window.buttons["cancel"])
    assert_nothing_is_left(window)
    assert "Canceled" in window.status.text()


def step_an_implausible_load_is_shown_while_the_solver_runs():
    window = example_window(**ENDLESS, demand_scale=20)
    click(window.buttons["run"])
    wait_until(lambda: "implausible" in str(problems(window)), 120)
    assert window.runner.task is not None
    click(window.buttons["cancel"])
    assert_nothing_is_left(window)


def step_a_killed_solver_is_survived():
    window = start_endless_run()
    os.kill(engine_processes()[0], signal.SIGKILL)
    assert_nothing_is_left(window)
    assert "stopped unexpectedly" in problems(window)[0]
    assert finish(example_window())["converged"]


def alarms():
    return [item.text() for item in iface.messageBar().items() if item.level() == Qgis.MessageLevel.Critical]


def step_an_unconverged_run_cannot_be_missed_with_the_panel_closed():
    window, endings = example_window(max_iterations=1), []
    QgsApplication.taskManager().statusChanged.connect(record := lambda _, status: endings.append(status))
    click(window.buttons["run"])
    window.close()
    wait_until(lambda: window.runner.task is None)
    QgsApplication.taskManager().statusChanged.disconnect(record)
    assert QgsTask.TaskStatus.Terminated in endings
    assert QgsTask.TaskStatus.Complete not in endings
    assert shown_group().name() == "Base (NOT converged)"
    assert "did NOT converge" in alarms()[0]
    window.show()
    assert states(window) == {"Base": "NOT converged"}
    assert "NOT converged" in window.results.verdict.text()

    add_variant(window, "Exact")
    fill(window, max_iterations=None)
    compare_with(window, "Base")
    assert shown_group().name() == "Exact against Base (NOT converged)"


def step_a_failure_is_announced_with_the_panel_closed():
    window = example_window(productions="people")
    click(window.buttons["run"])
    window.close()
    wait_until(lambda: window.runner.task is None)
    assert "has no field 'people'" in alarms()[0].replace("&#x27;", "'")


def step_nothing_carries_over_into_another_project():
    window = example_window(max_iterations=1)
    finish(window)
    add_variant(window, "Endless")
    fill(window, **ENDLESS)
    click(window.buttons["run"])
    wait_until(lambda: window.results.chart.series)
    iface.newProject(False)
    assert_nothing_is_left(window)
    assert states(window) == {"Base": "not run"}
    assert window.shown_result is None
    assert not alarms()
    assert not (project.mapLayers())
    assert not (project.isDirty())
    assert not (project.entryList("wardrop", ""))
    assert not (window.notice.isVisible())
    assert not (window.results.summary.text())
    assert not (problems(window))
    assert not (window.results.other.count())
    assert not (window.status.text())
    assert window.form.scenario().options == {}
    assert not window.results.report_button.isEnabled()
