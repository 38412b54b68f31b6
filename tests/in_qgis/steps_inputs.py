"""The dialog, driven by its own widgets."""

import os
import signal
import subprocess

from desk import (
    FOLDER,
    click,
    click_map,
    close_to,
    engine_processes,
    example_window,
    fill,
    finish,
    fresh_window,
    problems,
    project,
    top_group,
    wait_until,
)
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

ENDLESS = {"solver": "ugm", "gap": 1e-12, "max_iterations": 10**8}


def memory_layer(definition, name, rows):
    layer = QgsVectorLayer(definition, name, "memory")
    for *values, text in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(values)
        feature.setGeometry(QgsGeometry.fromWkt(text))
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return project.addMapLayer(layer)


def step_example_runs_to_a_styled_group():
    window = example_window()
    assert not window.isModal()
    assert window.frameGeometry().height() <= 700 and window.minimumSizeHint().width() <= 1000
    assert window.form.editors["capacity_field"].currentText() == "capacity"
    assert window.form.editors["productions"].currentText() == "productions"
    assert all(editor.window() is window for editor in window.form.editors.values()), "every option has a place"
    summary = finish(window)
    assert summary["converged"], problems(window)
    assert len(window.results.chart.series["route_gap"]) == summary["iterations"]
    assert "Converged" in window.results.summary.toPlainText()
    links, zones = top_group()["Links"], top_group()["Mean trip time by zone"]
    assert links.renderer().classAttribute() == "vc_ratio"
    assert [band.upperValue() for band in links.renderer().ranges()][:4] == [0.5, 0.75, 1, 1.25]
    assert {"Flow over capacity", "Delay"} <= set(links.styleManager().styles())
    assert zones.renderer().classAttribute() == "mean_trip_time"
    plain = QgsVectorLayer(links.source(), "as opened without the plugin", "ogr")
    assert plain.renderer().classAttribute() == "vc_ratio"
    assert plain.attributeAlias(plain.fields().indexOf("flow")) == "Flow (veh/h)"
    assert "vc_ratio" in plain.mapTipTemplate()


def step_a_cube_layer_shows_the_fields_that_the_engine_takes():
    window = fresh_window()
    fields = "&".join(f"field={name}:double" for name in ("A", "B", "DIR", "TIME", "CAP_AM", "CAP_PM"))
    rows = [(1, 2, 0, 3, 800, 600, "LINESTRING(0 0, 2000 0)"), (2, 1, 0, 3, 800, 600, "LINESTRING(2000 0, 0 0)")]
    window.form.sources["network"].set_value(memory_layer(f"LineString?crs=EPSG:32631&{fields}", "links", rows))
    zones = [(1, 50, 50, "POINT(0 0)"), (2, 50, 50, "POINT(2000 0)")]
    fields = "field=zone_id:integer&field=productions:double&field=attractions:double"
    window.form.sources["zones"].set_value(memory_layer(f"Point?crs=EPSG:32631&{fields}", "zones", zones))

    def shown():
        return [window.form.editors[name].currentText() for name in ("to_field", "b_field", "capacity_field")]

    assert shown() == ["B", "", "CAP_AM"]
    fill(window, period="PM")
    assert shown() == ["B", "", "CAP_PM"]
    assert finish(window)["dialect"] == "cube" and "read as Cube" in window.results.summary.toPlainText()
    assert [(link["capacity"], link["b"]) for link in top_group()["Links"].getFeatures()] == [(600, 0.15)] * 2


def step_choices_that_do_not_apply_are_disabled():
    window = example_window(solver="frank-wolfe")
    editors = window.form.editors
    assert not any(
        editors[name].isEnabled() for name in ("value_of_time", "toll_field", "tradeoff_ratio", "select_roads")
    )
    fill(window, model="stable-dynamics", tolls="field")
    assert editors["solver"].value() == "bush" and not editors["bpr_b"].isEnabled()
    assert editors["toll_field"].isEnabled() and editors["value_of_time"].isEnabled()
    fill(window, gamma="much")
    click(window.buttons["run"])
    assert "γ” must be a finite number" in window.bar.currentItem().text() and window.runner.task is None


