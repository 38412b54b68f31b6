"""The Inputs tab, driven by its own widgets."""

import subprocess

from desk import (
    FOLDER,
    RIGHT,
    add_variant,
    as_shapefile,
    change_roads,
    choose,
    click,
    click_map,
    close_to,
    delete_feature,
    drag_on_map,
    example_window,
    fill,
    finish,
    fresh_window,
    go_to,
    memory_layer,
    problems,
    project,
    reach,
    refusal,
    states,
    top_group,
    wait_until,
)
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsPointXY, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QPoint, QPointF, QSize, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

ZONE_FIELDS = "field=zone_id:integer&field=productions:double&field=attractions:double"


def two_zones(name, trips, fields=ZONE_FIELDS):
    rows = [(1, trips, trips, "POINT(497000 6102000)"), (2, trips, trips, "POINT(503000 6101000)")]
    return memory_layer(f"Point?crs=EPSG:32631&{fields}", name, rows)


def type_total(window, row, column, text):
    model = reach(window.form.table).model
    assert model.setData(model.index(row, column), text)


def listed(picker):
    QTest.qWait(50)
    return {picker.combo.itemText(row) for row in range(1, picker.combo.count())}


def step_the_panel_is_narrow_and_leaves_the_map_its_room():
    window = example_window(tolls="field")
    add_variant(window, "A variant with a name that is far too long for the list to show in full")
    change_roads(window, "Set capacity", "centre = 1", "1200")
    choose(window.form.demand_mode, "Trip ends typed")
    finish(window)
    for box in window.findChildren(QgsCollapsibleGroupBoxBasic):
        box.setCollapsed(False)
    assert not window.isFloating()
    assert window.width() <= 410
    assert iface.mainWindow().height() <= 768
    for page in (window.inputs, window.changes, window.results):
        reach(page)
        QTest.qWait(100)
        widths = {name: box.minimumSizeHint().width() for name, box in page.boxes.items()}
        assert page.horizontalScrollBar().maximum() == 0, widths
    wait_until(lambda: window.form.reading.task is None)
    assert all(window.isAncestorOf(editor) for editor in window.form.editors.values()), "every option has a place"


def step_scrolling_past_a_list_changes_nothing():
    window = example_window()
    combo, middle = reach(window.form.demand_mode), QPointF(20, 8)
    keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(combo, QWheelEvent(middle, middle, QPoint(), QPoint(0, -120), *keys))
    assert window.form.scenario().demand_mode == "fields"


def step_example_runs_to_a_styled_group():
    window = example_window()
    assert window.form.editors["capacity_field"].currentText() == "capacity"
    assert window.form.editors["productions"].currentText() == "productions"
    summary = finish(window)
    assert summary["converged"], problems(window)
    assert len(window.results.chart.series["route_gap"]) == summary["iterations"]
    assert "Converged" in window.results.verdict.text()
    links, zones = top_group()["Links"], top_group()["Mean trip time by zone"]
    assert links.renderer().classAttribute() == "vc_ratio"
    assert [band.upperValue() for band in links.renderer().ranges()][:4] == [0.5, 0.75, 1, 1.25]
    assert {"Flow over capacity", "Delay"} <= set(links.styleManager().styles())
    assert zones.renderer().classAttribute() == "mean_trip_time"
    plain = QgsVectorLayer(links.source(), "as opened without the plugin", "ogr")
    assert plain.renderer().classAttribute() == "vc_ratio"
    assert plain.attributeAlias(plain.fields().indexOf("flow")) == "Flow (veh/h)"
    assert "vc_ratio" in plain.mapTipTemplate()
    assert plain.labelsEnabled()
    for picker in window.form.sources.values():
        assert listed(picker) <= {"Synthetic city: roads", "Synthetic city: zones"}, "results are no inputs"
    project.addMapLayer(plain)
    assert listed(window.form.sources["network"]) == {"Synthetic city: roads"}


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
    assert finish(window)["dialect"] == "cube"
    assert [(link["capacity"], link["b"]) for link in top_group()["Links"].getFeatures()] == [(600, 0.15)] * 2
    reading = reach(window.form.reading.text)
    wait_until(lambda: "Read as Cube" in reading.text(), 60)
    assert "<b>CAP_PM</b>" in reading.text(), reading.text()
    assert "minutes" in reading.text(), reading.text()


