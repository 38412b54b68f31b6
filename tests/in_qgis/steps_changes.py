"""Changes that are drawn on the map, variants that build on each other, and layers that are edited by hand."""

import json

from desk import (
    FOLDER,
    RIGHT,
    add_variant,
    answering,
    change_roads,
    choose,
    click,
    click_map,
    close_to,
    compare_with,
    draw,
    example_window,
    fill,
    fill_change,
    finish,
    fresh_window,
    go_to,
    listed_changes,
    memory_layer,
    pick_change,
    problems,
    project,
    reach,
    refusal,
    states,
    top_group,
)
from qgis import processing
from qgis.core import QgsGeometry, QgsPointXY, QgsVectorFileWriter, QgsVectorLayer, QgsVectorLayerUtils
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface
from steps_classes import set_cells, trucks_window
from studies import CENTRE, NEW_BRIDGE, middle_of


def with_new_bridge(window, name="New Bridge"):
    draw(window, "new_road", NEW_BRIDGE)
    fill_change(window, name=name, speed="50", capacity="1800")


def step_a_new_road_is_drawn_edited_and_removed_without_touching_the_layer():
    window = example_window()
    roads = window.form.sources["network"].value()
    count = roads.featureCount()
    add_variant(window, "Bridge")
    draw(window, "new_road", NEW_BRIDGE)
    assert "Type its speed" in refusal(window, window.sketching.editor.apply_button)
    fill_change(window, name="New Bridge", speed="31 mph", capacity="1800")
    assert listed_changes(window) == ["New road New Bridge: 31 mph, capacity 1,800"]
    (mark,) = project.mapLayersByName("New roads")[0].getFeatures()
    for end in (mark.geometry().asPolyline()[at] for at in (0, -1)):
        assert min(road.geometry().distance(QgsGeometry.fromPointXY(end)) for road in roads.getFeatures()) < 1e-6
    first = compare_with(window, "Base")
    assert first["net_benefit"] > 0, problems(window)
    assert (first["links_added"], first["links_closed"]) == (2, 0), problems(window)
    assert not first["warnings"]
    assert "New road &#x27;New Bridge&#x27;" in window.results.summary.text()

    pick_change(window, "New road")
    click(window.form.changes.edit_button)
    fill_change(window, speed="80", oneway=True)
    assert states(window)["Bridge"] == "out of date"
    assert compare_with(window, "Base")["links_added"] == 1
    pick_change(window, "New road")
    click(window.form.changes.remove_button)
    assert compare_with(window, "Base")["net_benefit"] == 0
    assert not project.mapLayersByName("New roads")[0].featureCount()
    assert roads.featureCount() == count
    assert not roads.isModified()


def step_a_new_road_can_be_like_another_and_be_traced_and_tolled():
    window = example_window()
    ring = next(window.form.sources["network"].value().getFeatures("name = 'Ring Road'"))
    add_variant(window, "Bridge")
    draw(window, "new_road", NEW_BRIDGE)
    click(window.sketching.editor.like_button)
    click_map(middle_of(ring))
    assert window.sketching.editor.like_button.text() == "Like Ring Road"
    fill_change(window, name="New Bridge")
    finish(window)
    link = next(top_group()["Links"].getFeatures("name = 'New Bridge'"))
    assert link["capacity"] == ring["capacity"]
    assert close_to(60 * link["length"] / link["time"], ring["speed"], 0.2)
    change_roads(window, "Select link", "name = 'New Bridge'", layer=top_group()["Links"])
    change_roads(window, "Set toll", "name = 'New Bridge'", "0.5", layer=top_group()["Links"])
    traced = finish(window)
    assert traced["selected_trips"] > 100
    assert close_to(traced["revenue"], 0.5 * traced["selected_trips"], 1e-4)


def step_a_drawing_can_be_given_up_and_stays_with_its_scenario():
    window = example_window()
    add_variant(window, "Bridge")
    canvas, editor = iface.mapCanvas(), window.sketching.editor
    click(window.sketching.buttons["new_road"])
    click_map(NEW_BRIDGE[0])
    QTest.keyClick(canvas, Qt.Key.Key_Escape)
    assert canvas.mapTool() is not window.sketching.tool
    assert editor.isHidden()
    click(window.sketching.buttons["area"])
    click_map(NEW_BRIDGE[0])
    click_map(NEW_BRIDGE[0], RIGHT)
    assert editor.isHidden()
    draw(window, "new_road", NEW_BRIDGE)
    go_to(window, "Base")
    assert editor.isHidden()
    assert not project.mapLayersByName("New roads")[0].featureCount()
    assert not any(window.workspace.scenarios.scenario(entry).drawn for entry in window.workspace.scenarios.entries)


