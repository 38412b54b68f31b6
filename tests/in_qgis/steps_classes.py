"""User classes and turns, in the panel and in Processing."""

import json
import os
import shutil

from desk import (
    DATA,
    FOLDER,
    add_variant,
    answering,
    as_shapefile,
    click,
    click_map,
    close_to,
    delete_feature,
    example_window,
    fill,
    finish,
    fresh_window,
    memory_layer,
    on_screen,
    problems,
    project,
    reach,
    refusal,
    states,
    top_group,
    wait_until,
)
from qgis import processing
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsPointXY,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.utils import iface
from studies import from_degrees

BRIDGE_END = QgsPointXY(500119, 6099606)


def trucks_window():
    window = fresh_window()
    next(action for action in window.list.menu.actions() if "trucks" in action.text()).trigger()
    return window


def set_cells(window, position, **cells):
    reach(window.form.user_classes.table)
    for name, text in cells.items():
        window.form.user_classes.cell(name, position).setText(str(text))


def open_junction(window, place):
    """Return the rows of a junction's movements, by their approach and their own words."""
    turns, canvas = window.form.turns, iface.mapCanvas()
    canvas.setExtent(QgsRectangle(place.x() - 500, place.y() - 500, place.x() + 500, place.y() + 500))
    canvas.refresh()
    if not turns.button.isChecked():
        click(turns.button)
    click_map(QgsPointXY(place.x() + 4, place.y()))
    return movements(window)


def movements(window):
    return {(item.parent().text(0), item.text(0)): item for item in window.form.turns.items()}


def flow_of(item):
    return float(item.text(1).replace(",", ""))


def busiest_left_turn(window, place):
    rows = open_junction(window, place)
    return max(
        (key for key in rows if key[1].startswith("left") and "zone" not in str(key)),
        key=lambda key: flow_of(rows[key]),
    )


def step_the_second_example_has_a_layer_for_each_class_and_shows_its_bans():
    window = trucks_window()
    assert [window.form.user_classes.cell("name", at).text() for at in (0, 1)] == ["cars", "trucks"]
    assert window.form.turns.tree.topLevelItemCount() == project.mapLayersByName("Banned turns")[0].featureCount() == 3
    summary = finish(window)
    assert [round(each["total_trips"] / summary["total_trips"], 6) for each in summary["user_classes"]] == [0.92, 0.08]
    trucks = top_group()["Flow of trucks"]
    assert trucks.styleManager().currentStyle() == "Flow of trucks"
    assert "flow_trucks" in trucks.renderer().usedAttributes(QgsRenderContext())
    rows = open_junction(window, BRIDGE_END)
    (banned,) = [key for key, item in rows.items() if item.checkState(0) == Qt.CheckState.Checked]
    assert banned[1] == "left: Old Bridge"
    assert flow_of(rows[banned]) == 0
    onto = sum(flow_of(item) for key, item in rows.items() if key[1].endswith("Old Bridge"))
    (bridge,) = top_group()["Links"].getFeatures("source_id = 20 AND source_direction = 'ab'")
    assert abs(onto - bridge["flow"]) < 2 < onto, "the turns onto a link add up to its flow"
    diagram = window.form.turns.diagram
    assert (diagram.pos().toPoint() - on_screen(BRIDGE_END)).manhattanLength() <= 2
    click(window.form.turns.button)
    assert window.form.turns.diagram is None
    assert diagram not in iface.mapCanvas().scene().items()


def step_a_turn_is_banned_by_a_tick_and_stays_banned_when_the_roads_are_renumbered():
    window = example_window(turn_flows=True)
    assert "Run first" in refusal(window, window.form.turns.button)
    assert not window.form.turns.button.isChecked()
    roads = window.form.sources["network"].value()
    plain = memory_layer(
        "LineString?crs=EPSG:32631&field=name:string&field=speed:double&field=capacity:double",
        "streets",
        [(each["name"], each["speed"], each["capacity"], each.geometry().asWkt()) for each in roads.getFeatures()],
    )
    streets = as_shapefile(plain)
    window.form.sources["network"].set_value(streets)
    finish(window)
    add_variant(window, "No left turn")
    turn = busiest_left_turn(window, BRIDGE_END)
    assert flow_of(movements(window)[turn]) > 50
    movements(window)[turn].setCheckState(0, Qt.CheckState.Checked)
    assert "Banned: " in window.differences.text()
    assert states(window)["Base"] == "up to date"
    finish(window)
    assert flow_of(movements(window)[turn]) == 0
    assert movements(window)[turn].checkState(0) == Qt.CheckState.Checked

    delete_feature(streets, 0)
    project.write(str(FOLDER / "bans.qgz"))
    iface.newProject(False)
    project.read(str(FOLDER / "bans.qgz"))
    assert states(window)["No left turn"] == "out of date"
    after = finish(window)
    rows = open_junction(window, BRIDGE_END)
    (ticked,) = [item for item in rows.values() if item.checkState(0) == Qt.CheckState.Checked]
    assert flow_of(ticked) == 0
    assert ticked.text(0).startswith("left")

    window.form.scenario().save(FOLDER / "bans.json")
    window = fresh_window()
    window.commands.load_job(FOLDER / "bans.json")
    assert window.form.turns.tree.topLevelItemCount() == 1
    assert close_to(finish(window)["total_travel_time"], after["total_travel_time"])
    reach(window.form.turns.tree).topLevelItem(0).setSelected(True)
    click(window.form.turns.remove_button)
    assert abs(finish(window)["total_travel_time"] / after["total_travel_time"] - 1) > 1e-5


