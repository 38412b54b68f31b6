"""Checks that every Qt and QGIS name which the plugin spells out exists in PyQt6 and in QGIS 4.

    python tools/check_qt6_names.py FOLDER

FOLDER holds the packages PyQt6 and qgis-stubs. Only their declarations are read, so neither has to run. A name counts
from an imported class onwards, as in ``Qt.AlignmentFlag.AlignRight``. Methods of instances are not seen.
"""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

GUI = Path(__file__).resolve().parents[1] / "gui"
# The plugin uses these only under a QGIS that is built on Qt 5.
ONLY_ON_QT5 = {"QVariant.Double", "QVariant.LongLong", "QVariant.String"}
# qgis.PyQt also offers these in QtWidgets, where Qt 5 has them.
MOVED_TO_QTGUI = ("QAction", "QActionGroup", "QShortcut")


@dataclass
class Scope:
    """A module or a class: its members by name, its base classes, and the members of enums that have `moved`."""

    members: dict[str, Scope] = field(default_factory=dict)
    bases: list[str] = field(default_factory=list)
    moved: set[str] = field(default_factory=set)


def declared_in(body: list[ast.stmt]) -> Scope:
    """Return the classes, functions and values that these statements declare."""
    scope = Scope()
    for statement in body:
        if isinstance(statement, ast.ClassDef):
            scope.members[statement.name] = declared_in(statement.body)
            scope.members[statement.name].bases = [ast.unparse(base).rpartition(".")[2] for base in statement.bases]
        elif isinstance(statement, ast.FunctionDef):
            scope.members[statement.name] = Scope()
        elif isinstance(statement, (ast.Assign, ast.AnnAssign)):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            scope.members.update({ast.unparse(target): Scope() for target in targets})
    return scope


class Declarations:
    """All that PyQt6 and QGIS declare, by the name of the module that the plugin imports it from."""

    def __init__(self, folder: Path) -> None:
        self.modules = {f"qgis.PyQt.{path.stem}": declared_in(_body(path)) for path in folder.glob("PyQt6/Qt*.pyi")}
        for name in MOVED_TO_QTGUI:
            self.modules["qgis.PyQt.QtWidgets"].members[name] = self.modules["qgis.PyQt.QtGui"].members[name]
        for name in ("core", "gui"):
            self.modules[f"qgis.{name}"] = declared_in(_body(folder / "qgis-stubs" / f"_{name}.pyi"))
        self._classes = {name: scope for module in self.modules.values() for name, scope in module.members.items()}
        for name in ("core", "gui"):
            self._add_later_names(self.modules[f"qgis.{name}"], _body(folder / "qgis-stubs" / name / "__init__.py"))

    def find(self, names: list[str]) -> Scope | None:
        """Return what a class's name, and those of the members after it, lead to."""
        scope = self._classes.get(names[0])
        # An enum that has moved to the class Qgis keeps its old name. The stubs show that only by its members.
        if scope and len(names) == 3 and names[2] in scope.moved:
            return scope.members[names[2]]
        for name in names[1:]:
            scope = scope and self._member(scope, name)
        return scope

    def _member(self, scope: Scope, name: str) -> Scope | None:
        inherited = (self._member(self._classes[base], name) for base in scope.bases if base in self._classes)
        return scope.members.get(name) or next(filter(None, inherited), None)

    def _add_later_names(self, module: Scope, body: list[ast.stmt]) -> None:
        """Add the names that QGIS's Python side sets or documents, which its generated declarations lack."""
        for statement in body:
            if isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Attribute):
                class_name, member, *further = ast.unparse(statement.targets[0]).split(".")
                owner = self._classes.setdefault(class_name, Scope())
                module.members.setdefault(class_name, owner)
                owner.members.setdefault(member, Scope())
                if further:
                    owner.moved.add(member)


def _body(path: Path) -> list[ast.stmt]:
    return ast.parse(path.read_text("utf-8")).body


def missing_names(source: str, declarations: Declarations) -> Iterator[tuple[int, str]]:
    """Yield the line and the name of each use in a module's source that is not declared."""
    nodes = list(ast.walk(ast.parse(source)))
    imported = set()
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module in declarations.modules:
            for alias in node.names:
                imported.add(alias.name)
                if alias.name not in declarations.modules[node.module].members:
                    yield node.lineno, f"{node.module}.{alias.name}"
    for node in nodes:
        if isinstance(node, ast.Attribute) and (dotted := ast.unparse(node)) not in ONLY_ON_QT5:
            names = dotted.split(".")
            if names[0] in imported and all(map(str.isidentifier, names)) and not declarations.find(names):
                yield node.lineno, dotted


def main(folder: Path) -> int:
    """Print each missing name, and return the exit code."""
    declarations = Declarations(folder)
    # Qt 6 has dropped this name, so the check must find it.
    if not list(missing_names("from qgis.PyQt.QtCore import Qt\nQt.AlignLeft", declarations)):
        raise SystemExit(f"{folder} does not hold the declarations of Qt 6.")
    faults = [
        f"{path.relative_to(GUI.parent)}:{line}: {name} is not in PyQt6 or QGIS 4"
        for path in sorted(GUI.rglob("*.py"))
        for line, name in missing_names(path.read_text("utf-8"), declarations)
    ]
    print("\n".join(faults) or "Every Qt and QGIS name is in PyQt6 and QGIS 4.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
