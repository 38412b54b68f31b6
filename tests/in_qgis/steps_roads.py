"""Changing the roads that are selected on the map."""

from desk import (
    FOLDER,
    answering,
    as_shapefile,
    change_roads,
    choose,
    click,
    close_to,
    delete_feature,
    example_window,
    fill,
    finish,
    fresh_window,
    memory_layer,
    problems,
    project,
    refusal,
    states,
    top_group,
    wait_until,
)
from qgis.core import QgsGeometry

BRIDGE = "name = 'Old Bridge'"


def closed_names():
    return sorted(link["name"] for link in top_group()["Closed roads"].getFeatures())


def marks():
    return sorted((mark["kind"], mark["label"]) for mark in project.mapLayersByName("Changed roads")[0].getFeatures())


def town(name, id_values=None, **more):
    """Three parallel ways between two zones, named a, b and c."""
    window = fresh_window()
    lines = {way: f"LINESTRING(0 0, 1000 {y}, 2000 0)" for way, y in zip("abc", (-500, 0, 500))}
    rows = [
        (way, 1000, 2, *([id_values[at]] if id_values else []), line)
        for at, (way, line) in enumerate({**lines, **more}.items())
    ]
    fields = "field=name:string&field=capacity:double&field=time:double" + "&field=id:integer" * bool(id_values)
    roads = as_shapefile(memory_layer(f"LineString?crs=EPSG:32631&{fields}", name, rows))
    zones = [(1, 900, 0, "POINT(0 0)"), (2, 0, 900, "POINT(2000 0)")]
    memory_layer("Point?crs=EPSG:32631&field=zone_id:integer&field=prod:double&field=attr:double", "zones", zones)
    wait_until(lambda: len(window.form.scenario().sources) == 2, 5)
    return window, roads


def step_a_closure_stays_on_its_road_when_a_feature_is_deleted():
    window, roads = town("ways")
    change_roads(window, "Close", "name = 'b'")
    window.form.scenario().save(FOLDER / "ways.json")
    finish(window)
    delete_feature(roads, 0)
    assert next(roads.getFeatures("name = 'c'")).id() == 1, "c has taken the id that b had"
    assert states(window) == {"Base": "out of date"}
    change_roads(window, "Set capacity", "name = 'c'", "450", top_group()["Links"])
    assert close_to(finish(window)["total_travel_time"], 900 * 2 * (1 + 0.15 * 2**4))
    assert closed_names() == ["b", "b"]

    delete_feature(roads, 0)
    assert "can no longer be found for sure: Closed: b" in refusal(window)
    window.form.roads.tree.topLevelItem(0).setSelected(True)
    click(window.form.roads.remove_button)
    assert finish(window)["edges"] == 2
    assert marks() == [("link_capacity", "Capacity 450")]

    window.commands.load_job(FOLDER / "ways.json")
    assert finish(window), "the job has kept a copy of the roads"
    assert closed_names() == ["b", "b"], "the job has kept a copy of the roads"
    assert list(states(window)) == ["Base", "ways"]


def step_a_closure_follows_a_redrawn_road_and_not_renumbered_ids():
    window, roads = town("numbered", [1, 2, 3])
    change_roads(window, "Close", "name = 'b'")
    roads.dataProvider().changeGeometryValues({1: QgsGeometry.fromWkt("LINESTRING(0 0, 900 90, 2000 0)")})
    assert finish(window)
    assert closed_names() == ["b", "b"]
    roads.dataProvider().changeGeometryValues({1: QgsGeometry.fromWkt("LINESTRING(0 0, 1000 0, 2000 0)")})
    roads.dataProvider().changeAttributeValues({0: {3: 2}, 1: {3: 1}})
    assert finish(window)
    assert closed_names() == ["b", "b"]


def step_an_id_that_every_road_shares_is_refused():
    window, _ = town("zeros", [0, 0, 0])
    change_roads(window, "Close", "name = 'b'")
    assert "shares its id with 2 more lines" in refusal(window)
    fill(window, id_field="none")
    assert finish(window)
    assert closed_names() == ["b", "b"]


def step_a_road_with_a_row_for_each_direction_closes_both_ways():
    window, _ = town("directed", back="LINESTRING(2000 0, 1000 0, 0 0)")
    fill(window, direction="one-way")
    change_roads(window, "Close", "name = 'b'")
    assert finish(window)
    assert set(closed_names()) == {"b", "back"}


def step_a_roads_own_toll_is_marked_and_charged():
    window = example_window()
    change_roads(window, "Set toll", BRIDGE, "2")
    assert marks() == [("link_toll", "Toll 2 min")]
    fill(window, value_of_time=12)
    assert marks() == [("link_toll", "Toll 2")]
    summary = finish(window)
    tolled = list(top_group()["Links"].getFeatures("toll > 0"))
    assert [(link["name"], link["toll"]) for link in tolled] == [("Old Bridge", 10)] * 2
    assert close_to(summary["revenue_money"], 2 * sum(link["flow"] for link in tolled))


def step_tolls_on_selected_roads_show_before_and_after():
    window = example_window(tolls="marginal", value_of_time=15)
    change_roads(window, "Toll only", "centre = 1")
    summary = finish(window)
    assert summary["revenue_money"] > 0, problems(window)
    assert window.results.summary.text().count("<img") == 2
    assert "not an optimum" in str(problems(window))
    layers, roads = top_group(), window.form.sources["network"].value()
    assert layers["Links without tolls"].renderer().classAttribute() == "untolled_vc_ratio"
    assert "Tolls" in layers["Links"].styleManager().styles()
    tolled = {link["source_id"] for link in layers["Links"].getFeatures("toll > 0")}
    assert tolled
    assert tolled <= {road["link_id"] for road in roads.getFeatures("centre = 1")}


def step_one_direction_of_a_result_link_is_traced():
    window = example_window()
    finish(window)
    links, one_way = top_group()["Links"], "name = 'Mill Bridge' AND source_direction = 'ba'"
    flow = next(links.getFeatures(one_way))["flow"]
    click(window.form.roads.one_way)
    change_roads(window, "Select link", one_way, layer=links)
    click(window.form.roads.one_way)
    assert close_to(finish(window)["selected_trips"], flow)
    assert top_group()["Select link flow"].renderer().classAttribute() == "select_flow"


def step_roads_of_a_file_are_chosen_among_its_links_until_it_changes():
    window, table = fresh_window(), FOLDER / "table.csv"
    rows = [f'{way},1,2,1000,2,"LINESTRING(0 0, 1000 {y}, 2000 0)"' for way, y in zip("abc", (-500, 0, 500))]
    table.write_text("\n".join(["name,from_node,to_node,capacity,time,wkt", *rows]))
    (FOLDER / "trips.csv").write_text("origin,destination,trips\n1,2,900")
    answering(lambda: click(window.form.sources["network"].browse_button), table)
    choose(window.form.demand_mode, "A given OD matrix")
    answering(lambda: click(window.form.sources["matrix"].browse_button), FOLDER / "trips.csv")
    assert finish(window), problems(window)
    change_roads(window, "Close", "name = 'b'", layer=top_group()["Links"])
    assert finish(window)
    assert closed_names() == ["b"]
    table.write_text("\n".join(["name,from_node,to_node,capacity,time,wkt", *rows[1:]]))
    assert "can no longer be found for sure" in refusal(window)