def step_clicked_bans_are_added_to_a_table_of_rules():
    window = trucks_window()
    (FOLDER / "rules.csv").write_text("from_road,to_road,penalty\n21:ba,20:ab,0.5\n20:ba,21:ab,0.25\n")
    window.form.sources["turns"].set_value(str(FOLDER / "rules.csv"))
    finish(window)
    assert {row["penalty"] for row in top_group()["Turning flows"].getFeatures()} == {0, 0.25}, (
        "the ban has the last word"
    )


def step_typed_classes_keep_the_gamma_that_each_has_found():
    window = example_window()
    for _ in range(2):
        click(window.form.user_classes.add_button)
    set_cells(window, 0, share=0.7, mean_trip_time=7.2)
    set_cells(window, 1, name="vans", share="many")
    assert "many" in refusal(window)
    set_cells(window, 1, share=0.3, gamma=0.05)
    cars, vans = finish(window)["user_classes"]
    assert close_to(cars["mean_trip_time"], 7.2, 1e-4)
    assert vans["gamma"] == 0.05
    cells = window.form.user_classes
    assert close_to(float(cells.cell("gamma", 0).text()), cars["gamma"])
    assert not cells.cell("mean_trip_time", 0).text()
    assert states(window) == {"Base": "up to date"}
    add_variant(window, "More")
    fill(window, demand_scale=1.2)
    assert close_to(finish(window)["user_classes"][0]["gamma"], cars["gamma"])
    for _ in range(2):
        cells.table.setCurrentCell(0, 0)
        click(cells.remove_button)
    assert "Other user classes: without" in window.differences.text()
    assert "without vans" in window.differences.text()
    assert "user_classes" not in finish(window)


def freight_study():
    folder = FOLDER / "freight"
    folder.mkdir(exist_ok=True)
    (folder / "freight.csv").write_text("origin,destination,trips\n1,30,100\n30,2,50\n")
    (folder / "classes.csv").write_text("Class;PCU;trips\ncommuters;1;\nfreight;2,5;freight.csv\n")
    return folder


def step_a_loaded_table_finds_its_matrix_and_notices_a_change_to_it():
    window, folder = example_window(), freight_study()
    answering(lambda: click(window.form.user_classes.load_button), folder / "freight.csv")
    assert "no column 'name'" in window.notice.text()
    answering(lambda: click(window.form.user_classes.load_button), folder / "classes.csv")
    commuters, freight = finish(window)["user_classes"]
    assert (freight["total_trips"], freight["pce"], freight["gamma"], commuters["gamma"]) == (150, 2.5, None, 0.1)
    project.write(str(folder / "study.qgz"))
    moved = shutil.move(folder, FOLDER / "moved")
    iface.newProject(False)
    project.read(os.path.join(moved, "study.qgz"))
    (FOLDER / "moved" / "freight.csv").write_text("origin,destination,trips\n1,30,70\n")
    assert finish(window)["user_classes"][1]["total_trips"] == 70
    (FOLDER / "moved" / "freight.csv").write_text("origin,destination,trips\n1,30,80\n")
    window.workspace.freshness.changed.emit()
    assert states(window) == {"Base": "out of date"}


def step_processing_takes_classes_and_turns_as_layers():
    window, folder = example_window(), freight_study()
    sources = window.form.scenario().sources
    rules = memory_layer(
        "None?field=from_road:string&field=to_road:string&field=banned:int", "rules", [("21", "20", 1, "")]
    )
    classes = project.addMapLayer(QgsVectorLayer(str(folder / "classes.csv"), "classes"))
    inputs = {"NETWORK": sources["network"], "ZONES": sources["zones"], "USER_CLASSES": classes.id()}
    flows = []
    for more in ({}, {"TURNS": rules.id()}):
        found = processing.run("wardrop:solve", {**inputs, **more, "OUTPUT": "memory:", "OUTPUT_TURNS": "memory:"})
        edges = {
            (link["source_id"], link["source_direction"]): link["edge_id"] for link in found["OUTPUT"].getFeatures()
        }
        turn = found["OUTPUT_TURNS"].getFeatures(f"from_edge = {edges[21, 'ba']} AND to_edge = {edges[20, 'ab']}")
        flows.append(sum(row["flow_commuters"] for row in turn))
        assert close_to(found["TOTAL_TRIPS"], 35_160)
        assert "Flow of freight" in found["OUTPUT"].styleManager().styles()
    assert flows[0] > 50
    assert flows[1] == 0


