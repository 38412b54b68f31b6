"""Planning questions, asked in the dialog."""

from unittest.mock import patch

from desk import FOLDER, click, close_to, example_window, fill, finish, problems, top_group
from qgis.PyQt.QtWidgets import QPushButton
from qgis.utils import iface


def choose_roads(window, option, expression):
    roads = window.form.sources["network"].value()
    roads.selectByExpression(expression)
    iface.setActiveLayer(roads)
    click(window.findChild(QPushButton, f"select_{option}"))
    roads.removeSelection()


def step_calibrate_close_a_bridge_compare_and_report():
    window = example_window(mean_trip_time=7)
    window.form.output.setFilePath(str(FOLDER / "run.gpkg"))
    base = finish(window)
    assert close_to(base["mean_trip_time"], 7, 1e-5)
    fill(window, mean_trip_time=None, gamma=base["gamma"])
    choose_roads(window, "close_links", "name = 'Old Bridge'")
    closed = finish(window)
    assert window.shown_result.name == "run-2.gpkg" and closed["edges"] == base["edges"] - 2

    comparison = finish(window, window.results.compare_button)
    assert close_to(comparison["total_travel_time_change"], closed["total_travel_time"] - base["total_travel_time"])
    assert not comparison["warnings"]
    links = top_group()["Change in flow"]
    assert links.renderer().classAttribute() == "flow_change"
    assert {feature["name"] for feature in links.getFeatures("status = 'closed'")} == {"Old Bridge"}
    with patch("wardrop.gui.dialog.window.QDesktopServices") as browser:
        finish(window, window.results.report_button)
    assert browser.openUrl.called and "Largest changes" in (FOLDER / "run-2_vs_run.html").read_text("utf-8")


def step_tolls_on_selected_roads_show_before_and_after():
    window = example_window(tolls="marginal", value_of_time=15)
    choose_roads(window, "toll_links", "centre = 1")
    summary = finish(window)
    assert summary["revenue_money"] > 0, problems(window)
    assert window.results.summary.toHtml().count("<img") == 2
    assert "not an optimum" in window.results.summary.toPlainText()
    layers = top_group()
    assert layers["Links without tolls"].renderer().classAttribute() == "untolled_vc_ratio"
    assert "Tolls" in layers["Links"].styleManager().styles()
    assert {str(link["source_id"]) for link in layers["Links"].getFeatures("toll > 0")} <= set(
        summary["options"]["toll_links"]
    )


def step_a_selected_result_link_is_traced():
    window = example_window()
    finish(window)
    links = top_group()["Links"]
    links.selectByExpression("name = 'Mill Bridge' AND source_direction = 'ab'")
    iface.setActiveLayer(links)
    click(window.findChild(QPushButton, "select_select_roads"))
    flow = links.selectedFeatures()[0]["flow"]
    assert close_to(finish(window)["selected_trips"], flow)
    assert top_group()["Traced flow"].renderer().classAttribute() == "select_flow"
