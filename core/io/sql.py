"""Names in SQL statements, which cannot be bound as values are."""

from __future__ import annotations


def quoted(name: object) -> str:
    """Return a table's or a column's name as SQLite takes it, whatever it holds."""
    return '"' + str(name).replace('"', '""') + '"'
