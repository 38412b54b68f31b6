"""What an analyst hands on: the print layout, the report, the table of scenarios and isochrones."""

import csv
import datetime
import itertools

from desk import (
    FOLDER,
    add_variant,
    answering,
    change_roads,
    click,
    click_map,
    compare_with,
    draw,
    example_window,
    fill,
    fill_change,
    finish,
    fresh_window,
    go_to,
    open_layout,
    project,
    shown_group,
    top_group,
    wait_until,
)
from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsMapRendererSequentialJob,
    QgsPointXY,
)
from qgis.PyQt.QtCore import QSizeF
from studies import CENTRE

LONG_NAME = "The council's preferred option for 2045, with a priced cordon around the whole of the old town centre"


def texts_of(layout, name=""):
    return [item.text() for item in layout.items() if isinstance(item, QgsLayoutItemLabel) and name in item.id()]


def assert_nothing_is_clipped(layout):
    from wardrop.gui.results.layout_text import text_size

    items = [
        item for item in layout.items() if isinstance(item, (QgsLayoutItemLabel, QgsLayoutItemLegend, QgsLayoutItemMap))
    ]
    boxes = [item.mapRectToScene(item.rect()).adjusted(0.05, 0.05, -0.05, -0.05) for item in items]
    assert all(layout.pageCollection().page(0).rect().contains(box) for box in boxes)
    assert not [pair for pair in itertools.combinations(boxes, 2) if pair[0].intersects(pair[1])]
    assert not [text for text in texts_of(layout) if text.endswith("…")]
    for label in (item for item in items if isinstance(item, QgsLayoutItemLabel)):
        size = label.font().pointSizeF() if label.font().pointSizeF() > 0 else label.textFormat().size()
        assert text_size(label.text(), label.rect().width(), size)[1] <= label.rect().height() + 0.01


def drawn_labels(frame):
    job = QgsMapRendererSequentialJob(frame.mapSettings(frame.extent(), QSizeF(1400, 1225), 200, True))
    job.start()
    job.waitForFinished()
    results = job.takeLabelingResults()
    return {label.labelText for label in results.allLabels()}


def step_the_layout_of_a_closure_is_framed_on_it_and_says_what_it_does():
    window = example_window()
    roads = window.form.sources["network"].value()
    metadata = roads.metadata()
    metadata.setRights(["© A synthetic city"])
    roads.setMetadata(metadata)
    add_variant(window, "Bridge closed")
    change_roads(window, "Close", "name = 'Old Bridge'")
    change = compare_with(window, "Base")
    layout = open_layout(window)
    assert_nothing_is_clipped(layout)
    assert "Closed: Old Bridge (2 links)." in texts_of(layout)
    hours = change["net_benefit"] / 60
    assert f"{float(format(hours, '.2g')):+,.0f}" in texts_of(layout, "figure")
    assert "γ" not in str(texts_of(layout))
    (credit,) = texts_of(layout, "credit")
    assert datetime.date.today().isoformat() in credit
    assert "© A synthetic city" in credit
    frame = layout.referenceMap()
    assert layout.itemById("north arrow").linkedMap() is frame
    assert frame.extent().contains(next(roads.getFeatures("name = 'Old Bridge'")).geometry().boundingBox())
    assert frame.extent().width() < 0.7 * roads.extent().width()
    assert {"Old Bridge", "Mill Bridge", "Park Ring"} <= drawn_labels(frame)


def step_nothing_on_a_layout_is_clipped_with_classes_modes_and_long_names():
    for example in ("city-bus", "city-trucks"):
        window = fresh_window()
        window.commands.load_example(example)
        add_variant(window, LONG_NAME)
        draw(window, "cordon", CENTRE)
        fill_change(window, name="Centre", cordon_toll="1", value_of_time="15")
        finish(window)
        for node in shown_group().findLayers():
            node.setItemVisibilityChecked(True)
        assert_nothing_is_clipped(open_layout(window))
        compare_with(window, "Base")
        assert "New tolls" in top_group()
        layout = open_layout(window)
        assert_nothing_is_clipped(layout)
        assert len(texts_of(layout, "figure")) == 6


def closed_and_busy():
    window = example_window()
    add_variant(window, "Closed")
    change_roads(window, "Close", "name = 'Old Bridge'")
    change = compare_with(window, "Base")
    add_variant(window, "Not run")
    fill(window, growth=1.2)
    go_to(window, "Closed")
    return window, change


def step_the_scenarios_stand_side_by_side_in_the_panel_a_spreadsheet_and_the_report():
    window, change = closed_and_busy()
    click(window.results.table_button)
    dialog = window.commands.scenario_table
    wait_until(lambda: dialog.question.task is None)
    assert [dialog.table.horizontalHeaderItem(column).text() for column in range(2)] == ["Base", "Closed"]
    assert dialog.table.columnCount() == 2
    assert "left out: Not run" in dialog.note.text()
    answering(lambda: click(dialog.save_button), FOLDER / "scenarios.csv")
    wait_until(lambda: dialog.question.task is None)
    with (FOLDER / "scenarios.csv").open(encoding="utf-8-sig") as file:
        rows = {row["Figure"]: row for row in csv.DictReader(file)}
    assert abs(60 * float(rows["Net benefit (vehicle-hours)"]["Closed"]) - change["net_benefit"]) < 1
    dialog.close()

    opened = []
    window.commands.open_page = opened.append
    finish(window, window.results.report_button)
    del window.commands.open_page
    page = opened[0].read_text("utf-8")
    assert "<h1>Closed</h1>" in page
    assert "<th>Base</th><th>Closed</th>" in page


def step_isochrones_show_before_and_after_from_a_clicked_place():
    window, _ = closed_and_busy()
    click(window.results.isochrone_button)
    click_map(QgsPointXY(500_100, 6_098_300))
    wait_until(lambda: window.isochrones.question.task is None)
    assert not window.notice.isVisible(), window.notice.text()
    assert shown_group().name() == "Isochrones of Closed"
    before, after = (
        {area["minutes"]: area["road_km"] for area in top_group()[name].getFeatures()}
        for name in ("Dashed outline: Base", "Outline: Closed")
    )
    assert len(before) == 4
    assert after[min(after)] < before[min(before)]
    assert top_group()["Roads within reach: Closed"].featureCount() > 100

    click_map(QgsPointXY(501_000, 6_101_000))
    wait_until(lambda: window.isochrones.question.task is None)
    assert len([group for group in project.layerTreeRoot().findGroups() if "Isochrones" in group.name()]) == 1
    assert project.write(str(FOLDER / "isochrones.qgz"))
    go_to(window, "Closed")
    assert shown_group().name() == "Closed"
    go_to(window, "Base")
    fill(window, demand_scale=1.1)
    click(window.results.isochrone_button)
    assert "Base has no result that is up to date" in window.notice.text()
