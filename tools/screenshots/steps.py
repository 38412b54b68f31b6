"""The tutorial's steps, run inside QGIS by take.py."""

from __future__ import annotations

import os
import sys
from typing import Any

import qgis.utils
from desk import FOLDER, ROOT, click, example_window, fill, finish, fresh_window, install_zip, project, wait_until
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QPushButton
from qgis.utils import iface


def shoot(widget: Any, name: str) -> None:
    QTest.qWait(600)
    iface.messageBar().clearWidgets()
    QTest.qWait(400)
    wait_until(lambda: not iface.mapCanvas().isDrawing())
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB888, Qt.ImageConversionFlag.ThresholdDither)
    image.save(str(ROOT / "docs" / "images" / f"{name}.png"))


def shoot_tab(window: Any, index: int, name: str) -> None:
    window.tabs.setCurrentIndex(index)
    window.status.clear()
    window.form.output.lineEdit().setPlaceholderText("")
    shoot(window, name)


def choose(window: Any, option: str, expression: str) -> None:
    roads = window.form.sources["network"].value()
    roads.selectByExpression(expression)
    iface.setActiveLayer(roads)
    click(window.findChild(QPushButton, f"select_{option}"))
    roads.removeSelection()


def step_install_the_zip() -> None:
    install_zip()
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    window = qgis.utils.plugins["wardrop"].show()
    if not os.environ.get("WARDROP_PYTHON"):
        window.set_up_engine()
        click(window.engine_dialog.install_button)
        wait_until(lambda: window.engine_dialog.task is None, 1500)
        window.engine_dialog.close()


def step_tutorial() -> None:
    window, main = example_window(), iface.mainWindow()
    project.write(str(FOLDER / "city.qgz"))

    def run(name: str) -> dict[str, Any]:
        window.form.output.setFilePath(name)
        summary = finish(window)
        print(
            name,
            {key: value for key, value in summary.items() if isinstance(value, (int, float))},
            file=sys.__stdout__,
            flush=True,
        )
        return summary

    shoot_tab(window, 0, "dialog_network")
    run("first")
    shoot(main, "city")
    window.form.demand_mode.setCurrentIndex(1)
    shoot_tab(window, 2, "dialog_totals")
    window.form.demand_mode.setCurrentIndex(0)

    fill(window, mean_trip_time=7)
    shoot_tab(window, 3, "dialog_solver")
    gamma = run("base")["gamma"]
    fill(window, mean_trip_time=None, gamma=f"{gamma:.6g}")
    choose(window, "close_links", "name = 'Old Bridge'")
    run("closed")
    finish(window, window.results.compare_button)
    shoot(main, "bridge_closed")

    fill(window, tolls="field", value_of_time=15)
    run("tolled")
    shoot_tab(window, 6, "dialog_tolled")
    finish(window, window.results.compare_button)
    shoot(main, "centre_tolled")


def step_coquimbo() -> None:
    if not (database := os.environ.get("WARDROP_COQUIMBO")):
        return
    window = fresh_window()
    for name in ("zones", "links"):
        layer = project.addMapLayer(QgsVectorLayer(f"{database}|layername={name}", name, "ogr"))
        project.layerTreeRoot().findLayer(layer).setItemVisibilityChecked(False)
    window.hide()
    window.show()
    fill(window, productions="population", attractions="population", demand_scale=0.1)
    window.form.output.setFilePath(str(FOLDER / "coquimbo.gpkg"))
    if not finish(window)["converged"]:
        raise RuntimeError("Coquimbo did not converge")
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:32719"))
    iface.mapCanvas().setExtent(QgsRectangle(271_000, 6_679_500, 288_000, 6_692_500))
    iface.mapCanvas().refresh()
    shoot(iface.mainWindow(), "coquimbo")
