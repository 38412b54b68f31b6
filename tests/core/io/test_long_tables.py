"""A matrix with too many rows to hold as text reads as a short one does."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from kit import refusal, said

import wardrop
from wardrop.core.io.read import read_input
from wardrop.core.spec.options import make_options
from wardrop.core.spec.system import limits

IDS = [f"{number // 10}.{number % 10}0" for number in range(10, 260)]
COSTS = np.random.default_rng(1).uniform(1, 60, (250, 250))
ROWS = [[start, end, repr(cost)] for start, row in zip(IDS, COSTS.tolist()) for end, cost in zip(IDS, row)]
ZONES = pd.DataFrame({"zone_id": IDS, "productions": 1, "attractions": 1})


def written(folder, rows=ROWS, delimiter=",", mark=".", end="\n", encoding="utf-8", below=""):
    lines = [delimiter.join([*row[:2], *(cell.replace(".", mark) for cell in row[2:])]) for row in rows]
    text = end.join([delimiter.join(["origin", "destination", "cost"]), *lines, below])
    (folder / "long.csv").write_bytes(text.encode(encoding))
    return folder / "long.csv"


def read(path, **options):
    return wardrop.distribute(zones=ZONES, costs=path, **options)


def with_row(*cells):
    return [*ROWS[:60_000], list(cells), *ROWS[60_001:]]


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"delimiter": ";", "mark": ",", "end": "\r\n", "encoding": "utf-8-sig"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"end": "\r", "below": "\x1a"},
        {"below": "Source: the regional model of 2024"},
    ],
)
def test_every_value_and_every_id_s_spelling_is_kept(form, tmp_path):
    result = read(written(tmp_path, **form))
    assert result.matrix("cost").to_numpy().tolist() == COSTS.tolist()
    assert result.zones["zone_id"].tolist() == IDS
    assert ("footnote" in said(result)) == ("Source" in form.get("below", ""))


@pytest.mark.parametrize(("cell", "value"), [("", np.nan), ("inf", np.nan), ("NA", np.nan), (" 1 250.5", 1250.5)])
def test_one_unusual_cell_far_down_is_read_as_anywhere(cell, value, tmp_path):
    expected = COSTS.copy()
    expected[240, 0] = value
    found = read(written(tmp_path, with_row(IDS[240], IDS[0], cell))).matrix("cost")
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["25.00", "1.00", "#REF!"], "25.00 → 1.00"),
        (["25.00", "1.00", "-3.5"], "negative"),
        (["25.00", "1.00"], "line 60002 has fewer cells"),
        (["25.00", "1.00", "3", "5"], "line 60002, has more cells"),
        (["25.00", "1.00", '"3'], "line 60002: a quote is never closed"),
    ],
)
def test_one_fault_far_down_is_named(cells, words, tmp_path):
    assert words in refusal(read, written(tmp_path, with_row(*cells)))


def test_a_chosen_decimal_mark_still_counts(tmp_path):
    rows = [[*row[:2], f"{1 + number / 1000:.3f}"] for number, row in enumerate(ROWS)]
    path = written(tmp_path, rows, delimiter=";")
    assert [read(path, decimal=mark).od["cost"].iloc[-1] for mark in ("point", "comma")] == [63.499, 63499]


def test_a_row_is_kept_in_a_few_bytes(tmp_path):
    path = written(tmp_path)
    tracemalloc.start()
    source = read_input(path, "costs", make_options())
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(source.frame) == len(ROWS)
    assert kept < 30 * len(ROWS)


def test_too_many_rows_for_the_memory_are_refused_before_reading(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_memory_limits", lambda: [(335e6, "this computer has")])
    assert "long.csv: reading 62,500 rows would need" in refusal(read, written(tmp_path))
