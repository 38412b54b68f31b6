"""Whole studies, by clicks and typing alone. Each yields the name of a picture where the manual has one."""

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
    example_window,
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
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsLayoutItemLabel, QgsPointXY
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface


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
    assert window.form.editors["gamma"].text().startswith("0.2112") and base["links_over_capacity"] == 28

    add_variant(window, "Bridge closed")
    bridge = next(window.form.sources["network"].value().getFeatures("name = 'Old Bridge'")).geometry()
    select_by_clicking(window, bridge.interpolate(bridge.length() / 2).asPoint())
    change_roads(window, "Close")
    assert "Closed: Old Bridge" in window.differences.text()
    yield "changes"
    closed = compare_with(window, "Base")
    assert (closed["links_over_capacity"], round(closed["mean_trip_time"], 2)) == (38, 7.29)
    yield "bridge_closed"

    add_variant(window, "Centre tolled")
    choose(window.form.editors["tolls"], "From a field")
    type_into(window.form.editors["value_of_time"], "15")
    tolled = compare_with(window, "Bridge closed")
    assert round(tolled["revenue_money"]) == 7716
    assert (round(tolled["traveller_gain_money"]), round(tolled["net_benefit_money"])) == (-12028, -4312)
    yield "centre_tolled"

    add_variant(window, "Bridges priced")
    choose(window.form.editors["tolls"], "The best")
    choose(window.form.editors["toll_prices"], "One for all")
    change_roads(window, "Toll only", "name LIKE '% Bridge' AND name != 'Old Bridge'")
    best = finish(window)
    assert (round(best["best_price"], 2), round(best["net_benefit_money"])) == (0.2, 101)
    yield "best_price"

    go_to(window, "Bridge closed")
    assert set(states(window).values()) == {"up to date"}
    open_layout(window)
    yield "layout"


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
    assert base and base["converged"] and close_to(base["total_trips"], 1600), problems(window)
    assert any("Barriers: cars cannot pass" in note for note in base["notes"]), "the engine has read the file itself"
    busiest = max(top_group()["Links"].getFeatures("NOT connector AND length > 0.06"), key=lambda link: link["flow"])
    middle = busiest.geometry().interpolate(busiest.geometry().length() / 2).asPoint()
    yield "helsinki_base"

    add_variant(window, "Street closed")
    select_by_clicking(window, from_degrees(middle.x(), middle.y()))
    change_roads(window, "Close")
    change = compare_with(window, "Base")
    assert change and change["total_travel_time_change"] != 0, problems(window)
    closed = {(link["source_id"], link["name"]) for link in top_group()["Closed roads"].getFeatures()}
    assert closed == {(busiest["source_id"], busiest["name"])}, (closed, busiest.attributes())
    yield "helsinki_closed"
    texts = [item.text() for item in open_layout(window).items() if isinstance(item, QgsLayoutItemLabel)]
    assert "© OpenStreetMap contributors" in str(texts)
    yield "helsinki_layout"


def from_degrees(longitude, latitude):
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    return QgsCoordinateTransform(degrees, project.crs(), project).transform(QgsPointXY(longitude, latitude))
