"""The manual and translation, and what can be checked for QGIS 4 without it: it has only scoped enums."""

import ast
import enum
import importlib
import re
import runpy
import subprocess
from unittest.mock import patch
from xml.etree import ElementTree

import qgis.utils
from desk import FOLDER, ROOT, click, example_window, finish, fresh_window, top_group
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingParameterEnum
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QTextDocument
from qgis.PyQt.QtWidgets import QAbstractButton, QComboBox, QGroupBox, QLabel, QWidget


def unscoped_enums(source, names):
    """Return each `Class.Member` in the source that names an enum's member without the enum."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id.startswith("Q"):
            value = getattr(names.get(node.value.id), node.attr, None)
            if (
                isinstance(value, (int, enum.Enum))
                and type(value) is not int
                and ast.unparse(node) != "QVariant.LongLong"
            ):
                found.append(ast.unparse(node))
    return found


def step_enums_are_scoped():
    from qgis.PyQt.QtCore import Qt

    assert unscoped_enums("Qt.AlignLeft, Qt.AlignmentFlag.AlignRight", {"Qt": Qt}) == ["Qt.AlignLeft"]
    plugins = next(FOLDER.rglob("plugins/wardrop")).parent
    for path in (plugins / "wardrop" / "gui").rglob("*.py"):
        module = importlib.import_module(".".join(path.relative_to(plugins).with_suffix("").parts))
        assert not unscoped_enums(path.read_text("utf-8"), vars(module)), (
            path.name,
            unscoped_enums(path.read_text("utf-8"), vars(module)),
        )


def step_help_shows_the_manual_and_follows_its_links():
    window = fresh_window()
    click(window.list.help_button)
    dialog = window.commands.help_dialog
    assert dialog.isVisible()
    assert dialog.browser.textCursor().block().text() == "The panel"
    dialog.browser.anchorClicked.emit(QUrl("tutorial.md"))
    assert dialog.browser.toPlainText().startswith("Tutorial")
    assert dialog.browser.page.is_relative_to(FOLDER)
    assert (
        dialog.browser.document().resource(QTextDocument.ResourceType.ImageResource, QUrl("images/city.png")).width()
        > 500
    )
    click(dialog.back_button)
    assert dialog.browser.toPlainText().startswith("The QGIS plugin")
    dialog.close()


def reload_plugin():
    assert all(step("wardrop") for step in (qgis.utils.unloadPlugin, qgis.utils.loadPlugin, qgis.utils.startPlugin))


def step_a_translation_of_the_extracted_text_leaves_no_english():
    """The language is made up: every text is English within «». It goes through Qt's own compiler."""
    source = next(FOLDER.rglob("plugins/wardrop")) / "resources" / "i18n" / "wardrop_fi.ts"
    runpy.run_path(str(ROOT / "tools" / "translations.py"))["update"](source, "fi")
    tree = ElementTree.parse(source)
    for message in tree.iter("message"):
        message.find("translation").attrib.clear()
        message.find("translation").text = f"«{message.findtext('source')}»"
    tree.write(source, "utf-8")
    subprocess.run(["/usr/lib/qt5/bin/lrelease", source], check=True, capture_output=True)
    try:
        with patch.object(QgsApplication, "locale", lambda: "fi_FI"):
            reload_plugin()
        texts = [*panel_texts(), *processing_texts()]
    finally:
        reload_plugin()
    names = "USTM UGM Frank-Wolfe Sinkhorn AAM Dijkstra Dijkstra++ T-SWSF osm2gmns km/h mph m/s m km ft mi".split()
    english = {text for text in texts if "«" not in text and re.search("[a-z]{2}", text, re.I)} - set(names)
    assert len(texts) > 600, sorted(english)
    assert not english, sorted(english)


def panel_texts():
    window = example_window()
    for widget in window.widget().findChildren(QWidget):
        if isinstance(widget.parent(), QgsFileWidget) or widget.parent() in window.form.editors.values():
            continue
        yield widget.toolTip()
        if isinstance(widget, (QLabel, QAbstractButton, QGroupBox)):
            yield widget.title() if isinstance(widget, QGroupBox) else widget.text()
        elif isinstance(widget, QComboBox) and not widget.isEditable():
            yield from map(widget.itemText, range(widget.count()))
    finish(window)
    yield from re.findall(r"<td>([^<]+)</td>", window.results.summary.text())
    for name, layer in top_group().items():
        yield name
        if layer.isSpatial():
            yield from layer.styleManager().styles()
            yield from (item.label() for item in layer.renderer().legendSymbolItems())


def processing_texts():
    for algorithm in QgsApplication.processingRegistry().providerById("wardrop").algorithms():
        if not isinstance(algorithm, QgsProcessingModelAlgorithm):
            yield from (algorithm.displayName(), algorithm.shortHelpString(), algorithm.group())
            yield from (each.description() for each in algorithm.outputDefinitions())
            for each in algorithm.parameterDefinitions():
                yield from (each.description(), each.help())
                yield from each.options() if isinstance(each, QgsProcessingParameterEnum) else ()
