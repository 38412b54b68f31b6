"""Whole studies, by clicks and typing alone. Each yields the name of a picture where the manual has one."""

import csv

from desk import (
    DATA,
    FOLDER,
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
    open_layout,
    problems,
    project,
    reach,
    states,
    top_group,
    type_into,
    wait_until,
)
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsLayoutItemLabel, QgsPointXY, QgsRectangle
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

# In the bundled city: two junctions that face each other across the river, and the corners of its centre.
NEW_BRIDGE = [QgsPointXY(500983, 6099420), QgsPointXY(501356, 6098637)]
CENTRE = [QgsPointXY(500000 + x, 6100000 + y) for x, y in ((-1100, -700), (1200, -700), (1200, 900), (-1100, 900))]
SQUARE = [QgsPointXY(500000 + x, 6100000 + y) for x, y in ((-1000, -1000), (1000, -1000), (1000, 1000), (-1000, 1000))]


def middle_of(feature):
    line = feature.geometry()
    return line.interpolate(line.length() / 2).asPoint()


def select_by_clicking(window, point):
    click(window.form.roads.select_button)
    canvas = iface.mapCanvas()
    whole = canvas.extent()
    canvas.zoomByFactor(0.1, point)
    QTest.qWait(100)
    wait_until(lambda: not canvas.isDrawing())
    click_map(point)
    canvas.setExtent(whole)
    canvas.refresh()


def tutorial():
    window = example_window()
    assert project.write(str(FOLDER / "city.qgz"))
    yield "panel"
    first = finish(window)
    assert (first["links_over_capacity"], round(first["mean_trip_time"], 2)) == (35, 7.85)
    yield "city"

    type_into(window.form.editors["mean_trip_time"], "7")
    base = finish(window)
    assert window.form.editors["gamma"].text().startswith("0.2112")
    assert base["links_over_capacity"] == 28

    add_variant(window, "Bridge closed")
    bridge = next(window.form.sources["network"].value().getFeatures("name = 'Old Bridge'")).geometry()
    select_by_clicking(window, bridge.interpolate(bridge.length() / 2).asPoint())
    change_roads(window, "Close")
    assert "Closed: Old Bridge" in window.differences.text()
    yield "changes"
    closed = compare_with(window, "Base")
    assert (closed["links_over_capacity"], round(closed["mean_trip_time"], 2)) == (38, 7.28)
    yield "bridge_closed"

    add_variant(window, "Centre tolled")
    choose(window.form.editors["tolls"], "From a field")
    type_into(window.form.editors["value_of_time"], "15")
    tolled = compare_with(window, "Bridge closed")
    assert round(tolled["revenue_money"]) == 7717
    assert (round(tolled["traveller_gain_money"]), round(tolled["net_benefit_money"])) == (-12028, -4312)
    yield "centre_tolled"

    add_variant(window, "Bridges priced")
    choose(window.form.editors["tolls"], "The best")
    choose(window.form.editors["toll_prices"], "One for all")
    change_roads(window, "Toll only", "name LIKE '% Bridge' AND name != 'Old Bridge'")
    best = finish(window)
    assert (round(best["best_price"], 2), round(best["net_benefit_money"])) == (0.2, 100)
    yield "best_price"

    go_to(window, "Bridge closed")
    add_variant(window, "New bridge", window.list.build_button)
    draw(window, "new_road", NEW_BRIDGE)
    for name, text in {"name": "New Bridge", "speed": "50", "capacity": "1800"}.items():
        type_into(window.sketching.editor.fields[name], text)
    yield "new_road"
    fill_change(window)
    built = compare_with(window, "Bridge closed")
    assert (round(built["net_benefit"]), round(built["mean_trip_time"], 2)) == (6868, 7.17)
    yield "new_bridge"

    open_layout(window)
    yield "layout"
    click(window.results.table_button)
    dialog = window.commands.scenario_table
    wait_until(lambda: dialog.question.task is None)
    assert dialog.table.columnCount() == 5
    yield "scenarios"
    dialog.close()

    go_to(window, "Bridge closed")
    assert set(states(window).values()) == {"up to date"}
    click(window.results.isochrone_button)
    click_map(QgsPointXY(500_100, 6_098_300))
    wait_until(lambda: window.isochrones.question.task is None)
    yield "isochrones"

    window = fresh_window()
    window.commands.load_example("city-bus")
    add_variant(window, "Cordon")
    draw(window, "cordon", SQUARE)
    fill_change(window, name="Centre", cordon_toll="1", value_of_time="15")
    priced = compare_with(window, "Base")
    # A click is exact only to a pixel, so the square's size varies with the screen.
    assert close_to(priced["left_the_car"], 2220, 0.1)
    assert close_to(priced["revenue_money"], 8834, 0.1)
    yield "bus_cordon"