def step_shared_a_turn_is_banned_in_a_raw_extract():
    window = fresh_window()
    answering(lambda: click(window.form.sources["network"].browse_button), DATA / "real/helsinki/Helsinki.osm.pbf")
    places = ((24.9400, 60.1665), (24.9500, 60.1665), (24.9500, 60.1740), (24.9385, 60.1700))
    scenario = window.form.scenario().edited(
        zone_mode="points", demand_mode="table", points=[[n + 1, *place] for n, place in enumerate(places)]
    )
    window.workspace.replace(scenario.edited(totals=[[str(n + 1), 400, 400] for n in range(4)]))
    finish(window)
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3067"))
    links = {link["edge_id"]: link for link in top_group()["Links"].getFeatures("NOT connector")}
    turns = [
        row for row in top_group()["Turning flows"].getFeatures() if {row["from_edge"], row["to_edge"]} <= set(links)
    ]
    parting = [row for row in turns if 50 < row["flow"] < 0.9 * links[row["from_edge"]]["flow"]]
    busiest = max(parting, key=lambda row: row["flow"])
    end = links[busiest["to_edge"]].geometry().vertexAt(0)
    place = from_degrees(end.x(), end.y())
    iface.mapCanvas().setExtent(QgsRectangle(place.x() - 50, place.y() - 50, place.x() + 50, place.y() + 50))
    click(window.form.turns.button)
    click_map(place)
    (item,) = [item for item in window.form.turns.items() if flow_of(item) == round(busiest["flow"])]
    item.setCheckState(0, Qt.CheckState.Checked)
    assert finish(window), problems(window)
    taken = {(row["from_edge"], row["to_edge"]) for row in top_group()["Turning flows"].getFeatures()}
    assert (busiest["from_edge"], busiest["to_edge"]) not in taken
    assert len(taken) > 100


def step_usual_names_of_classes_have_their_layers_and_map_tips():
    window = example_window()
    (FOLDER / "names.csv").write_text("name,Share (%)\nP&R,60\nLGV/van >3.5t,20\ndriver's,10\nnobody,0\n")
    answering(lambda: click(window.form.user_classes.load_button), FOLDER / "names.csv")
    trips = [each["total_trips"] for each in finish(window)["user_classes"]]
    zones = window.form.sources["zones"].value()
    assert close_to(sum(trips), 0.9 * sum(zone["productions"] for zone in zones.getFeatures()))

    links = top_group()["Flow of LGV/van >3.5t"]
    assert "flow_LGV/van >3.5t" in links.renderer().usedAttributes(QgsRenderContext())
    link = next(links.getFeatures("source_id = 20"))
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(links))
    context.setFeature(link)
    tip = QgsExpression.replaceExpressionText(links.mapTipTemplate(), context)
    assert "[%" not in tip
    assert f'<td>P&amp;R</td><td align="right"><b>{link["flow_P&R"]:,.0f}</b>' in tip


def step_an_overture_layer_keeps_its_nested_fields_and_its_bans():
    def segment(name, points, **rules):
        properties = {"id": name, "subtype": "road", "class": "secondary", "names": {"primary": name}, **rules}
        return {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": points}}

    ban = {"sequence": [{"connector_id": "b", "segment_id": "short"}], "when": {"heading": "forward", "mode": None}}
    limit = {"max_speed": {"value": 20, "unit": "mph"}, "between": None}
    segments = [
        segment("in", [[10, 50], [10.01, 50]], prohibited_transitions=[ban], speed_limits=[limit], tags=["a", "b"]),
        segment("short", [[10.01, 50], [10.01, 50.01]]),
        segment("long", [[10.01, 50], [10.02, 50], [10.01, 50.01]]),
    ]
    (FOLDER / "segments.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": segments}))
    window = fresh_window()
    project.addMapLayer(QgsVectorLayer(str(FOLDER / "segments.geojson"), "segments", "ogr"))
    zones = [(1, 90, 0, "POINT(10 50)"), (2, 0, 90, "POINT(10.01 50.01)")]
    memory_layer("Point?crs=EPSG:4326&field=zone_id:integer&field=prod:double&field=attr:double", "zones", zones)
    wait_until(lambda: len(window.form.scenario().sources) == 2, 5)
    assert finish(window), problems(window)
    links = {link["name"]: link for link in top_group()["Links"].getFeatures("source_direction = 'ab'")}
    assert [round(links[name]["flow"]) for name in ("in", "short", "long")] == [90, 0, 90]
    assert close_to(60 * links["in"]["length"] / links["in"]["free_flow_time"], 20 * 1.609344)
