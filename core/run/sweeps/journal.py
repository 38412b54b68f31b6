"""A sweep's journal: a line for each finished scenario, and one for each time that the table was written."""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ...spec.messages.problems import InputError


class Journal:
    """The journal beside a table. `rows` are the finished scenarios, by key."""

    def __init__(self, table: Path) -> None:
        self._table = table
        self._path = table.with_name(table.name + ".journal")
        self.rows: dict[str, dict[str, Any]] = {}
        self._keys_by_digest: dict[str, list[str]] = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else []:
            # A kill can cut the last line short.
            with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError):
                entry = json.loads(line)
                if "table" in entry:
                    self._keys_by_digest[entry["table"]] = entry["keys"]
                elif entry["status"]:
                    self.rows[entry.pop("key")] = entry

    def table_holds_only(self, keys: Collection[str]) -> bool:
        """Return whether the table is as a sweep left it, and has no row beyond these scenarios."""
        if not self._table.is_file():
            return False
        # Version 0.1 kept no record of the table.
        written = self._keys_by_digest.get(_digest(self._table), []) if self._keys_by_digest else self.rows
        return bool(written) and set(written) <= set(keys)

    def add_row(self, key: str, row: dict[str, Any]) -> None:
        """Record a finished scenario."""
        self._append({"key": key, **row})

    def add_table(self, file: Path, keys: Collection[str]) -> None:
        """Record that this file, which is about to become the table, holds these scenarios."""
        self._append({"table": _digest(file), "keys": list(keys)})

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps(entry))
        except OSError as error:
            raise InputError(f"Could not write {self._path}: {error.strerror}.") from None


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