def step_speeds_lanes_areas_and_a_cordon_outlast_the_project_and_a_job_file():
    window = example_window()
    add_variant(window, "Everything")
    change_roads(window, "Set speed", "name = 'Old Bridge'", "20")
    pick_change(window, "Speed 20")
    click(window.form.changes.edit_button)
    fill_change(window, speed="25")
    draw(window, "area", CENTRE)
    fill_change(window, name="Slow centre", speed="30")
    draw(window, "cordon", CENTRE)
    fill_change(window, cordon_toll="0.5", value_of_time="15")
    draw(window, "in_zone", [CENTRE[0]])
    fill_change(window, **{"+productions": "300"})
    draw(window, "development", [CENTRE[2]])
    fill_change(window, name="Offices", **{"+attractions": "400"})
    with_new_bridge(window)
    fill(window, growth=1.1)
    summary, listed = finish(window), listed_changes(window)
    assert summary, problems(window)
    assert close_to(summary["total_trips"], 1.1 * 35_310), problems(window)
    assert summary["revenue_money"] > 0, problems(window)
    assert len(listed) == len(summary["changes"]) == 7
    assert summary["zones"] == 41
    (bridge,) = top_group()["Links"].getFeatures("name = 'Old Bridge' AND source_direction = 'ab'")
    assert close_to(60 * bridge["length"] / bridge["free_flow_time"], 25)
    assert top_group()["Development's traffic"].renderer().classAttribute() == "development_flow"

    window.form.scenario().save(FOLDER / "everything.json")
    assert project.write(str(FOLDER / "everything.qgz"))
    assert project.read()
    assert states(window)["Everything"] == "up to date"
    assert listed_changes(window) == listed
    assert project.mapLayersByName("Developments")[0].featureCount() == 2
    window = fresh_window()
    window.commands.load_job(FOLDER / "everything.json")
    assert sorted(listed_changes(window)) == sorted(listed)
    assert close_to(finish(window)["total_travel_time"], summary["total_travel_time"])
    pick_change(window, "Cordon")
    click(window.form.changes.remove_button)
    assert finish(window)["revenue"] == 0


def step_a_variant_builds_on_another_and_growth_stays_apart_from_the_base_s_scale():
    window = example_window(demand_scale=0.5, mean_trip_time=6.5)
    add_variant(window, "2045")
    fill(window, growth=1.2)
    add_variant(window, "2045 with the bridge", window.list.build_button)
    with_new_bridge(window)
    assert "Differs from 2045 in:" in window.differences.text()
    assert "Growth" not in window.differences.text()
    change = finish(window, window.results.compare_button)
    assert change, problems(window)
    assert change["net_benefit"] > 0, problems(window)
    assert close_to(change["total_trips"], 0.6 * 35_010), problems(window)
    assert set(states(window).values()) == {"up to date"}

    go_to(window, "Base")
    fill(window, demand_scale=0.8)
    go_to(window, "2045")
    fill(window, growth=1.25)
    go_to(window, "2045 with the bridge")
    assert close_to(finish(window)["total_trips"], 35_010)
    choose(window.builds_on, "Base")
    assert close_to(finish(window)["total_trips"], 0.8 * 35_010)
    choose(window.builds_on, "2045")
    go_to(window, "2045")
    answering(lambda: click(window.list.remove_button))
    go_to(window, "2045 with the bridge")
    assert len(listed_changes(window)) == 2
    assert close_to(finish(window)["total_trips"], 35_010)


def step_run_all_skips_what_is_up_to_date():
    window = example_window()
    add_variant(window, "Growth")
    finish(window, "run_all")
    paths = [entry.run.path for entry in window.workspace.scenarios.entries]
    assert finish(window, "run_all") is None
    assert window.status.text() == "All scenarios are up to date."
    fill(window, growth=1.2)
    finish(window, "run_all")
    assert [entry.run.path == path for entry, path in zip(window.workspace.scenarios.entries, paths)] == [True, False]


def step_an_edited_cell_leaves_the_rest_of_its_table_following_the_base():
    window = trucks_window()
    gateways = window.form.gateways
    click(gateways.add_button)
    for row, place in enumerate(NEW_BRIDGE):
        click_map(place)
        for column, text in enumerate((f"Gate {row}", "100", "100")):
            gateways.table.item(row, column).setText(text)
    add_variant(window, "Busier")
    reach(gateways.table).item(0, 1).setText("500")
    set_cells(window, 1, pce=3)
    assert "Other external stations: Gate 0 (inflow)" in window.differences.text()
    go_to(window, "Base")
    for row, column, text in ((0, 0, "North"), (0, 1, "150"), (0, 2, "160"), (1, 1, "170")):
        reach(gateways.table).item(row, column).setText(text)
    set_cells(window, 1, name="lorries", share=0.2)
    go_to(window, "Busier")
    scenario = window.form.scenario()
    assert [row[:3] for row in scenario.sources["gateways"]["rows"]] == [["North", 500, 160], ["Gate 1", 170, 100]]
    assert [scenario.user_classes[1][name] for name in ("name", "share", "pce")] == ["lorries", 0.2, 3]