def step_the_roads_own_classes_are_counted_with_unknown_ones_first():
    window = fresh_window()
    kinds = ["primary"] * 3 + ["Gravel lane"] + ["footway"] * 2
    rows = [(kind, f"LINESTRING({1000 * at} 0, {1000 * at + 1000} 0)") for at, kind in enumerate(kinds)]
    memory_layer("LineString?crs=EPSG:32631&field=road_class:string", "roads", rows)
    zones = [(1, 60, 0, "POINT(0 0)"), (2, 0, 60, "POINT(4000 0)")]
    memory_layer(f"Point?crs=EPSG:32631&{ZONE_FIELDS}", "zones", zones)
    table = reach(window.form.editors["road_classes"])
    wait_until(table.rowCount, 60)
    shown = [[table.item(row, column).text() for column in range(3)] for row in range(table.rowCount())]
    assert shown == [["gravel_lane", "1", ""], ["primary", "3", "60"], ["footway", "2", ""]]
    assert "gravel_lane" in window.form.reading.text.text() + refusal(window)
    for row, column, text in ((0, 2, "20"), (0, 4, "500"), (1, 2, "30")):
        table.item(row, column).setText(text)
    assert close_to(finish(window)["total_free_flow_time"], 60 * (3 * 2 + 3), 1e-2), problems(window)


def step_choices_that_do_not_apply_are_put_away():
    window = example_window(solver="frank-wolfe")
    editors = window.form.editors
    assert all(editors[name].isHidden() for name in ("value_of_time", "toll_field", "tradeoff_ratio"))
    fill(window, model="stable-dynamics", tolls="field")
    assert editors["solver"].value() == "bush"
    assert editors["bpr_b"].isHidden()
    assert not editors["toll_field"].isHidden()
    assert not editors["value_of_time"].isHidden()
    fill(window, through_zones=False)
    assert window.form.scenario().job().options.through_zones is False
    fill(window, gamma="much")
    assert "γ” must be a finite number" in refusal(window)


def step_typed_totals_stay_with_their_own_zone_layer():
    window = example_window()
    first, _ = two_zones("first", 200), two_zones("second", 1000)
    listed(window.form.sources["zones"])
    choose(window.form.sources["zones"].combo, "first")
    choose(window.form.demand_mode, "Trip ends typed")
    type_total(window, 0, 1, "210")
    choose(window.form.sources["zones"].combo, "second")
    assert close_to(finish(window)["total_trips"], 2000)
    choose(window.form.sources["zones"].combo, "first")
    first.dataProvider().changeAttributeValues({2: {1: 300}})
    assert close_to(finish(window)["total_trips"], 510), "the typed cell is back, and the others follow their fields"


def step_typed_totals_stay_with_their_zone_in_a_shapefile_without_ids():
    window = example_window()
    rows = [(100, 100, f"POINT({x} 6101000)") for x in (497_000, 500_000, 503_000)]
    zones = as_shapefile(memory_layer("Point?crs=EPSG:32631&field=prod:double&field=attr:double", "bare zones", rows))
    window.form.sources["zones"].set_value(zones)
    choose(window.form.demand_mode, "Trip ends typed")
    type_total(window, 0, 1, "7")
    type_total(window, 1, 1, "900")
    delete_feature(zones, 0)
    assert finish(window), problems(window)
    found = {
        zone.geometry().asPoint().x(): zone["productions"]
        for zone in top_group()["Mean trip time by zone"].getFeatures()
    }
    assert close_to(found[500_000], 900)
    assert close_to(found[503_000], 100)
    assert "typed for 1 zones that have since been removed" in str(problems(window))


def step_a_removed_layer_leaves_its_picker_empty():
    window = example_window()
    other = two_zones("other", 100)
    add_variant(window, "Other zones")
    window.form.sources["zones"].set_value(other)
    project.removeMapLayer(other)
    wait_until(window.notice.isVisible, 5)
    assert window.form.sources["zones"].combo.currentText() == ""
    assert "Now empty: Zones" in window.notice.text()
    assert "Choose the zones" in refusal(window), "nor does the variant fall back on the base's"
    go_to(window, "Base")
    memory_layer("LineString?crs=EPSG:32631", "railways", [])
    project.removeMapLayer(window.form.sources["network"].value())
    assert listed(window.form.sources["network"]) == {"railways"}
    assert window.form.sources["network"].value() is None
    assert "Choose the roads" in refusal(window)
    assert window.form.scenario().options == {"connectors": 3}


