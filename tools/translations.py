"""Writes or updates a Qt Linguist file with the plugin's text: python tools/translations.py LANGUAGE

Qt's own extractors cannot see the text that is declared in tables, such as the options' labels.
"""

from __future__ import annotations

import ast
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
# The functions whose argument is shown through `tr`, with its position: the engine's phases and the fields' roles too.
_SHOWN = {"tr": 0, "status": 0, "record": 1, "read_parameter": 3}


def in_calls() -> Iterator[str]:
    """Yield the text that the source hands to those functions."""
    for path in sorted([*(ROOT / "gui").rglob("*.py"), *(ROOT / "core").rglob("*.py")]):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and (name := ast.unparse(node.func).rpartition(".")[2]) in _SHOWN:
                yield from (each.value for each in node.args[_SHOWN[name] :][:1] if isinstance(each, ast.Constant))


def in_tables() -> Iterator[str]:
    """Yield the text that is declared."""
    if "wardrop" not in sys.modules:
        runpy.run_path(str(ROOT / "core" / "launch.py"))["register"]()
    from wardrop.core.prepare.roads.recognise.choose import DIALECTS
    from wardrop.core.spec import job, options
    from wardrop.core.spec.maps import styles
    from wardrop.core.spec.options import user_classes
    from wardrop.core.spec.summary import columns, figures

    for option in (*options.OPTIONS.values(), *user_classes.COLUMNS.values()):
        yield from (option.label, option.help)
    for name, style in styles.STYLES.items():
        yield from (name, style.caption)
    for table in (job.INPUTS, figures.SCALE_FACTORS, figures.COST_WEIGHTS):
        yield from table.values()
    yield from (figure.label for figure in figures.FIGURES.values())
    yield from figures.UNITS
    yield from (column.heading for column in columns.COLUMNS.values())
    yield from (name.replace("_", " ") for name in figures.RESIDUALS)
    yield from (dialect.TITLE for dialect in DIALECTS.values())


def update(path: Path, language: str) -> None:
    """Write the file. It keeps the translations that it has, and marks those of text that has gone."""
    earlier = ElementTree.parse(path).iter("message") if path.exists() else ()
    messages = {message.findtext("source"): message for message in earlier}
    texts = dict.fromkeys([*in_calls(), *in_tables()])
    root = ElementTree.Element("TS", version="2.1", language=language)
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "Wardrop"
    for text in {**texts, **messages}:
        if text not in messages:
            messages[text] = ElementTree.Element("message")
            ElementTree.SubElement(messages[text], "source").text = text
            ElementTree.SubElement(messages[text], "translation", type="unfinished")
        translation = next(messages[text].iter("translation"))
        if text not in texts or translation.get("type") == "vanished":
            translation.set("type", "unfinished" if text in texts else "vanished")
        context.append(messages[text])
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)


if __name__ == "__main__":
    target = ROOT / "resources" / "i18n" / f"wardrop_{sys.argv[1]}.ts"
    update(target, sys.argv[1])
    print(target)