def zones_file():
    """Return a table of the city's zones with another id field, as a file that only the engine reads."""
    path = FOLDER / "zones by taz.csv"
    rows = ["Z;HH;EMP;wkt", *(f"{7 * n};{100 * n};50;POINT ({498_000 + 1000 * n} 6100000)" for n in (1, 2, 3))]
    path.write_text("\n".join(rows))
    return str(path)


def step_choosing_a_layer_keeps_what_applies_and_says_what_it_drops():
    window = example_window(productions="0.9 * productions + 0.1 * attractions", zone_id="attractions")
    picker, options = window.form.sources["zones"], dict(window.form.scenario().options)
    zones = picker.value()
    for source in (zones, None, zones_file(), zones):
        picker.set_value(source)
        assert window.form.scenario().options == options
        assert not window.notice.isVisible()
    picker.set_value(
        memory_layer("Point?crs=EPSG:32631&field=ATTRACTIONS:int", "bare", [(1, "POINT (500000 6100000)")])
    )
    assert window.form.scenario().options == {"zone_id": "attractions", "connectors": 3}
    assert "Productions: 0.9 * productions + 0.1 * attractions" in window.notice.text()


def step_totals_are_typed_for_zones_in_a_file_with_any_id_field():
    window = example_window(zone_id="Z", productions="2 * HH", attractions="EMP")
    window.form.sources["zones"].set_value(zones_file())
    choose(window.form.demand_mode, "Trip ends typed")
    model = window.form.table.model
    assert model.rows == [["7", 200, 50], ["14", 400, 50], ["21", 600, 50]]
    model.setData(model.index(1, 1), "1000")
    summary = finish(window)
    assert summary, problems(window)
    assert close_to(summary["total_trips"], 1800), problems(window)


def step_a_road_that_is_drawn_into_a_geopackage_runs_before_it_is_saved():
    window = example_window()
    city, options = window.form.sources["network"].value(), QgsVectorFileWriter.SaveVectorOptions()
    for fields in (city.fields().names(), ["name", "speed", "capacity"]):
        path = str(FOLDER / f"streets {len(fields)}.gpkg")
        options.attributes = [city.fields().indexOf(name) for name in fields]
        QgsVectorFileWriter.writeAsVectorFormatV3(city, path, project.transformContext(), options)
        roads = project.addMapLayer(QgsVectorLayer(path, f"streets {len(fields)}"))
        window.form.sources["network"].set_value(roads)
        window.form.set_roads([])
        change_roads(window, "Close", "name = 'Old Bridge'")
        before = finish(window)
        ends = [QgsPointXY(next(roads.getFeatures(f"$id = {fid}")).geometry().vertexAt(0)) for fid in (30, 200)]
        values = {roads.fields().indexOf(name): value for name, value in {"speed": 50, "capacity": 900}.items()}
        roads.startEditing()
        try:
            drawn = QgsVectorLayerUtils.createFeature(roads, QgsGeometry.fromPolylineXY(ends), values)
            drawn["fid"] = drawn["fid"] or "Autogenerate"
            roads.addFeature(drawn)
            after = finish(window)
            assert after, problems(window)
            assert after["edges"] == before["edges"] + 2, problems(window)
            assert {link["name"] for link in top_group()["Closed roads"].getFeatures()} == {"Old Bridge"}
            change_roads(window, "Set capacity", "$id < 0", "1234")
            assert finish(window)
            assert len(list(top_group()["Links"].getFeatures("capacity = 1234"))) == 2
        finally:
            roads.rollBack()


def step_processing_takes_the_same_changes():
    window = example_window()
    with_new_bridge(window)
    fill(window, growth=1.2)
    summary, sources = finish(window), window.form.scenario().sources
    shape = window.form.scenario().drawn[0].shape
    new = memory_layer("LineString?crs=EPSG:32631&field=speed:int&field=capacity:int", "scheme", [(50, 1800, shape)])
    inputs = {
        "NETWORK": sources["network"],
        "ZONES": sources["zones"],
        "CONNECTORS": 3,
        "GROWTH": 1.2,
        "OUTPUT": "memory:",
    }
    found = processing.run("wardrop:solve", {**inputs, "NEW_ROADS": new})
    assert close_to(found["TOTAL_TRAVEL_TIME"], summary["total_travel_time"])
    homes = memory_layer("None?field=zone:int&field=productions:int", "homes", [(3, 500, "")])
    assert processing.run("wardrop:solve", {**inputs, "ZONE_CHANGES": homes})["DEVELOPMENT_TRIPS"] > 599
    window.form.sources["new_roads"].set_value(new)
    assert "Use one of the two" in refusal(window)


def step_variants_that_build_on_each_other_in_a_circle_are_reported_as_damaged():
    window = fresh_window()
    entries = [
        {"name": key, "settings": {}, "run": None, "key": key, "parent": other} for key, other in ("aa", "bc", "cb")
    ]
    project.writeEntry("wardrop", "scenarios", json.dumps({"format_version": 2, "current": 0, "entries": entries}))
    assert project.write(str(FOLDER / "circle.qgz"))
    assert project.read()
    assert "damaged" in window.notice.text()
