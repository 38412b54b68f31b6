"""Columns that are filled a piece at a time. A long matrix has millions of cells, and a Python text takes 70 bytes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...spec.system.limits import MOST_ZONES
from .numbers import marks_shown

_SAMPLE = 2000
_PIECE = 50_000
_PLAIN = r"(?:-?\d+(?:{0}\d+)?(?:[eE][-+]?\d+)?|inf|)"


def unguarded(text: str) -> str:
    """Trim a cell, and undo the apostrophe or ="…" that keeps it text in a spreadsheet."""
    text = text.strip()
    if text[:1] == "'" and text[1:2] in tuple("=+-@"):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


class Column:
    """A column that keeps its cells as they are."""

    def __init__(self) -> None:
        self.is_blank = True
        self._cells: list[Any] = []

    def add(self, cells: Sequence[Any]) -> None:
        """Append cells, of which an empty one is the empty text."""
        self.is_blank = self.is_blank and cells.count("") == len(cells)
        self._keep(cells)

    def _keep(self, cells: Sequence[Any]) -> None:
        self._cells += cells

    def finish(self) -> Array:
        """Return all the cells, and forget them."""
        cells = self._cells
        self._cells = []
        return np.fromiter(cells, object, len(cells))


class _Cleaned(dict[str, Any]):
    """The cleaned form of each text, which is worked out when the text is first looked up."""

    def __missing__(self, cell: str) -> str | None:
        self[cell] = cleaned = unguarded(cell) or None
        return cleaned


class TextColumn(Column):
    """A column that trims its texts, keeps equal ones once, and has None for an empty one. `sample` has the first.

    In a matrix, a column with too many texts to be zone ids becomes numbers, if they are all plain ones with a
    decimal mark that is beyond doubt and among `marks`. Without `marks` it stays text.
    """

    def __init__(self, marks: str = "") -> None:
        super().__init__()
        self.sample: list[str] = []
        self._marks = marks
        self._known = _Cleaned()
        self._packed = bytearray()

    def _keep(self, cells: Sequence[str]) -> None:
        self.sample += map(unguarded, cells[: _SAMPLE - len(self.sample)])
        if self._marks and len(self._known) > 2 * MOST_ZONES:
            # These cannot be zone ids, and are likely to be numbers. Bytes hold them in a tenth of the memory.
            self._packed += "\0".join([*cells, ""]).encode()
        else:
            self._cells += map(self._known.__getitem__, cells)

    def finish(self) -> Array:
        if self._packed and (mark := self._mark()):
            cells = chain.from_iterable(text.replace(mark, ".").split("\0") for text in self._texts())
            count = len(self._cells) + self._packed.count(0)
            finished = np.fromiter((float(cell or "nan") for cell in cells), float, count)
        else:
            for text in self._unpacked():
                self._cells += map(self._known.__getitem__, text.split("\0"))
            finished = super().finish()
        self._cells = []
        self._known = _Cleaned()
        self._packed = bytearray()
        return finished

    def _unpacked(self) -> Iterator[str]:
        """Yield the packed cells, many in each text, with a null between them."""
        start = 0
        while start < len(self._packed):
            stop = self._packed.index(0, min(start + _PIECE, len(self._packed) - 1))
            yield self._packed[start:stop].decode()
            start = stop + 1

    def _texts(self) -> Iterator[str]:
        """Yield all the cells, many in each text, with a null between them."""
        for start in range(0, len(self._cells), _PIECE):
            yield "\0".join(cell or "" for cell in self._cells[start : start + _PIECE])
        yield from self._unpacked()

    def _mark(self) -> str:
        """Return the decimal mark with which every cell is a plain number, or nothing."""
        used = [mark for mark in ".," if any(mark in text for text in self._texts())]
        mark = used[0] if used else self._marks[0]
        is_shown = not used or any(marks_shown([text]) == used for text in self._texts())
        plain = re.compile(_PLAIN.format(re.escape(mark)), re.ASCII)
        is_plain = all(all(map(plain.fullmatch, text.split("\0"))) for text in self._texts())
        return mark if mark in self._marks and is_shown and is_plain else ""