def step_a_suggested_layer_that_is_removed_is_not_replaced_by_another():
    window = fresh_window()
    first = two_zones("first", 100)
    wait_until(lambda: window.form.sources["zones"].value() is first, 5)
    two_zones("second", 100)
    project.removeMapLayer(first)
    assert listed(window.form.sources["zones"]) == {"second"}
    assert window.form.sources["zones"].value() is None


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
        assert summary, problems(window)
        assert close_to(summary["total_travel_time"], 1200 * 2 * (1 + 0.15 * 2**4)), problems(window)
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
    choose(window.form.zone_mode, "A layer's selected")
    usual = finish(window)
    assert usual["zones"] == 6
    table = reach(window.form.editors["road_classes"])
    wait_until(table.rowCount, 60)
    table.item(table.findItems("primary", Qt.MatchFlag.MatchExactly)[0].row(), 2).setText("20")
    slower = finish(window)
    assert slower["options"]["road_classes"] == {"primary": {"speed": "20"}}
    assert slower["mean_trip_time"] > usual["mean_trip_time"]
    window.form.sources["zones"].value().selectByExpression("zone_id <= 7")
    assert states(window) == {"Base": "out of date"}


def step_clicked_zones_with_pasted_totals_persist_and_save_as_a_job():
    from wardrop.gui.engine.environment import child_environment, engine_python

    window = example_window(gamma=0.2)
    form = window.form
    choose(form.zone_mode, "Points")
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
    assert summary["zones"] == 3, problems(window)
    assert close_to(summary["total_trips"], 1500), problems(window)

    job = FOLDER / "clicked.json"
    form.scenario().save(job)
    launcher = next(FOLDER.rglob("plugins/wardrop/core/launch.py"))
    output = subprocess.run(
        [engine_python(), launcher, "run", job], env=child_environment(), capture_output=True, encoding="utf-8"
    )
    assert f"{summary['total_travel_time']:,.2f}" in output.stdout, output.stderr

    assert project.write(str(FOLDER / "project.qgz"))
    for reopen in (lambda: project.read(str(FOLDER / "project.qgz")), lambda: window.commands.load_job(job)):
        fresh_window()
        assert form.editors["gamma"].text() == "0.1"
        assert not form.points.points
        reopen()
        assert form.editors["gamma"].text() == "0.2"
        assert form.table.model.rows[1] == ["2", 200, 900]
        assert finish(window)["total_travel_time"] == summary["total_travel_time"]


def step_clicked_zones_can_be_moved_and_deleted():
    window = example_window()
    form, places = window.form, [QgsPointXY(x, 6_101_000) for x in (497_000, 500_000, 503_000)]
    choose(form.zone_mode, "Points")
    click(form.points.add_button)
    for row, place in enumerate(places):
        click_map(place)
        type_total(window, row, 1, str(100 * (row + 1)))
        type_total(window, row, 2, "100")
    drag_on_map(places[0], QgsPointXY(500_000, 6_097_000))
    click_map(places[2], RIGHT)
    click_map(places[1])
    click_map(QgsPointXY(502_000, 6_103_000))
    assert form.table.model.rows == [["1", 100, 100], ["2", 200, 100], ["4", 0, 0]], "the new zone has nobody's totals"
    assert project.mapLayersByName("Clicked zones")[0].featureCount() == 3
    assert close_to(finish(window)["total_trips"], 300), problems(window)
    moved = next(top_group()["Mean trip time by zone"].getFeatures("zone_id = 1")).geometry().asPoint()
    assert moved.distance(QgsPointXY(500_000, 6_097_000)) < 60


def step_a_problem_zooms_to_its_feature():
    window = example_window()
    roads = window.form.sources["network"].value()
    bridge = next(roads.getFeatures("name = 'Old Bridge'"))
    roads.startEditing()
    roads.changeAttributeValue(bridge.id(), roads.fields().indexOf("capacity"), -5)
    for road in roads.getFeatures("link_id > 400"):
        roads.changeAttributeValue(road.id(), roads.fields().indexOf("speed"), -1)
    finish(window, "check")
    roads.rollBack()
    listing = window.results.problems
    (row,) = [
        row for row, text in enumerate(problems(window)) if f"infinite for 1 feature (id {bridge['link_id']})" in text
    ]
    assert len(problems(window)) <= 4
    assert f'<a href="0">{bridge["link_id"]}</a>' in listing.labels[row].text()
    listing.labels[row].linkActivated.emit("0")
    extent = iface.mapCanvas().extent()
    assert extent.contains(bridge.geometry().boundingBox())
    assert extent.height() < 2000

    fill(window, model="stable-dynamics", demand_scale=3)
    assert finish(window) is None
    assert "It would fit with “Capacity scale”" in problems(window)[0]
