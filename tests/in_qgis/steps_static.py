"""What can be checked for QGIS 4 without it: it has only scoped enums."""

import ast
import enum
import importlib

from desk import FOLDER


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