def step_unsaved_edits_filters_and_driving_side_reach_the_map():
    window = fresh_window()
    rows = [
        ("a", 600, 2, "LINESTRING(500000 0, 502000 0)"),
        ("b", 600, 1, "LINESTRING(500000 0, 501000 900, 502000 0)"),
    ]
    roads = memory_layer(
        "LineString?crs=EPSG:32631&field=fid:string&field=capacity:double&field=time:double", "<b>roads</b>", rows
    )
    rows = [("007", 900, 0, "POINT(500000 0)"), ("=SUM(A1)", 0, 900, "POINT(502000 0)")]
    zones = memory_layer(
        "Point?crs=EPSG:32631&field=zone_id:string&field=productions:double&field=attractions:double", "zones", rows
    )
    roads.setSubsetString("\"fid\" = 'a'")
    zones.startEditing()
    zones.changeAttributeValue(1, 1, 1200)
    window.form.sources["network"].set_value(roads)
    window.form.sources["zones"].set_value(zones)
    for side, row in (("right", 53), ("left", 46)):
        fill(window, driving_side=side)
        summary = finish(window)
        assert summary and close_to(summary["total_travel_time"], 1200 * 2 * (1 + 0.15 * 2**4)), problems(window)
        settings = QgsMapSettings()
        settings.setLayers([top_group()["Links"]])
        settings.setOutputSize(QSize(100, 100))
        settings.setOutputDpi(96)
        settings.setExtent(QgsRectangle(500_500, -500, 501_500, 500))
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        # Eastbound traffic keeps south of the line when it drives on the right.
        assert [job.renderedImage().pixelColor(50, y).name() for y in (row, 99 - row)] == ["#a50026", "#ffffff"]
    assert {feature["zone_id"] for feature in top_group()["Mean trip time by zone"].getFeatures()} == {
        "007",
        "=SUM(A1)",
    }
    zones.rollBack()


def step_selected_zones_and_an_edited_road_class():
    window = example_window(speed_field="none")
    window.form.sources["zones"].value().selectByExpression("zone_id <= 6")
    window.form.zone_mode.setCurrentIndex(1)
    usual = finish(window)
    assert usual["zones"] == 6
    table = window.form.editors["road_classes"]
    table.item(table.findItems("primary", Qt.MatchFlag.MatchExactly)[0].row(), 1).setText("20")
    slower = finish(window)
    assert slower["options"]["road_classes"] == {"primary": {"speed": "20"}}
    assert slower["mean_trip_time"] > usual["mean_trip_time"]


def step_clicked_zones_with_pasted_totals_persist_and_save_as_a_job():
    from wardrop.gui.engine.environment import child_environment, engine_python

    window = example_window(gamma=0.2)
    form = window.form
    form.zone_mode.setCurrentIndex(2)
    click(form.points.add_button)
    for x, y in ((497_000, 6_102_000), (503_000, 6_101_000), (500_000, 6_097_000)):
        click_map(QgsPointXY(x, y))
    assert form.table.model.rowCount() == 3
    QApplication.clipboard().setText(
        "zone\tproductions\tattractions\r\n3\t300\t100\r\n1\t1,000\t200\r\n2\t200\t450\r\n"
    )
    click(form.table.paste_button)
    assert "1,500.0 and 750.0" in form.table.sums.text()
    click(form.table.balance_button)
    assert form.table.model.rows == [["1", 1000, 400], ["2", 200, 900], ["3", 300, 200]]
    summary = finish(window)
    assert summary["zones"] == 3 and close_to(summary["total_trips"], 1500), problems(window)

    job = FOLDER / "clicked.json"
    form.scenario().save(job)
    launcher = next(FOLDER.rglob("plugins/wardrop/core/launch.py"))
    output = subprocess.run(
        [engine_python(), launcher, "run", job], env=child_environment(), capture_output=True, encoding="utf-8"
    )
    assert f"{summary['total_travel_time']:,.2f}" in output.stdout, output.stderr

    assert project.write(str(FOLDER / "project.qgz"))
    for reopen in (lambda: project.read(str(FOLDER / "project.qgz")), lambda: window.load_job(job)):
        fresh_window()
        assert form.editors["gamma"].text() == "0.1" and not form.points.points
        reopen()
        assert form.editors["gamma"].text() == "0.2" and form.table.model.rows[1] == ["2", 200, 900]
        assert finish(window)["total_travel_time"] == summary["total_travel_time"]


def step_a_problem_zooms_to_its_feature():
    window = example_window()
    roads = window.form.sources["network"].value()
    bridge = next(roads.getFeatures("name = 'Old Bridge'"))
    roads.startEditing()
    roads.changeAttributeValue(bridge.id(), roads.fields().indexOf("capacity"), -5)
    finish(window, "check")
    roads.rollBack()
    assert f"'capacity' is negative or infinite for 1 feature (id {bridge['link_id']})" in problems(window)[0]
    listing = window.results.problems
    QTest.qWait(100)
    QTest.mouseClick(
        listing.viewport(), Qt.MouseButton.LeftButton, pos=listing.visualItemRect(listing.item(0)).center()
    )
    extent = iface.mapCanvas().extent()
    assert extent.contains(bridge.geometry().boundingBox()) and extent.height() < 2000

    fill(window, model="stable-dynamics", demand_scale=3)
    assert finish(window) is None
    assert "It would fit with “Capacity scale”" in problems(window)[0]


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
