"""Expressions, gateways and the fit to counts, in the panel and in Processing."""

from desk import (
    FOLDER,
    RIGHT,
    add_variant,
    choose,
    click,
    click_map,
    close_to,
    engine_processes,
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
    summary_of,
    top_group,
    wait_until,
)
from qgis import processing
from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication

BIG = 'if("productions" > 900, "productions", 0)'


def zone_totals(name="productions"):
    return {zone["zone_id"]: zone[name] for zone in top_group()["Mean trip time by zone"].getFeatures()}


def counts_of(window, name="counts"):
    """Run, and return a layer of counts that are the flows on every fifth road."""
    finish(window)
    roads = list(top_group()["Links"].getFeatures("NOT connector AND flow > 1"))[::5]
    rows = [(link["source_id"], link["source_direction"], link["flow"], "") for link in roads]
    return memory_layer("None?field=link_id:int&field=direction:string&field=count:double", name, rows)


def step_trip_ends_are_sums_or_any_expression():
    window = example_window(productions=BIG, attractions="0.5 * productions + 2 * attractions")
    zones = window.form.sources["zones"].value()
    wanted = {zone["zone_id"]: zone["productions"] * (zone["productions"] > 900) for zone in zones.getFeatures()}
    assert not finish(window)["warnings"][1:]
    assert all(abs(zone_totals()[key] - wanted[key]) < 0.01 for key in wanted)
    choose(window.form.demand_mode, "Trip ends typed")
    assert [row[1] for row in window.form.table.model.rows] == list(wanted.values())
    choose(window.form.demand_mode, "Trip ends in fields")

    def write():
        dialog = QApplication.activeModalWidget()
        dialog.setExpressionText("area($geometry)\n/ 10000")
        dialog.accept()

    QTimer.singleShot(300, write)
    click(window.form.editors["productions"].parent().children()[-1])
    area = sum(zone.geometry().area() for zone in zones.getFeatures())
    assert close_to(finish(window)["total_trips"], area / 10_000)
    window.form.scenario().save(FOLDER / "areas.json")
    inputs = {"NETWORK": window.form.sources["network"].value(), "ZONES": zones, "OUTPUT": "memory:"}
    assert close_to(
        processing.run("wardrop:solve", {**inputs, "PRODUCTIONS": BIG})["TOTAL_TRIPS"], sum(wanted.values())
    )
    fill(window, productions="to_int('x' || zone_id)")
    assert "fails on feature" in refusal(window)
    fill(window, productions="2 * homes")
    assert "no field 'homes'" in refusal(window)
    window = fresh_window()
    window.commands.load_job(FOLDER / "areas.json")
    assert close_to(finish(window)["total_trips"], area / 10_000)


def step_people_and_jobs_are_offered_as_a_morning_peak():
    window = example_window()
    rows = [(1000, 100, "POINT (498000 6100000)"), (200, 900, "POINT (502000 6101000)")]
    window.form.sources["zones"].set_value(memory_layer("Point?crs=EPSG:32631&field=pop:int&field=jobs:int", "z", rows))
    assert window.form.editors["productions"].currentText() == "0.25 * pop + 0.05 * jobs"
    assert close_to(finish(window)["total_trips"], 350)
    assert "round planning figures" in problems(window)[0]


def with_gateways(window):
    """Take the suggested gateways of the avenues, and type their flows."""
    widget = window.form.gateways
    click(widget.suggest_button)
    wait_until(lambda: widget.task is None)
    for row in reversed(range(widget.table.rowCount())):
        if "Avenue" not in widget.table.item(row, 0).text():
            widget.table.selectRow(row)
            click(widget.remove_button)
    assert widget.table.rowCount() >= 6
    assert float(widget.table.item(0, 1).text()) > 0
    reach(widget.table).item(0, 1).setText("")
    assert "is empty" in refusal(window)
    for row in range(widget.table.rowCount()):
        for column, flow in ((1, "600"), (2, "500")):
            reach(widget.table).item(row, column).setText(flow)
    return widget


def step_gateways_are_suggested_clicked_and_typed():
    window = example_window()
    widget = with_gateways(window)
    count = widget.table.rowCount()
    ring = next(window.form.sources["network"].value().getFeatures("name = 'Ring Road'")).geometry().vertexAt(2)
    click(widget.add_button)
    click_map(QgsPointXY(ring))
    for column in (1, 2):
        widget.table.item(count, column).setText("250")
    assert project.mapLayersByName("External stations")[0].featureCount() == count + 1
    summary = finish(window)
    assert close_to(summary["total_trips"], 35_010 + 600 * count + 250)
    assert "on Ring Road" in str(summary["notes"]), summary["notes"]
    fill(window, through_share=0.2)
    assert finish(window)
    assert "Flow of through" in top_group()
    click_map(QgsPointXY(ring), RIGHT)
    click(widget.suggest_button)
    wait_until(lambda: widget.task is None)
    assert [widget.table.item(row, 1).text() for row in range(count)] == ["600"] * count


