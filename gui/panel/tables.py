"""The editable tables of user classes, of modes, and of a scenario's changes to modes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial

from qgis.PyQt.QtCore import Qt

from ...core.spec.options.modes import CHANGE_COLUMNS, MODE_COLUMNS
from ...core.spec.options.user_classes import COLUMNS
from ..common import tr
from ..scenario import modes, user_classes
from .record_table import RecordTable, TableKind


def user_class_table() -> RecordTable:
    """Return the table of user classes."""
    kind = TableKind(
        columns=COLUMNS,
        file_column="trips",
        rows_of=user_classes.rows_of,
        table_of=user_classes.table_of,
        read=user_classes.read_table,
        new_row=_new_class,
        add=tr("Add a class"),
        remove=tr("Remove the class"),
        choose=tr("Choose a file as the class's matrix"),
        hint=tr("An empty cell takes the scenario's own setting."),
    )
    return RecordTable(kind)


def _new_class(rows: Sequence[user_classes.Row]) -> user_classes.Row:
    taken = {row.get("name") for row in rows}
    numbered = (tr("class {0}").format(number) for number in itertools.count(2))
    return {"name": next(name for name in numbered if name not in taken) if taken else tr("cars")}


def mode_table() -> RecordTable:
    """Return the table of the alternatives to the car."""
    kind = TableKind(
        columns=MODE_COLUMNS,
        file_column="gtfs",
        rows_of=modes.rows_of,
        table_of=modes.table_of,
        read=partial(modes.read_table, "modes"),
        new_row=lambda rows: {"name": tr("mode {0}").format(len(rows) + 1) if rows else tr("bus")},
        add=tr("Add a mode"),
        remove=tr("Remove the mode"),
        choose=tr("Choose the mode's GTFS feed"),
        hint=tr(
            "Give each mode a feed, a speed or a matrix, and its share today. A run puts the constant that it finds "
            "in place of the share. Public transport has no crowding."
        ),
    )
    records = RecordTable(kind)
    # A constant keeps all its digits, of which the first matter, as the last part of a path does.
    records.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    return records


def mode_change_table() -> RecordTable:
    """Return the table of changes to modes."""
    kind = TableKind(
        columns=CHANGE_COLUMNS,
        file_column="gtfs",
        rows_of=modes.rows_of,
        table_of=modes.table_of,
        read=partial(modes.read_table, "mode_changes"),
        new_row=lambda _: {"mode": tr("bus")},
        add=tr("Change a mode"),
        remove=tr("Remove the change"),
        choose=tr("Choose a new GTFS feed for the mode"),
        hint=tr("Name the mode as on the Inputs tab, and fill in what changes."),
    )
    return RecordTable(kind)
