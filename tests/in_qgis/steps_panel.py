"""The panel over a whole study: its messages, and what it leaves alone when a result is replaced."""

import shutil
from pathlib import Path

from desk import (
    DATA,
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
    reach,
    shown_group,
    states,
    top_group,
    wait_until,
)
from qgis import processing
from qgis.core import (
    QgsLineSymbol,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

ROANOKE = DATA / "real" / "roanoke"
TRIP_ENDS = "3 * HH + 1.5 * EMP + 3 * RET"


def is_in_sight(label, page):
    top = label.mapTo(page.viewport(), QPoint(0, 0)).y()
    is_whole = label.height() >= label.heightForWidth(label.width())
    return label.isVisible() and is_whole and 0 <= top <= page.viewport().height() - label.height()


def banners():
    return [item.text() for item in iface.messageBar().items() if item.title() == "Wardrop"]


def step_an_error_is_whole_and_in_sight_and_its_banner_goes_with_the_next_good_run():
    window = example_window()
    finish(window)
    reach(window.results.report_button)
    fill(window, model="stable-dynamics", demand_scale=3)
    for _ in range(2):
        click(window.buttons["run"])
        window.hide()
        wait_until(lambda: window.runner.task is None)
        window.show()
    QTest.qWait(200)
    assert len(problems(window)[0]) > 100
    assert is_in_sight(window.results.problems.labels[0], window.results)
    assert not window.results.chart.isVisible()
    (banner,) = banners()
    assert banner.startswith("Base failed")

    fill(window, model="beckmann", demand_scale=1)
    assert finish(window)["converged"]
    assert not banners()


def step_a_list_of_problems_can_be_refilled_while_it_is_resized():
    window = example_window()
    listing = window.results.problems
    window.tabs.setCurrentWidget(window.results)
    for count in (30, 1, 0, 12):
        listing.show_problems([{"severity": "warning", "message": "A long warning. " * 20}] * count)
        window.resize(300 + 10 * count, window.height())
        QTest.qWait(50)
        assert len(listing.labels) == count
        assert all(label.height() >= label.heightForWidth(label.width()) for label in listing.labels)


def step_what_is_new_since_the_base_comes_first():
    window = example_window()
    zones = window.form.sources["zones"].value()
    zones.setSubsetString("zone_id > 6")
    fill(window, max_iterations=2)
    routine = finish(window)["warnings"]
    assert len(window.results.problems.texts) == len(routine) > 0
    add_variant(window, "Crowded")
    fill(window, growth=12)
    warnings = finish(window)["warnings"]
    assert len(window.results.routine.texts) == len(set(warnings) & set(routine)) > 0
    assert len(window.results.problems.texts) == len(set(warnings) - set(routine)) > 0
    zones.setSubsetString("")


def step_a_rerun_keeps_the_user_s_styling_names_and_visibility():
    window = example_window()
    finish(window)
    layers = top_group()
    layers["Links"].setName("Morning peak")
    layers["Links"].setOpacity(0.6)
    layers["Links"].setSubsetString("flow > 100")
    layers["Links"].setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"line_color": "green"})))
    project.layerTreeRoot().findLayer(layers["Mean trip time by zone"]).setItemVisibilityChecked(False)
    shown_group().setName("Today")
    old_top = layers["Mean trip time by zone"].renderer().ranges()[-1].upperValue()
    assert project.write(str(FOLDER / "styled.qgz"))
    iface.newProject(False)
    assert project.read(str(FOLDER / "styled.qgz"))

    fill(window, demand_scale=2.5)
    assert states(window) == {"Base": "out of date"}
    assert shown_group().name() == "Today (out of date)"
    finish(window)
    layers = top_group()
    assert shown_group().name() == "Today"
    assert layers["Morning peak"].source().startswith(str(window.shown_result))
    assert (layers["Morning peak"].renderer().type(), layers["Morning peak"].opacity()) == ("singleSymbol", 0.6)
    assert 0 < layers["Morning peak"].featureCount() < 1000
    zones = layers["Mean trip time by zone"]
    assert not project.layerTreeRoot().findLayer(zones).itemVisibilityChecked()
    longest = zones.maximumValue(zones.fields().indexOf("mean_trip_time"))
    assert old_top < longest <= zones.renderer().ranges()[-1].upperValue(), "an untouched style has new classes"


def step_a_rerun_keeps_the_choice_of_a_built_in_style_with_new_classes():
    window = example_window()
    finish(window)
    top_group()["Links"].styleManager().setCurrentStyle("Delay")
    old_labels = [band.label() for band in top_group()["Links"].renderer().ranges()]
    add_variant(window, "Busy")
    fill(window, growth=3)
    finish(window)
    go_to(window, "Base")
    fill(window, demand_scale=2)
    finish(window)
    renderer = top_group()["Links"].renderer()
    assert renderer.classAttribute() == "delay"
    assert [band.label() for band in renderer.ranges()][:5] != old_labels[:5]


