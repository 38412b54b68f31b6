"""What the releases stored. The figures are those that they gave."""

import shutil
from pathlib import Path

from desk import FOLDER, ROOT, answering, close_to, finish, fresh_window, go_to, project, states, top_group

FORMATS = ROOT / "tests" / "formats"


def open_released(name):
    """Return the panel with a copy of a project, whose layers are the examples' files."""
    window, copy = fresh_window(), FOLDER / "released"
    shutil.copytree(ROOT / "resources" / "examples", copy / "resources" / "examples", dirs_exist_ok=True)
    shutil.copytree(FORMATS, copy / "tests" / "formats", dirs_exist_ok=True)
    assert project.read(str(copy / "tests" / "formats" / name))
    return window


def step_a_released_project_opens_whole_and_is_saved_in_the_new_form():
    window = open_released("project_1.qgz")
    for _ in range(2):
        assert window.form.table.model.rows[0] == ["1", 1234, 3680]
        assert window.form.roads.tree.topLevelItemCount() == 4
        assert project.mapLayersByName("Changed roads")[0].featureCount() == 8
        summary = finish(window)
        assert close_to(summary["total_travel_time"], 279_510.214_8, 1e-8)
        assert window.shown_result.name.startswith("mine")
        assert close_to(summary["revenue"], 1055.2426)
        assert close_to(summary["selected_trips"], 2661.441)
        assert summary["options"]["through_zones"] is None
        assert project.write()
        assert project.read()


def step_a_released_project_with_clicked_zones_opens():
    window = open_released("project_1_clicked.qgz")
    assert [layer.featureCount() for layer in project.mapLayersByName("Clicked zones")] == [3]
    assert close_to(finish(window)["total_travel_time"], 9225.549_088, 1e-8)


def step_a_released_job_and_result_open_in_the_panel():
    from wardrop.core.spec.summary import read_summary

    window = open_released("project_1_clicked.qgz")
    folder = Path(project.homePath())
    (open_result,) = [action for action in window.list.menu.actions() if "Open result" in action.text()]
    answering(open_result.trigger, folder / "result_1.gpkg")
    assert top_group()["Links"].featureCount()
    assert "Converged" in window.results.verdict.text()
    fresh_window().commands.load_job(folder / "job_1.json")
    assert close_to(finish(window)["total_travel_time"], read_summary(folder / "result_1.gpkg")["total_travel_time"])


def step_scripts_can_still_store_a_scenario_and_load_a_result():
    from wardrop.gui.results import load_result
    from wardrop.gui.scenario import Scenario, as_layer

    open_released("project_1_clicked.qgz")
    roads = as_layer(str(ROOT / "resources" / "examples" / "city_roads.geojson"), project)
    Scenario(
        {"network": roads}, {"gamma": 0.3, "close_links": ["20"]}, "points", "table", [[1, 3, 55], [2, 3.1, 55]]
    ).store(project)
    job = Scenario.restore(project).job()
    assert (job.options.gamma, job.options.close_links, len(job.inputs["totals"]["rows"])) == (0.3, ("20",), 2)
    assert load_result(Path(project.homePath()) / "result_1.gpkg", project).name() == "result_1"


def step_a_released_project_with_variants_opens_whole():
    window = open_released("study_1/project.qgz")
    total_times = {"Base": 9711.895_948, "Closed": 9711.889_220, "Growth": 12_301.987_686}
    assert states(window) == dict.fromkeys(total_times, "up to date")
    assert project.write()
    assert project.read()
    assert states(window) == dict.fromkeys(total_times, "up to date")
    for name, total_time in total_times.items():
        go_to(window, name)
        assert close_to(finish(window)["total_travel_time"], total_time, 1e-5)
