"""The map that is handed on: its legend, labels, tips and print layout."""

import re

import processing
import qgis.utils
from desk import (
    DATA,
    FOLDER,
    add_variant,
    answering,
    change_roads,
    close_to,
    example_window,
    fill,
    finish,
    fresh_window,
    go_to,
    memory_layer,
    open_layout,
    problems,
    project,
    top_group,
    wait_until,
)
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemScaleBar,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsRectangle,
    QgsRenderContext,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface


def street():
    """Return the panel with 700 veh/h going east and 300 going west on one street."""
    window = fresh_window()
    rows = [("High Street", 1000, 2, "LINESTRING(500000 0, 502000 0)")]
    memory_layer("LineString?crs=EPSG:32631&field=name:string&field=capacity:double&field=time:double", "street", rows)
    rows = [(1, 700, 300, "POINT(500000 0)"), (2, 300, 700, "POINT(502000 0)")]
    memory_layer("Point?crs=EPSG:32631&field=zone_id:integer&field=prod:double&field=attr:double", "ends", rows)
    wait_until(lambda: len(window.form.scenario().sources) == 2, 5)
    fill(window, intrazonal="exclude")
    assert finish(window), problems(window)
    return window


def draw(layers, centre, metres):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(400, 400))
    settings.setOutputDpi(96)
    settings.setExtent(QgsRectangle.fromCenterAndSize(centre, metres, metres))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage(), job.takeLabelingResults().labelsWithinRect(settings.extent())


def width_at(layer, flow):
    """Return how many millimetres wide the layer would draw a flow."""
    link, renderer = next(layer.getFeatures("NOT connector")), layer.renderer()
    link["flow"], context = flow, QgsExpressionContext()
    context.setFeature(link)
    context.setFields(layer.fields())
    symbol = renderer.symbols(QgsRenderContext())[0].symbolLayer(0)
    return symbol.dataDefinedProperties().valueAsDouble(symbol.PropertyStrokeWidth, context)[0]


def step_all_scenarios_share_the_width_scale_that_the_legend_shows():
    window = street()
    base = top_group()["Links"]
    base.setOpacity(0.8)
    add_variant(window, "Tenfold")
    fill(window, demand_scale=10)
    finish(window)
    for layer in (base, top_group()["Links"]):
        for style in ("Delay", "Flow over capacity"):
            layer.styleManager().setCurrentStyle(style)
            legend = {item.label(): item.symbol().width() for item in layer.renderer().legendSymbolItems()}
            widths = {int(label[:-6].replace(",", "")): width for label, width in legend.items() if "veh/h" in label}
            assert list(widths) == [2000, 5000, 10_000]
            assert all(close_to(width_at(layer, flow), width) for flow, width in widths.items())
        assert sum(label.startswith("V/C") for label in legend) == 5
    assert base.opacity() == 0.8, "the user's own touches stay"


def step_each_direction_is_labelled_on_its_own_side_when_zoomed_in():
    street()
    links, middle = top_group()["Links"], QgsPointXY(501_000, 0)
    is_south = {
        re.sub(r"\D", "", label.labelText): label.labelRect.center().y() < 0 for label in draw([links], middle, 2500)[1]
    }
    assert is_south == {"700": True, "300": False}
    assert not draw([links], middle, 9000)[1]


def step_a_map_tip_shows_both_directions():
    def cells(link):
        context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(links))
        context.setFeature(link)
        context.setFields(links.fields())
        tip = QgsExpression.replaceExpressionText(links.mapTipTemplate(), context)
        return " ".join(re.sub("<[^>]+>", " ", tip).split())

    window = street()
    links = top_group()["Links"]
    east, west = map(cells, links.getFeatures())
    assert "High Street" in east, east
    assert "→ ← Flow (veh/h) 700 300" in east, east
    assert "V/C ratio 0.70 0.30" in east, east
    assert "← → Flow (veh/h) 300 700" in west, west
    window.form.sources["zones"].value().dataProvider().changeAttributeValues({1: {2: 0}, 2: {1: 0}})
    fill(window, direction="one-way")
    finish(window)
    links = top_group()["Links"]
    assert "→ one-way Flow (veh/h) 700 Capacity" in cells(next(links.getFeatures()))


def step_a_closed_road_is_barred_and_the_inputs_make_way():
    window = example_window()
    inputs = [project.layerTreeRoot().findLayer(window.form.sources[role].value()) for role in ("network", "zones")]
    change_roads(window, "Close", "name = 'Old Bridge'")
    finish(window)
    assert not any(node.isVisible() for node in inputs)
    closed = top_group()["Closed roads"]
    image, _ = draw([closed], closed.extent().center(), 1000)
    assert sum(image.pixelColor(x, y).lightness() < 60 for x in range(150, 250) for y in range(400)) > 150
    shades = [band.symbol().color().lightness() for band in top_group()["Mean trip time by zone"].renderer().ranges()]
    assert min(pale - dark for pale, dark in zip(shades, shades[1:])) >= 15
    add_variant(window, "Not run yet")
    assert not any(node.isVisible() for node in inputs), "a variant starts from the map of its parent"
    go_to(window, "Base")
    go_to(window, "Not run yet")
    assert all(node.isVisible() for node in inputs)
    assert not any(g.isVisible() for g in project.layerTreeRoot().findGroups())


def step_one_button_makes_a_layout_that_keeps_its_result():
    window = example_window()
    add_variant(window, "Bridge closed")
    change_roads(window, "Close", "name = 'Old Bridge'")
    summary = finish(window)
    layout = open_layout(window)
    texts = [item.text() for item in layout.items() if isinstance(item, QgsLayoutItemLabel)]
    assert {"Bridge closed", "Closed: Old Bridge (2 links).", f"{summary['mean_trip_time']:.1f}"} <= set(texts), texts
    assert "OpenStreetMap" not in str(texts), "the city only borrows its tags"
    fill(window, demand_scale=1.1)
    finish(window)
    assert (
        QgsLayoutExporter(layout).exportToImage(str(FOLDER / "page.png"), QgsLayoutExporter.ImageExportSettings()) == 0
    )
    page, frame = QImage(str(FOLDER / "page.png")), layout.referenceMap()
    colours = {
        page.pixelColor(x, y).name() for x in range(0, page.width() * 6 // 10, 3) for y in range(0, page.height(), 9)
    }
    assert {"#a50026", "#74add1"} <= colours
    assert len(frame.layers()) == 3
    for kind in (QgsLayoutItemLegend, QgsLayoutItemScaleBar):
        (item,) = [item for item in layout.items() if isinstance(item, kind)]
        assert item.linkedMap() is frame
        assert layout.pageCollection().page(0).rect().contains(item.sceneBoundingRect())


def step_shared_a_result_without_a_crs_opens_without_an_alarm():
    files = {role: str(DATA / f"ChicagoSketch_{name}.tntp") for role, name in (("NETWORK", "net"), ("TRIPS", "trips"))}
    more = {"NODES": str(DATA / "ChicagoSketch_node.tntp"), "OUTPUT": "memory:", "RESULT": str(FOLDER / "bare.gpkg")}
    processing.run("wardrop:assign", {**files, **more})
    fresh_window()
    answering(qgis.utils.plugins["wardrop"].actions[1].trigger, FOLDER / "bare.gpkg")
    QTest.qWait(1000)
    assert iface.activeLayer().featureCount() == 2950
    assert not iface.activeLayer().crs().isValid()
    assert not iface.messageBar().items()