def step_a_rerun_shows_the_links_again_that_only_the_plugin_had_switched_off():
    window = example_window(capacity_value=True)
    finish(window)
    assert not project.layerTreeRoot().findLayer(top_group()["Links"]).isVisible()
    fill(window, capacity_value=False)
    finish(window)
    assert project.layerTreeRoot().findLayer(top_group()["Links"]).isVisible()


def step_a_layer_made_after_a_run_stays_out_of_the_result_and_can_be_picked():
    window = example_window()
    finish(window)
    layer = project.addMapLayer(QgsVectorLayer("Polygon?crs=EPSG:4326", "My cordon", "memory"))
    picker = window.form.sources["cordon"].combo
    wait_until(lambda: project.layerTreeRoot().findLayer(layer).parent() is project.layerTreeRoot(), 5)
    wait_until(lambda: picker.findText("My cordon") > 0, 5)

    node = project.layerTreeRoot().findLayer(layer)
    shown_group().addLayer(layer)
    project.layerTreeRoot().removeChildNode(node)
    QTest.qWait(100)
    assert project.layerTreeRoot().findLayer(layer).parent() is shown_group(), "the user may put it there"
    assert picker.findText("My cordon") > 0
    assert picker.findText("OD matrix and skims") < 0


def step_duplicate_keeps_the_map_and_compare_with_keeps_the_base():
    window = example_window()
    finish(window)
    add_variant(window, "Closed")
    assert shown_group().name() == "Base"
    change_roads(window, "Close", "name = 'Old Bridge'")
    finish(window)
    add_variant(window, "Closed and busy")
    assert shown_group().name() == "Closed"
    fill(window, growth=1.1)
    assert window.results.other.currentText() == "Base"
    compare_with(window, "Closed")
    assert iface.activeLayer().name() == "Change in flow"
    for name in ("Base", "Closed", "Closed and busy"):
        go_to(window, name)
    assert window.results.other.currentText() == "Base"


def roanoke_window():
    window = fresh_window()
    answering(lambda: click(window.form.sources["network"].browse_button), ROANOKE / "gmns" / "link.csv")
    return window


def step_shared_roads_in_a_file_are_drawn_and_can_be_changed_before_a_run():
    window = roanoke_window()
    wait_until(lambda: project.mapLayersByName("Roads of link.csv"), 90)
    (roads,) = project.mapLayersByName("Roads of link.csv")
    assert roads.featureCount() > 8000
    assert iface.mapCanvas().extent().intersects(roads.extent())

    answering(lambda: click(window.form.road_class_loader), ROANOKE / "zones.csv")
    wait_until(window.notice.isVisible, 60)
    assert "A road-class table has class" in window.notice.text()
    answering(lambda: click(window.form.road_class_loader), ROANOKE / "road_classes.csv")
    wait_until(lambda: "road_classes" in window.form.scenario().options, 60)
    assert (
        float(window.form.scenario().options["road_classes"]["interstate_principal_freeway"]["lane_capacity"]) == 2000
    )

    answering(lambda: click(window.form.sources["zones"].browse_button), ROANOKE / "zones.csv")
    fill(window, zone_id="Z", productions=TRIP_ENDS, attractions=TRIP_ENDS, demand_scale=0.05, gap=1e-3)
    add_variant(window, "Closed")
    wait_until(window.workspace.map.preview.layer, 60)
    change_roads(window, "Close", "source_id = 3350", layer=window.workspace.show_roads())
    assert finish(window)["changes"] == ["Closed: I-581 (road 3350), 1 edge."], problems(window)
    wait_until(lambda: not project.mapLayersByName("Roads of link.csv"), 10)


def step_shared_the_bar_of_a_fit_does_not_claim_to_be_done():
    window = roanoke_window()
    for role, name in {"zones": "zones.csv", "counts": "counts_fit.csv"}.items():
        answering(lambda role=role: click(window.form.sources[role].browse_button), ROANOKE / name)
    fill(window, zone_id="Z", productions="HH", attractions="EMP", demand_scale=0.3, default_capacity=1800)
    fill(window, count_scale=0.09, fit="model")
    click(window.buttons["run"])
    wait_until(lambda: "fit (RMSE" in window.status.text() or window.runner.task is None, 120)
    assert window.runner.task, problems(window)
    assert window.progress.maximum() == 0
    finish(window, "cancel")