def helsinki():
    """From the raw extract, with zones that are clicked."""
    window, canvas = fresh_window(), iface.mapCanvas()
    answering(lambda: click(window.form.sources["network"].browse_button), DATA / "real/helsinki/Helsinki.osm.pbf")
    reading = reach(window.form.reading.text)
    wait_until(lambda: "Read as OpenStreetMap" in reading.text() and not canvas.isDrawing(), 90)
    window.inputs.verticalScrollBar().setValue(window.inputs.boxes["reading"].y() + 130)
    yield "helsinki_reading"
    choose(window.form.zone_mode, "Points")
    click(window.form.points.add_button)
    for place in ((24.9400, 60.1665), (24.9500, 60.1665), (24.9500, 60.1740), (24.9385, 60.1700)):
        click_map(from_degrees(*place))
    QApplication.clipboard().setText("400\t400\n" * 4)
    click(window.form.table.paste_button)
    base = finish(window)
    assert base, problems(window)
    assert base["converged"], problems(window)
    assert close_to(base["total_trips"], 1600), problems(window)
    assert any("Barriers: cars cannot pass" in note for note in base["notes"]), "the engine has read the file itself"
    busiest = max(top_group()["Links"].getFeatures("NOT connector AND length > 0.06"), key=lambda link: link["flow"])
    middle = busiest.geometry().interpolate(busiest.geometry().length() / 2).asPoint()
    yield "helsinki_base"

    add_variant(window, "Street closed")
    select_by_clicking(window, from_degrees(middle.x(), middle.y()))
    change_roads(window, "Close")
    change = compare_with(window, "Base")
    assert change, problems(window)
    assert change["total_travel_time_change"] != 0, problems(window)
    closed = {(link["source_id"], link["name"]) for link in top_group()["Closed roads"].getFeatures()}
    assert closed == {(busiest["source_id"], busiest["name"])}, (closed, busiest.attributes())
    yield "helsinki_closed"
    texts = [item.text() for item in open_layout(window).items() if isinstance(item, QgsLayoutItemLabel)]
    assert "© OpenStreetMap contributors" in str(texts)
    yield "helsinki_layout"


def roanoke_schemes():
    """An agency's GMNS files, with zones that have no shapes, and a fit to its counts."""
    window, folder = fresh_window(), DATA / "real" / "roanoke"
    files = {"network": "gmns/link.csv", "zones": "zones.csv", "gateways": "gateways.csv", "counts": "counts_fit.csv"}
    for role, name in files.items():
        answering(lambda role=role: click(window.form.sources[role].browse_button), folder / name)
    with (folder / "road_classes.csv").open() as table:
        classes = {row.pop("class"): row for row in csv.DictReader(table)}
    trip_ends = "3 * HH + 1.5 * EMP + 3 * RET"
    fill(window, road_classes=classes, zone_id="Z", productions=trip_ends, attractions=trip_ends)
    fill(window, demand_scale=0.09, count_scale=0.09, fit="model")
    places = {
        "bypass": [(-79.93327, 37.31628), (-79.915, 37.308), (-79.9098, 37.29059)],
        "site": (-79.90, 37.325),
        "zone": (-80.0, 37.25),
        "cordon": [(-79.952, 37.264), (-79.933, 37.264), (-79.933, 37.279), (-79.952, 37.279)],
        "view": (-80.02, 37.23, -79.86, 37.35),
    }
    yield from schemes(window, "roanoke", places, {"+HH": "1500", "+EMP": "200"})


