"""The steps that in_qgis.py runs inside QGIS."""

import csv
import json
import os
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

from desk import (
    DATA,
    ROOT,
    add_variant,
    answering,
    change_roads,
    click,
    example_window,
    fill,
    finish,
    fresh_window,
    go_to,
    install_zip,
    top_group,
    wait_until,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface, plugins

WORK = ROOT / "build" / "bench"


def step_install_the_zip() -> None:
    """Install the plugin."""
    install_zip()


def step_time_the_waits() -> None:
    """Write the figures."""
    window = example_window()
    runs = []
    imports = []
    finish(window)
    for _ in range(9):
        _settle()
        runs.append(_run(window))
        _settle()
        start = time.perf_counter()
        subprocess.run([os.environ["WARDROP_PYTHON"], "-I", "-c", "import numba, geopandas, scipy.sparse"], check=True)
        imports.append(time.perf_counter() - start)
    figures = {"Second Run s": statistics.median(runs), "Imports s": statistics.median(imports)}
    (WORK / "in_qgis.json").write_text(json.dumps({**figures, "Longest pause on opening s": _longest_pause()}))


def step_time_a_scheme() -> None:
    """Write how long a closure takes from Apply to its comparison. The command has made Rutland's zones."""
    folder = DATA / "real" / "roanoke"
    files = {"network": "gmns/link.csv", "zones": "zones.csv", "gateways": "gateways.csv"}
    window = _window_with({role: folder / name for role, name in files.items()})
    with (folder / "road_classes.csv").open() as table:
        classes = {row.pop("class"): row for row in csv.DictReader(table)}
    trip_ends = "3 * HH + 1.5 * EMP + 3 * RET"
    fill(window, road_classes=classes, zone_id="Z", productions=trip_ends, attractions=trip_ends, demand_scale=0.09)
    fill(window, curve="conical", distance_factor=0.5)
    figures = {"Roanoke": _scheme_seconds(window)}

    zones = WORK / "rutland_zones.gpkg"
    files = {"network": DATA / "real" / "rutland" / "rutland.osm.pbf", "zones": zones, "gateways": zones}
    figures["Rutland"] = _scheme_seconds(_window_with(files))
    (WORK / "in_qgis.json").write_text(json.dumps(figures))


def _window_with(files: dict[str, Path]) -> Any:
    window = fresh_window()
    for role, path in files.items():
        answering(lambda role=role: click(window.form.sources[role].browse_button), path)
    return window


def _scheme_seconds(window: Any) -> float:
    """Return the median over five closures of busy roads, until the comparison's layers are on the map."""
    assert finish(window)
    base_links = top_group()["Links"]
    busiest = sorted(base_links.getFeatures("NOT connector"), key=lambda link: -link["flow"])
    seconds = []
    for link in busiest[300::100]:
        go_to(window, "Base")
        add_variant(window, f"Closed {link['edge_id']}")
        _settle()
        start = time.perf_counter()
        change_roads(window, "Close", f"edge_id = {link['edge_id']}", layer=base_links)
        # Some closures cut a gateway off, and are refused.
        if finish(window, window.results.compare_button):
            seconds.append(time.perf_counter() - start)
        if len(seconds) == 5:
            break
    return statistics.median(seconds)


def _settle() -> None:
    QTest.qWait(500)
    wait_until(lambda: not iface.mapCanvas().isDrawing())


def _run(window: Any) -> float:
    """Return the seconds from the click until the result's layers are on the map, where QGIS then draws them."""
    earlier = window.shown_result
    loop = QEventLoop()
    start = time.perf_counter()
    window.runner.ended.connect(loop.quit)
    window.buttons["run"].click()
    loop.exec()
    seconds = time.perf_counter() - start
    assert window.shown_result != earlier
    return seconds


def _longest_pause() -> float:
    """Return the longest that QGIS does not respond, from choosing the file until its map is drawn."""
    window = fresh_window()
    ticks = []
    timer = QTimer()
    _settle()
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start(5)
    answering(plugins["wardrop"].actions[1].trigger, WORK / "result.gpkg")
    _settle()
    timer.stop()
    assert iface.activeLayer().featureCount() == 39_018
    assert window.isVisible()
    return max(after - before for before, after in zip(ticks, ticks[1:]))
