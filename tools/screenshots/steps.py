"""The manual's pictures, taken inside QGIS by take.py while it follows the tutorial."""

from __future__ import annotations

import os
from typing import Any

import qgis.utils
from desk import FOLDER, ROOT, click, fill, finish, fresh_window, install_zip, project, reach, wait_until
from qgis.core import QgsCoordinateReferenceSystem, QgsLayoutExporter, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface
from steps_classes import BRIDGE_END, open_junction, trucks_window
from studies import helsinki, helsinki_schemes, roanoke_schemes, tutorial


def shoot(name: str) -> None:
    QTest.qWait(600)
    iface.messageBar().clearWidgets()
    QTest.qWait(600)
    wait_until(lambda: not iface.mapCanvas().isDrawing())
    if name.endswith("layout"):
        image = QgsLayoutExporter(project.layoutManager().printLayouts()[0]).renderPageToImage(0, dpi=110)
    elif name == "scenarios":
        image = qgis.utils.plugins["wardrop"].window.commands.scenario_table.grab().toImage()
    else:
        image = iface.mainWindow().grab().toImage()
    image = image.convertToFormat(QImage.Format.Format_RGB888, Qt.ImageConversionFlag.ThresholdDither)
    image.save(os.path.join(os.environ.get("WARDROP_PICTURES") or ROOT / "docs" / "images", f"{name}.png"))


def step_install_the_zip() -> None:
    install_zip()
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    commands: Any = qgis.utils.plugins["wardrop"].show().commands
    if not os.environ.get("WARDROP_PYTHON"):
        commands.set_up_engine()
        click(commands.engine_dialog.install_button)
        wait_until(lambda: commands.engine_dialog.task is None, 1500)
        commands.engine_dialog.close()


def step_tutorial() -> None:
    for name in tutorial():
        shoot(name)


def step_junction() -> None:
    window = trucks_window()
    finish(window)
    open_junction(window, BRIDGE_END)
    reach(window.form.turns.tree)
    shoot("junction")


def step_shared_helsinki() -> None:
    for name in helsinki():
        if name == "helsinki_reading" or os.environ.get("WARDROP_PICTURES"):
            shoot(name)


def step_shared_schemes() -> None:
    for study in (roanoke_schemes, helsinki_schemes) if os.environ.get("WARDROP_PICTURES") else ():
        for name in study():
            shoot(name)


def step_coquimbo() -> None:
    if not (database := os.environ.get("WARDROP_COQUIMBO")):
        return
    window = fresh_window()
    for name in ("zones", "links"):
        project.addMapLayer(QgsVectorLayer(f"{database}|layername={name}", name, "ogr"))
    wait_until(lambda: len(window.form.scenario().sources) == 2)
    fill(window, productions="population", attractions="population", demand_scale=0.1)
    project.write(str(FOLDER / "coquimbo.qgz"))
    if not finish(window)["converged"]:
        raise RuntimeError("Coquimbo did not converge")
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:32719"))
    iface.mapCanvas().setExtent(QgsRectangle(272_000, 6_679_500, 286_000, 6_692_500))
    iface.mapCanvas().refresh()
    shoot("coquimbo")