def helsinki_schemes():
    """The raw extract, with its turn restrictions and barriers, and a layer of zones."""
    window, folder = fresh_window(), DATA / "real" / "helsinki"
    for role, name in {"zones": "zones.geojson", "network": "Helsinki.osm.pbf"}.items():
        answering(lambda role=role: click(window.form.sources[role].browse_button), folder / name)
    places = {
        "bypass": [(24.9388, 60.1690), (24.9440, 60.1728), (24.9505, 60.1740)],
        "site": (24.9490, 60.1760),
        "zone": (24.9440, 60.1665),
        "cordon": [(24.9430, 60.1660), (24.9500, 60.1660), (24.9500, 60.1705), (24.9430, 60.1705)],
        "view": (24.934, 60.163, 24.955, 60.179),
    }
    yield from schemes(window, "helsinki", places, {"+productions": "300", "+attractions": "100"})


def schemes(window, town, places, amounts):
    """Study a future year, and in it a bypass, a housing site and a priced cordon."""
    base = finish(window)
    assert base, problems(window)
    assert base["converged"], problems(window)
    # QGIS zooms to a project's first layers a moment after they arrive.
    QTest.qWait(500)
    west, south, east, north = places["view"]
    iface.mapCanvas().setExtent(QgsRectangle(from_degrees(west, south), from_degrees(east, north)))
    iface.mapCanvas().refresh()

    def compared():
        change = finish(window, window.results.compare_button)
        assert change, problems(window)
        assert not change["warnings"], problems(window)
        return change

    add_variant(window, "2045")
    type_into(window.form.editors["growth"], "1.2")
    future = compared()
    assert close_to(future["total_trips"], 1.2 * base["total_trips"])

    add_variant(window, "2045 with the bypass", window.list.build_button)
    draw(window, "new_road", [from_degrees(*place) for place in places["bypass"]])
    links = window.workspace.map.visible_links()[0].getFeatures("NOT connector")
    longest = max(filter(is_in_view, links), key=lambda link: link.geometry().length())
    click(window.sketching.editor.like_button)
    click_map(from_degrees(*middle_of(longest)))
    yield f"{town}_drawing"
    fill_change(window, name="Bypass", speed="70")
    bypass = compared()
    assert bypass["net_benefit"] > 0, bypass
    assert (bypass["links_added"], bypass["links_closed"]) == (2, 0), bypass
    assert bypass["differences"][0].startswith("New road 'Bypass'")
    assert len(bypass["differences"]) == 2
    yield f"{town}_bypass"

    go_to(window, "2045")
    add_variant(window, "2045 with homes", window.list.build_button)
    for button, place in (("development", "site"), ("in_zone", "zone")):
        draw(window, button, [from_degrees(*places[place])])
        fill_change(window, name=place.capitalize(), **amounts)
    yield f"{town}_list"
    homes = finish(window)
    assert homes, problems(window)
    assert homes["zones"] == base["zones"] + 1, problems(window)
    assert homes["total_trips"] > future["total_trips"]
    assert homes["development_trips"] > 500
    traced = top_group()["Development's traffic"]
    assert 0 < traced.maximumValue(traced.fields().indexOf("development_flow")) < homes["development_trips"]
    for name, is_shown in (("Development's traffic", True), ("Links", False)):
        project.layerTreeRoot().findLayer(top_group()[name]).setItemVisibilityChecked(is_shown)
    yield f"{town}_homes"

    go_to(window, "2045")
    add_variant(window, "2045 with a cordon", window.list.build_button)
    draw(window, "cordon", [from_degrees(*place) for place in places["cordon"]])
    fill_change(window, name="Centre", cordon_toll="0.5", value_of_time="15")
    priced = compared()
    assert priced["revenue_money"] > 0 > priced["traveller_gain"]
    assert set(states(window).values()) == {"up to date"}
    yield f"{town}_cordon"


def is_in_view(link):
    return iface.mapCanvas().extent().contains(from_degrees(*middle_of(link)))


def from_degrees(longitude, latitude):
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    return QgsCoordinateTransform(degrees, project.crs(), project).transform(QgsPointXY(longitude, latitude))