def step_a_fit_is_kept_by_the_scenario_and_its_variants():
    window = example_window(gamma=0.16, productions=f"1.1 * ({BIG}) + 300")
    counts = counts_of(window)
    fill(window, gamma=0.1, productions=f"({BIG}) + 300 / 1.1", fit="model", holdout=0.3)
    window.form.sources["counts"].set_value(counts)
    add_variant(window, "Growth")
    fill(window, demand_scale=1.2)
    grown = finish(window)
    assert states(window) == {"Base": "up to date", "Growth": "up to date"}
    assert "fitted" not in grown
    go_to(window, "Base")
    base, editors = summary_of(window), window.form.editors
    assert base["holdout_rmse_percent"] < 1 < base["start_rmse_percent"]
    assert editors["fit"].value() == "none"
    assert close_to(float(editors["gamma"].value()), 0.16, 0.01)
    assert close_to(float(editors["productions"].value().split()[0]), 1.1, 0.005)
    assert close_to(grown["total_trips"], 1.2 * base["total_trips"])
    assert "unseen" in window.results.summary.text()
    fill(window, holdout=None)
    assert finish(window)["holdout_counts"] == base["holdout_counts"] > 0


def step_count_sites_are_joined_to_their_roads_on_the_base_s_map_alone():
    window = example_window()
    bridge = next(window.form.sources["network"].value().getFeatures("name = 'Old Bridge'")).geometry()
    beside = bridge.interpolate(bridge.length() / 2).asPoint()
    rows = [
        ("bridge", "Old Bridge", 2000.0, f"POINT ({beside.x() + 20} {beside.y()})"),
        ("astray", None, 500.0, "POINT (520000 6100000)"),
    ]
    definition = "Point?crs=EPSG:32631&field=station:string&field=road_name:string&field=count:double"
    window.form.sources["counts"].set_value(memory_layer(definition, "counts", rows))
    assert finish(window)["counts"] == 1
    layers = top_group()
    assert [site["placement"] for site in layers["Count sites"].getFeatures()] == ["placed", "left out"]
    assert layers["Count sites"].renderer().classAttribute() == "doubt_level"
    assert layers["Count sites to their roads"].featureCount() == 2
    assert layers["Count errors"].featureCount() == 1

    add_variant(window, "Slower")
    fill(window, gamma=0.2)
    assert finish(window)["counts"] == 1
    assert not [name for name in top_group() if name.startswith("Count")]


def step_fitted_totals_and_matrices_outlast_the_project_s_first_save():
    for mode, fit in (
        ("Trip ends typed", "totals"),
        ("Trip ends in fields", "totals"),
        ("A given OD matrix", "matrix"),
    ):
        window = example_window(demand_scale=1.1)
        window.form.sources["counts"].set_value(counts_of(window))
        window.form.sources["matrix"].set_value(f"{window.shown_result}|layername=od")
        choose(window.form.demand_mode, mode)
        fill(window, demand_scale=0.8, fit=fit)
        fitted = finish(window)
        assert fitted, problems(window)
        assert fitted["rmse_percent"] < 2, problems(window)
        project.write(str(FOLDER / f"{mode}.qgz"))
        fresh_window()
        project.read(str(FOLDER / f"{mode}.qgz"))
        assert "processing_" not in str(window.form.scenario().inputs().get("trips"))
        window.form.sources["counts"].set_value(None)
        again = finish(window)
        assert "fitted" not in again
        assert close_to(again["total_travel_time"], fitted["total_travel_time"])


def step_a_fit_shows_its_progress_and_can_be_canceled():
    window = example_window(gamma=0.3)
    window.form.sources["counts"].set_value(counts_of(window))
    with_gateways(window)
    fill(window, gamma=0.1, fit="totals", through_share=0.2)
    click(window.buttons["run"])
    wait_until(lambda: "RMSE" in window.status.text(), 60)
    click(window.buttons["cancel"])
    wait_until(lambda: window.runner.task is None and not engine_processes(), 10)
    assert window.form.editors["fit"].value() == "totals"
    assert "gamma" not in window.form.scenario().options


def step_processing_fits_and_writes_the_job():
    window = example_window(gamma=0.2)
    sources = window.form.scenario().sources
    inputs = {"NETWORK": sources["network"], "ZONES": sources["zones"], "COUNTS": counts_of(window), "HOLDOUT": 0.3}
    inputs["CONNECTORS"] = 3
    found = processing.run("wardrop:fit", {**inputs, "OUTPUT": "memory:", "JOB": str(FOLDER / "fitted.json")})
    assert close_to(found["GAMMA_USED"], 0.2, 0.01)
    assert found["HOLDOUT_RMSE_PERCENT"] < 1 < found["START_RMSE_PERCENT"]
    window = fresh_window()
    window.commands.load_job(FOLDER / "fitted.json")
    assert close_to(finish(window)["total_travel_time"], found["TOTAL_TRAVEL_TIME"])
    outputs = {"OUTPUT": "memory:", "OUTPUT_GATEWAYS": "memory:"}
    network = window.form.sources["network"].value()
    assert processing.run("wardrop:prepare", {"NETWORK": network, **outputs})["OUTPUT_GATEWAYS"].featureCount() >= 6
