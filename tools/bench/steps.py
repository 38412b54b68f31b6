"""The steps that in_qgis.py runs inside QGIS."""

import json
import os
import statistics
import subprocess
import time
from typing import Any

from desk import ROOT, answering, example_window, finish, fresh_window, install_zip, wait_until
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
