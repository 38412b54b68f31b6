"""The best tolls and the value of capacity, in the panel and in Processing."""

from desk import (
    add_variant,
    change_roads,
    choose,
    close_to,
    compare_with,
    example_window,
    fill,
    finish,
    go_to,
    memory_layer,
    problems,
    states,
    top_group,
    wait_until,
)
from qgis import processing
from qgis.core import QgsGeometry, QgsPointXY, QgsRenderContext


def centre():
    disc = QgsGeometry.fromPointXY(QgsPointXY(500_000, 6_100_000)).buffer(1000, 8)
    return memory_layer("Polygon?crs=EPSG:32631", "centre", [(disc.asWkt(),)])


def colour_of(layer, feature):
    context, renderer = QgsRenderContext(), layer.renderer().clone()
    renderer.startRender(context, layer.fields())
    context.expressionContext().setFeature(feature)
    colour = renderer.symbolsForFeature(feature, context)[0].color().name()
    renderer.stopRender(context)
    return colour


def step_a_polygon_is_a_cordon_with_a_best_price():
    window, area = example_window(), centre()
    add_variant(window, "Cordon")
    assert not window.form.sources["cordon"].isVisible()
    choose(window.form.editors["tolls"], "The best")
    wait_until(lambda: window.form.sources["cordon"].combo.findText("centre") > 0, 5)
    choose(window.form.sources["cordon"].combo, "centre")
    fill(window, value_of_time=15)
    summary = finish(window)
    tolled = list(top_group()["Best tolls"].getFeatures("best_toll > 0"))
    assert len(tolled) > 8
    assert {link["best_toll"] for link in tolled} == {summary["best_price"]}
    assert "Best price found" in window.results.summary.text()
    assert summary["net_benefit"] > 0
    assert close_to(compare_with(window, "Base")["net_benefit_money"], summary["net_benefit_money"], 5e-3)
    gains = [zone["traveller_gain"] for zone in top_group()["User benefit by zone"].getFeatures()]
    assert close_to(sum(gains), summary["traveller_gain"], 5e-3)
    inputs = {role.upper(): source for role, source in window.form.scenario().sources.items()}
    outputs = {"OUTPUT": "memory:", "OUTPUT_PRICES": "memory:"}
    found = processing.run(
        "wardrop:besttolls", {**inputs, "CONNECTORS": 3, "CORDON": area, "VALUE_OF_TIME": 15, **outputs}
    )
    assert close_to(found["BEST_PRICE"], summary["best_price"])
    assert found["OUTPUT_PRICES"].featureCount() > 10
    assert found["OUTPUT"].styleManager().currentStyle() == "Best tolls"


def step_roads_where_capacity_does_harm_stand_out():
    window = example_window(capacity_value=True)
    finish(window)
    layer = top_group()["Value of capacity"]
    links = sorted(layer.getFeatures("NOT connector"), key=lambda link: link["capacity_value"])
    assert links[-1]["vc_ratio"] > 1.25
    assert links[0]["capacity_value"] < 0
    assert [colour_of(layer, link) for link in (links[0], links[-1])] == ["#e377c2", "#1a7837"]
    inputs = {role.upper(): source for role, source in window.form.scenario().sources.items()}
    found = processing.run("wardrop:capacityvalue", {**inputs, "CONNECTORS": 3, "OUTPUT": "memory:"})["OUTPUT"]
    assert close_to(found.maximumValue(found.fields().indexOf("capacity_value")), links[-1]["capacity_value"])
    assert found.styleManager().currentStyle() == "Capacity value"


def step_a_comparison_in_doubt_is_solved_further():
    window = example_window(gap=1e-3)
    add_variant(window, "Wider")
    change_roads(window, "Set capacity", "name = 'Old Bridge'", "2020")
    rough = compare_with(window, "Base")
    assert any("solved further" in text for text in problems(window))
    assert "gap_needed" not in rough
    assert rough["net_benefit_bound"] <= 0.1 * abs(rough["net_benefit"])
    assert set(states(window).values()) == {"up to date"}

    go_to(window, "Base")
    fill(window, gap=1e-11)
    go_to(window, "Wider")
    exact = compare_with(window, "Base")
    assert not any("solved further" in text for text in problems(window))
    assert abs(rough["net_benefit"] - exact["net_benefit"]) <= rough["net_benefit_bound"]