def step_shared_a_table_works_as_a_layer_as_it_does_as_a_file():
    folder = FOLDER / "tables"
    shutil.copytree(ROANOKE, folder, copy_function=shutil.copyfile)
    files = {"NETWORK": "gmns/link.csv", "ZONES": "zones.csv", "GATEWAYS": "gateways.csv", "COUNTS": "counts_fit.csv"}
    settings = {"ZONE_ID": "Z", "PRODUCTIONS": TRIP_ENDS, "ATTRACTIONS": TRIP_ENDS, "DEMAND_SCALE": 0.05}
    settings.update(DEFAULT_CAPACITY=1800, COUNT_SCALE=0.09, GAP=1e-4, OUTPUT="memory:")
    paths = {role: str(folder / name) for role, name in files.items()}
    expected = processing.run("wardrop:solve", {**paths, **settings})
    openers = (
        lambda path: QgsVectorLayer(path, "table", "ogr"),
        lambda path: QgsVectorLayer(
            f"{Path(path).as_uri()}?type=csv&detectTypes=yes&geomType=none", "table", "delimitedtext"
        ),
    )
    for opened in openers:
        layers = {role: opened(path) for role, path in paths.items() if role != "NETWORK"}
        assert all(layer.isValid() for layer in layers.values())
        found = processing.run("wardrop:solve", {**paths, **layers, **settings})
        for figure in ("TOTAL_TRIPS", "TOTAL_TRAVEL_TIME", "RMSE_PERCENT"):
            assert close_to(found[figure], expected[figure])


def step_solve_s_dialog_shows_few_inputs_and_starts_with_the_roads():
    window = example_window()
    finish(window)
    dialog = processing.createAlgorithmDialog("wardrop:solve")
    advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    inputs = [each for each in dialog.algorithm().parameterDefinitions() if not each.isDestination()]
    shown = [parameter.name() for parameter in inputs if not parameter.flags() & advanced]
    assert shown == ["NETWORK", "ZONES", "PRODUCTIONS", "ATTRACTIONS", "GAMMA"]
    chosen = dialog.createProcessingParameters()
    for role in ("network", "zones"):
        layer = window.form.sources[role].value()
        assert chosen[role.upper()] in (layer.id(), layer.source())
    dialog.close()


def refused(parameters):
    try:
        processing.run("wardrop:runscenario", {**parameters, "OUTPUT": "memory:"})
    except QgsProcessingException as error:
        return str(error)
    raise AssertionError("it ran")


def step_processing_runs_a_scenario_or_a_job_file():
    window = example_window()
    base = finish(window)
    add_variant(window, "Bridge closed")
    change_roads(window, "Close", "name = 'Old Bridge'")
    closed = finish(window)
    window.form.scenario().save(FOLDER / "closed.json")
    for given, expected in (
        ({}, base),
        ({"SCENARIO": "Bridge closed"}, closed),
        ({"JOB": str(FOLDER / "closed.json")}, closed),
    ):
        found = processing.run("wardrop:runscenario", {**given, "OUTPUT": "memory:"})
        assert found["TOTAL_TRAVEL_TIME"] == expected["total_travel_time"]
        assert found["OUTPUT"].featureCount() == expected["edges"]

    assert "It has Base, Bridge closed" in refused({"SCENARIO": "Bridge"})
    assert "either" in refused({"SCENARIO": "Base", "JOB": str(FOLDER / "closed.json")})
    roads_file = window.form.sources["network"].value().source().partition("|")[0]
    assert "input" in refused({"RESULT": roads_file})
    go_to(window, "Base")
    fill(window, mean_trip_time=7)
    assert "Base has not found its γ" in refused({"SCENARIO": "Bridge closed"})


def step_a_table_with_a_title_blank_rows_and_a_footnote_works_as_a_layer():
    window = example_window()
    zones = window.form.sources["zones"].value()
    rows = "".join(f"{zone['zone_id']},{10 * zone['zone_id']},205\n" for zone in zones.getFeatures())
    header = "zone_id,productions,attractions\n"
    given = {"NETWORK": window.form.sources["network"].value(), "ZONES": zones, "OUTPUT": "memory:"}
    for number, text in enumerate(
        (f"Trip ends of 2026,,\n,,\n{header}{rows}", f"{header}{rows},,\nSource: a survey,,\n")
    ):
        path = FOLDER / f"totals_{number}.csv"
        path.write_text(text)
        for uri, provider in ((str(path), "ogr"), (f"{path.as_uri()}?type=csv&geomType=none", "delimitedtext")):
            table = QgsVectorLayer(uri, "totals", provider)
            assert close_to(processing.run("wardrop:solve", {**given, "TOTALS": table})["TOTAL_TRIPS"], 8200)
