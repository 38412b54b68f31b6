"""What the steps share: the running QGIS, and ways to use it as a person would."""

import json
import os
import time
from pathlib import Path

import qgis.utils
from qgis.core import QgsFeature, QgsGeometry, QgsProject, QgsVectorFileWriter, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox, QScrollArea, QTabWidget
from qgis.utils import iface

PLAN = json.loads(os.environ["WARDROP_PLAN"])
FOLDER, ROOT = Path(PLAN["folder"]), Path(PLAN["root"])
DATA = ROOT.parent / "shared" / "data"
project = QgsProject.instance()
ENDLESS = {"solver": "ugm", "gap": 1e-12, "max_iterations": 10**8}
LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        QTest.qWait(20)
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def reach(widget):
    """Go to a widget's tab, unfold its box and scroll to it. It must then be there to see and use."""
    parents = [widget]
    while parents[-1].parentWidget():
        parents.append(parents[-1].parentWidget())
    for parent in reversed(parents):
        if isinstance(parent, QTabWidget):
            parent.setCurrentWidget(next(page for page in parents if parent.indexOf(page) >= 0))
        elif isinstance(parent, QgsCollapsibleGroupBoxBasic):
            parent.setCollapsed(False)
    QCoreApplication.processEvents()
    for parent in (parent for parent in parents if isinstance(parent, QScrollArea)):
        parent.ensureWidgetVisible(widget)
    assert widget.isVisible(), f"{widget} cannot be used"
    assert widget.isEnabled(), f"{widget} cannot be used"
    return widget


def click(button):
    QTest.mouseClick(reach(button), LEFT, pos=QPoint(8, button.height() // 2))


def choose(combo, text):
    """Pick the entry of a list that starts with these words."""
    index = reach(combo).findText(text, Qt.MatchFlag.MatchStartsWith)
    assert index >= 0, [combo.itemText(row) for row in range(combo.count())]
    combo.setCurrentIndex(index)


def type_into(line, text):
    reach(line).selectAll()
    QTest.keyClicks(line, text)


def answering(action, path=None):
    """Do something that opens a modal dialog. Answer Yes, or give it this file."""

    def answer():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QMessageBox):
            dialog.button(QMessageBox.StandardButton.Yes).click()
        elif isinstance(dialog, QFileDialog):
            name = dialog.findChild(QLineEdit, "fileNameEdit")
            name.setText(str(path))
            QTest.keyClick(name, Qt.Key.Key_Return)
        else:
            QTimer.singleShot(20, answer)

    QTimer.singleShot(0, answer)
    action()


def memory_layer(definition, name, rows):
    layer = QgsVectorLayer(definition, name, "memory")
    for *values, text in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(values)
        feature.setGeometry(QgsGeometry.fromWkt(text))
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return project.addMapLayer(layer)


def install_zip():
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("wardrop-*.zip"))))
    iface.messageBar().clearWidgets()


def fresh_window():
    """Return the panel, opened from its toolbar button in a new project."""
    plugin = qgis.utils.plugins["wardrop"]
    iface.newProject(False)
    iface.messageBar().clearWidgets()
    plugin.actions[0].trigger()
    for box in plugin.window.inputs.boxes.values():
        box.setCollapsed(True)
    return plugin.window


def example_window(**options):
    window = fresh_window()
    click(window.buttons["example"])
    fill(window, **options)
    return window


def fill(window, **options):
    for name, value in options.items():
        reach(window.form.editors[name]).set_value(value)


def finish(window, button="run"):
    """Press a button, wait for all its work to end, and return the stored summary of a new result if there is one."""
    earlier = window.shown_result
    click(window.buttons[button] if isinstance(button, str) else button)
    wait_until(lambda: window.runner.task is None)
    return summary_of(window) if window.shown_result not in (earlier, None) else None


def problems(window):
    return window.results.problems.texts + window.results.routine.texts


def states(window):
    """Return what the list says of each scenario, once the layers have been read."""
    tree = window.list.tree
    QTest.qWait(400)

    def rows():
        return {item.text(0): item.text(1) for item in map(tree.topLevelItem, range(tree.topLevelItemCount()))}

    wait_until(lambda: "…" not in rows().values(), 20)
    return rows()


