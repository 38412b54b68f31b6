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
# A footnote starts with a sign such as *, with "(1) ", or with a word and a colon, as in "Source:".
_FOOTNOTE = re.compile(r"[*†‡©]|\(?\d\) |[^\W\d][^:]{0,25}: ?\S|[^\W\d]+:$")


def count_footnotes(rows: list[list[Any]]) -> int:
    """Return how many of the last rows are text below the table."""
    texts = [list(filter(None, map(cell_text, row))) for row in rows]
    data = [row for row in texts if _has_values(row)]
    if not data:
        return 0
    usual_width = float(np.median([len(row) for row in data]))
    are_numbered = sum(is_number(row[0]) for row in data) > 0.6 * len(data)
    for count, row in enumerate(reversed(texts)):
        if not _is_footnote(row, len(row) < usual_width, are_numbered):
            return count
    return 0


def _has_values(row: list[str]) -> bool:
    return any(map(is_number, row[1:]))


def _is_footnote(row: list[str], is_short: bool, are_numbered: bool) -> bool:
    """Return whether a row's filled cells are text and no data.

    `is_short` means fewer cells than is usual, and `are_numbered` that most rows of data start with a number.
    """
    label = row[0]
    is_marked = bool(_FOOTNOTE.match(label))
    if _has_values(row):
        # A note such as "Source: census, 2021" was split at its comma.
        is_sum = plain(label) in _SUM_LABELS
        return is_marked and are_numbered and (is_short or " " in label) and not is_sum
    is_prose = len(label.split()) > 2
    is_stray = are_numbered and not is_number(label)
    return is_marked or (is_short and (is_prose or is_stray))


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
        # Among named rows, a zone may well be called Total. There only the first and the last can be sums.
        sums[1:-1] &= numbered
    sums[-1] |= plain(_label(frame.iloc[-1])) in _SUM_LABELS

    # A last row with no such label, and no id, may still be the sum of the others.
    is_blank = _is_blank(first.iloc[-1])
    if sums[-1] or (not is_blank and is_number(first.iloc[-1])) or not _adds_up(frame[~sums].iloc[:, 1:], decimal):
        return sums, False
    has_odd_label = not is_blank and (numbered or _says_sum(str(first.iloc[-1]), loosely=True))
    is_only_blank = is_blank and not _is_blank(first.iloc[-2])
    stands_out = has_odd_label or is_only_blank
    sums[-1] = stands_out
    return sums, not stands_out and len(frame) > 3


def _says_sum(label: str, loosely: bool) -> bool:
    """Return whether a label means a sum. Read `loosely`, one word of it is enough, as in "All zones"."""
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
