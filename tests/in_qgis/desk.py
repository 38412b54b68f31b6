"""What the steps share: the running QGIS, and ways to use it as a person would."""

import json
import os
import time
from pathlib import Path

import qgis.utils
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

PLAN = json.loads(os.environ["WARDROP_PLAN"])
FOLDER, ROOT = Path(PLAN["folder"]), Path(PLAN["root"])
DATA = ROOT.parent / "shared" / "data"
project = QgsProject.instance()


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        QTest.qWait(20)
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def click(button):
    assert button.isEnabled(), f"{button.text()} is disabled"
    button.click()


def install_zip():
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("wardrop-*.zip"))))
    iface.messageBar().clearWidgets()


def fresh_window():
    """Return the dialog, opened from its toolbar button in a new project."""
    plugin = qgis.utils.plugins["wardrop"]
    iface.newProject(False)
    plugin.actions[0].trigger()
    return plugin.window


def example_window(**options):
    window = fresh_window()
    click(window.buttons["example"])
    fill(window, **options)
    return window


def fill(window, **options):
    for name, value in options.items():
        assert window.form.editors[name].isEnabled(), f"{name} is disabled"
        window.form.editors[name].set_value(value)


def finish(window, button="run"):
    """Press a button, wait for the run to end, and return the stored summary of a new result if there is one."""
    from wardrop.core.spec.summary import read_summary

    earlier = window.shown_result
    click(window.buttons[button] if isinstance(button, str) else button)
    wait_until(lambda: window.runner.task is None)
    return read_summary(window.shown_result) if window.shown_result != earlier else None


def problems(window):
    return [window.results.problems.item(row).text() for row in range(window.results.problems.count())]


def top_group():
    return {node.name(): node.layer() for node in project.layerTreeRoot().findGroups()[0].findLayers()}


def click_map(point):
    canvas = iface.mapCanvas()
    QTest.mouseClick(
        canvas.viewport(),
        Qt.MouseButton.LeftButton,
        pos=canvas.getCoordinateTransform().transform(point).toQPointF().toPoint(),
    )


def engine_processes():
    found = []
    for entry in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            line = entry.read_bytes()
        except OSError:
            continue
        if b"launch.py" in line and os.fsencode(FOLDER) in line:
            found.append(int(entry.parent.name))
    return found


def close_to(value, expected, tolerance=1e-6):
    assert abs(value - expected) <= tolerance * abs(expected), (value, expected)
    return True
