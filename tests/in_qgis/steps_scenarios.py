"""The list of scenarios, and the project that keeps it."""

import shutil
from pathlib import Path
from unittest.mock import patch

from desk import (
    FOLDER,
    add_variant,
    answering,
    change_roads,
    click,
    close_to,
    compare_with,
    example_window,
    fill,
    finish,
    fresh_window,
    go_to,
    problems,
    project,
    shown_group,
    states,
    summary_of,
    top_group,
    wait_until,
)
from qgis.core import QgsProcessingUtils


def step_a_variant_uses_the_gamma_that_the_base_finds():
    window = example_window(mean_trip_time=7)
    add_variant(window, "Closed")
    change_roads(window, "Close", "name = 'Old Bridge'")
    closed = finish(window)
    assert states(window) == {"Base": "up to date", "Closed": "up to date"}
    assert closed["options"]["mean_trip_time"] is None
    assert closed["mean_trip_time"] > 7.2
    assert not closed["warnings"]
    go_to(window, "Base")
    assert window.form.editors["mean_trip_time"].text() == ""
    assert float(window.form.editors["gamma"].text()) == closed["gamma"]
    assert close_to(finish(window)["mean_trip_time"], 7, 1e-5)


def step_variants_follow_the_base_but_for_their_own_changes():
    window = example_window()
    add_variant(window, "Growth")
    fill(window, demand_scale=1.2)
    add_variant(window, "Growth, shorter trips")
    fill(window, gamma=0.3)
    assert "Demand scale: 1.2<br>Cost sensitivity γ: 0.3" in window.differences.text()
    go_to(window, "Base")
    fill(window, gamma=0.3)
    go_to(window, "Growth, shorter trips")
    fill(window, gap=1e-7)
    go_to(window, "Base")
    fill(window, gamma=0.2)
    finish(window, "run_all")
    assert set(states(window).values()) == {"up to date"}
    found = []
    for name in states(window):
        go_to(window, name)
        assert shown_group().name() == name
        found.append((summary_of(window)["gamma"], round(summary_of(window)["total_trips"])))
    assert found == [(0.2, 35010), (0.2, 42012), (0.3, 42012)]

    go_to(window, "Base")
    fill(window, gamma=0.25)
    assert list(states(window).values()) == ["out of date", "out of date", "up to date"]
    assert shown_group().name() == "Base (out of date)"
    assert "Out of date" in window.results.verdict.text()
    fill(window, gamma="0.20")
    assert set(states(window).values()) == {"up to date"}
    go_to(window, "Growth")
    answering(lambda: click(window.list.remove_button))
    assert [group.name() for group in project.layerTreeRoot().findGroups()] == ["Growth, shorter trips", "Base"]


def step_an_edit_to_a_layer_outdates_the_results_and_comparing_runs_them_again():
    window = example_window()
    add_variant(window, "Growth")
    fill(window, demand_scale=2)
    finish(window, "run_all")
    zones = window.form.sources["zones"].value()
    zones.startEditing()
    first = next(zones.getFeatures())
    zones.changeAttributeValue(first.id(), zones.fields().indexOf("productions"), first["productions"] + 990)
    try:
        assert set(states(window).values()) == {"out of date"}
        change = compare_with(window, "Base")
        assert close_to(change["before_total_trips"], 36_000)
        assert close_to(change["total_trips"], 72_000)
        assert len(project.layerTreeRoot().findGroups()) == 3, "a new result takes the place of the old one"
    finally:
        zones.rollBack()
    assert set(states(window).values()) == {"out of date"}
    assert shown_group().name() == "Growth against Base (out of date)"
    assert "Out of date" in window.results.verdict.text()


def step_a_run_that_ends_does_not_take_the_panel_from_the_user():
    window = example_window()
    click(window.buttons["run"])
    add_variant(window, "Growth")
    assert window.runner.task is not None
    wait_until(lambda: window.runner.task is None)
    assert window.tabs.currentWidget() is window.changes
    fill(window, demand_scale=2)
    assert states(window) == {"Base": "up to date", "Growth": "not run"}
    go_to(window, "Base")
    assert shown_group().name() == "Base"
    assert close_to(summary_of(window)["total_trips"], 35_010)


def step_run_all_goes_on_past_a_variant_that_fails():
    window = example_window()
    add_variant(window, "Faulty")
    fill(window, productions="people")
    go_to(window, "Base")
    add_variant(window, "Sound")
    finish(window, "run_all")
    assert states(window) == {"Base": "up to date", "Faulty": "FAILED", "Sound": "up to date"}
    assert compare_with(window, "Faulty") is None
    assert "has no field 'people'" in problems(window)[0]


def step_scenarios_compare_after_the_project_is_saved_moved_and_reopened():
    window = example_window()
    add_variant(window, "No: bridge?")
    change_roads(window, "Close", "name = 'Old Bridge'")
    closed = finish(window, "run_all")
    for folder in ("here", "deeper"):
        (FOLDER / folder).mkdir()
    for role in ("network", "zones"):
        layer = window.form.sources[role].value()
        layer.setDataSource(shutil.copy(layer.source(), FOLDER / "here"), layer.name(), "ogr")
    assert project.write(str(FOLDER / "here" / "town.qgz"))
    fresh_window()
    shutil.rmtree(Path(QgsProcessingUtils.tempFolder()) / "wardrop_results")
    moved = (FOLDER / "here").rename(FOLDER / "deeper" / "there")

    assert project.read(str(moved / "town.qgz"))
    assert all(layer.isValid() for layer in project.mapLayers().values())
    assert states(window) == {"Base": "up to date", "No: bridge?": "up to date"}
    assert not project.isDirty()
    assert project.mapLayersByName("Changed roads")[0].featureCount() == 1
    assert top_group()["Links"].renderer().classAttribute() == "vc_ratio"
    change = compare_with(window, "Base")
    assert change["total_travel_time"] == closed["total_travel_time"]
    assert change["links_closed"] == 2
    assert len(list((moved / "town_results").glob("*.gpkg"))) == 3, "neither was run again"
    with patch("wardrop.gui.panel.commands.QDesktopServices") as browser:
        finish(window, window.results.report_button)
    assert "Streets that gain traffic" in Path(browser.openUrl.call_args[0][0].toLocalFile()).read_text("utf-8")


def step_scenarios_of_a_later_version_are_left_alone():
    window, later = fresh_window(), '{"format_version": 99}'
    project.writeEntry("wardrop", "scenarios", later)
    assert project.write(str(FOLDER / "later.qgz"))
    assert project.read(str(FOLDER / "later.qgz"))
    assert "from a later Wardrop" in window.notice.text()
    assert project.write()
    assert project.readEntry("wardrop", "scenarios")[0] == later
