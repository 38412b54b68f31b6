"""What stands around a table's data and is none: footnotes, and rows of sums."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.fields.names import plain
from ...spec.messages.problems import listing
from ..source import DecimalMark, Source
from .header import cell_text, is_number
from .numbers import parse_numbers

_SUM_WORDS = (
    "total totals sum sums subtotal grandtotal columntotal rowtotal totalgeneral totalgénéral totaux somme ensemble "
    "summe gesamt gesamtsumme gesamtergebnis insgesamt totale totalecomplessivo somma totaal eindtotaal suma totales "
    "soma totalgeral summa totalt ialt yhteensä kokku razem ogółem celkem spolu összesen ukupno skupaj toplam "
    "geneltoplam jumlah σύνολο итого итог общийитог всего сумма всього усього разом общо 合计 总计 合計 總計 総計 "
    "합계 총계 المجموع الإجمالي סהכ รวม tổng कुल"
)
_SUM_LABELS = {plain(word) for word in _SUM_WORDS.split()}
_FOOTNOTE = re.compile(r"[*†‡©]|\(?\d\) |[^\W\d][^:]{0,25}: ?\S|[^\W\d]+:$")


def count_footnotes(rows: list[list[Any]]) -> int:
    """Return how many of the last rows are text below the table."""
    texts = [[text for text in map(cell_text, row) if text] for row in rows]
    data = [row for row in texts if sum(map(is_number, row[1:])) and len(row) > 1]
    if not data:
        return 0
    usual_width = float(np.median([len(row) for row in data]))
    numbered = sum(is_number(row[0]) for row in data) > 0.6 * len(data)
    for count, row in enumerate(reversed(texts)):
        has_values = any(map(is_number, row[1:]))
        is_marked = bool(_FOOTNOTE.match(row[0])) and (not has_values or len(row) < usual_width or " " in row[0])
        is_prose = len(row[0].split()) > 2 and len(row) < usual_width and not has_values
        is_stray = numbered and not is_number(row[0]) and len(row) < usual_width and not has_values
        if plain(row[0]) in _SUM_LABELS and has_values:
            return count
        if not ((is_marked and (numbered or not has_values)) or is_prose or is_stray):
            return count
    return 0


def without_sums(source: Source) -> Source:
    """Leave out rows of sums, which would otherwise count as zones or roads."""
    frame = source.frame
    sums, suspect = find_sums(frame, source.decimal)
    if sums.any():
        labels = listing(f"'{_label(row)}'" for _, row in frame[sums].head(6).iterrows())
        place = "the last row" if sums[-1] and sums.sum() == 1 else "the row"
        source.warnings.append(f"{source.name}: {place}, {labels}, was taken for a sum and left out.")
        source.frame = frame[~sums].infer_objects()
    elif suspect:
        source.warnings.append(
            f"{source.name}: the last row, '{_label(frame.iloc[-1])}', is the sum of the others, and was kept. "
            "Remove it if it is a total."
        )
    return source


def find_sums(frame: pd.DataFrame, decimal: DecimalMark) -> tuple[Array, bool]:
    """Mark the rows of sums, by their label in the first column or by arithmetic.

    Also return whether the last row adds up although nothing else tells it from the others.
    """
    sums = np.zeros(len(frame), bool)
    if len(frame) < 2 or frame.shape[1] < 2:
        return sums, False
    first = frame.iloc[:, 0]
    numbered = True
    if not pd.api.types.is_numeric_dtype(first):
        codes, labels = pd.factorize(first.astype(str).where(first.notna()), size_hint=1000)
        words = {code: label for code, label in enumerate(labels) if not is_number(label)}
        numbered = 2 * np.isin(codes, list(words)).sum() <= len(frame)
        sums = np.isin(codes, [code for code, label in words.items() if _says_sum(label, numbered)])
        sums[1:-1] &= numbered
    sums[-1] |= plain(_label(frame.iloc[-1])) in _SUM_LABELS
    is_blank = _is_blank(first.iloc[-1])
    if sums[-1] or (not is_blank and is_number(first.iloc[-1])) or not _adds_up(frame[~sums].iloc[:, 1:], decimal):
        return sums, False
    stands_out = not _is_blank(first.iloc[-2]) if is_blank else numbered or _says_sum(str(first.iloc[-1]), True)
    sums[-1] = stands_out
    return sums, not stands_out and len(frame) > 3


def _says_sum(label: str, loosely: bool) -> bool:
    words = label.split() if loosely else []
    return plain(label) in _SUM_LABELS or any(plain(word) in {*_SUM_LABELS, "all"} for word in words)


def _is_blank(cell: Any) -> bool:
    return pd.api.types.is_scalar(cell) and bool(pd.isna(cell))


def _label(row: pd.Series) -> str:
    return next((cell_text(cell) for cell in row if not _is_blank(cell)), "")


def _adds_up(frame: pd.DataFrame, decimal: DecimalMark) -> bool:
    """Return whether each number of the last row is the sum of those above it, but for rounding."""
    columns = [index for index, cell in enumerate(frame.iloc[-1]) if not _is_blank(cell) and is_number(cell)]
    positive = False
    for index in columns if len(frame) > 2 else ():
        values = np.nan_to_num(parse_numbers(frame.iloc[:, index], decimal).values)
        if abs(values[:-1].sum() - values[-1]) > 0.005 * abs(values[-1]):
            return False
        positive |= bool(np.count_nonzero(values[:-1]) > 1)
    return positive