def add_variant(window, name, button=None):
    click(button or window.list.duplicate_button)
    editor = window.list.tree.findChild(QLineEdit)
    QTest.keyClicks(editor, name)
    QTest.keyClick(editor, Qt.Key.Key_Return)
    wait_until(lambda: window.list.tree.findChild(QLineEdit) is None, 5)


def go_to(window, name):
    tree = window.list.tree
    (item,) = tree.findItems(name, Qt.MatchFlag.MatchExactly)
    tree.scrollToItem(item)
    QTest.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(item).center())


def change_roads(window, action, expression=None, amount="", layer=None):
    """Apply an action to the roads that an expression selects, or to those that are selected already."""
    if expression:
        layer = layer or window.form.sources["network"].value()
        layer.selectByExpression(expression)
        iface.setActiveLayer(layer)
    choose(window.form.roads.kind, action)
    if amount:
        type_into(window.form.roads.amount, amount)
    click(window.form.roads.apply_button)
    assert not window.notice.isVisible(), window.notice.text()


def draw(window, button, points):
    """Press one of the buttons that start a change, and click its points on the map."""
    click(window.sketching.buttons[button])
    assert not window.notice.isVisible(), window.notice.text()
    for point in points:
        click_map(point)
    if len(points) > 1:
        click_map(points[-1], RIGHT)
    assert not window.sketching.editor.isHidden(), window.notice.text()


def fill_change(window, **values):
    """Type or tick the values of the change in hand, and apply it."""
    editor = window.sketching.editor
    for name, value in values.items():
        click(editor.fields[name]) if value is True else type_into(editor.fields[name], value)
    click(editor.apply_button)
    assert not window.notice.isVisible(), window.notice.text()


def listed_changes(window):
    tree = window.form.changes.tree
    return [tree.topLevelItem(row).text(0) for row in range(tree.topLevelItemCount())]


def pick_change(window, start):
    """Click the change in the list whose words start so."""
    tree = reach(window.form.changes.tree)
    (item,) = tree.findItems(start, Qt.MatchFlag.MatchStartsWith)
    tree.scrollToItem(item)
    QTest.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(item).center())


def compare_with(window, name):
    choose(window.results.other, name)
    return finish(window, window.results.compare_button)


def summary_of(window):
    from wardrop.core.spec.summary import read_summary

    return read_summary(window.shown_result)


def open_layout(window):
    """Press the button, close the designer that opens, and return the layout."""
    click(window.results.layout_button)
    (designer,) = iface.openLayoutDesigners()
    layout = designer.layout()
    designer.close()
    wait_until(lambda: not iface.openLayoutDesigners(), 10)
    return layout


def refusal(window, button="run"):
    """Press a button whose work must be refused, and return the reason."""
    assert finish(window, button) is None
    return window.notice.text() if window.notice.isVisible() else problems(window)[0]


def shown_group():
    (group,) = [group for group in project.layerTreeRoot().findGroups() if group.isVisible()]
    return group


def top_group():
    return {node.name(): node.layer() for node in shown_group().findLayers()}


def as_shapefile(layer):
    """Return a layer saved as a shapefile, in its place."""
    path, options = FOLDER / f"{layer.name()}.shp", QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "ESRI Shapefile"
    QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), project.transformContext(), options)
    project.removeMapLayer(layer)
    return project.addMapLayer(QgsVectorLayer(str(path), path.stem))


def delete_feature(layer, fid):
    assert layer.startEditing()
    assert layer.deleteFeature(fid)
    assert layer.commitChanges()


def on_screen(point):
    return iface.mapCanvas().getCoordinateTransform().transform(point).toQPointF().toPoint()


def click_map(point, button=LEFT):
    QTest.mouseClick(iface.mapCanvas().viewport(), button, pos=on_screen(point))


def drag_on_map(start, end):
    screen = iface.mapCanvas().viewport()
    QTest.mousePress(screen, LEFT, pos=on_screen(start))
    # QTest's own move only warps the pointer, and carries no button.
    move = QMouseEvent(
        QEvent.Type.MouseMove, QPointF(on_screen(end)), Qt.MouseButton.NoButton, LEFT, Qt.KeyboardModifier.NoModifier
    )
    QApplication.sendEvent(screen, move)
    QTest.mouseRelease(screen, LEFT, pos=on_screen(end))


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
