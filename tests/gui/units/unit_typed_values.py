"""What is typed or pasted into the panel."""

import pytest

from wardrop.core.spec.messages.problems import InputError
from wardrop.gui.scenario.change_values import Entry, read_entries, read_entry, read_for_roads
from wardrop.gui.scenario.totals import parse_number, paste

ROWS = [["a", 1, 2], ["b", 3, 4]]


@pytest.mark.parametrize(
    ("text", "decimal_mark", "number"),
    [
        ("1,500", ".", 1500),
        ("1,500", ",", 1.5),
        ("1.234.567", ".", 1_234_567),
        ("1.234,5", ".", 1234.5),
        ("1 234'567", ".", 1_234_567),
        ("0,25", ".", 0.25),
        ("", ".", 0),
    ],
)
def test_a_number_is_read_as_its_user_writes_it(text, decimal_mark, number):
    assert parse_number(text, decimal_mark) == number


@pytest.mark.parametrize("text", ["-1", "inf", "nan", "many"])
def test_what_is_no_number_of_trips_is_refused(text):
    with pytest.raises(InputError, match="not a number of trips"):
        parse_number(text, ".")


def test_pasted_rows_are_matched_by_their_ids():
    assert paste(ROWS, "zone\tout\tin\nb\t30\t40\na\t10\t20\n", 0, 0, ".") == [["a", 10, 20], ["b", 30, 40]]


def test_a_pasted_column_starts_at_the_cursor_and_changes_no_row_in_place():
    assert paste(ROWS, "7\n", 1, 2, ".") == [["a", 1, 2], ["b", 3, 7]]
    assert ROWS[1] == ["b", 3, 4]


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [("speed", "45 mph", "45 mph"), ("speed", "50 km/h", 50), ("signed", "−20", -20), ("amount", "0", 0)],
)
def test_the_value_of_a_change(kind, typed, value):
    assert read_entry(Entry("x", "X", kind), typed) == value


@pytest.mark.parametrize(("kind", "typed"), [("positive", "0"), ("amount", "-1"), ("speed", "50 furlongs")])
def test_a_value_out_of_its_range_is_refused_by_its_label(kind, typed):
    with pytest.raises(InputError, match=f"Label: “{typed}”"):
        read_entry(Entry("x", "Label", kind), typed)


def test_only_what_is_filled_in_or_ticked_is_a_change():
    entries = [Entry("speed", "", "speed"), Entry("toll", "", "amount"), Entry("closed", "", "flag")]
    assert read_entries(entries, {"speed": "", "toll": "0", "closed": False}) == {"toll": 0}


def test_a_road_gets_its_speed_in_kilometres_per_hour():
    assert read_for_roads("speed", "10 mph") == pytest.approx(16.09344)
