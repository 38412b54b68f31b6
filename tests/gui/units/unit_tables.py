"""The tables that a scenario keeps cell by cell."""

from wardrop.gui.scenario.table_cells import as_settings, tables_in
from wardrop.gui.scenario.user_classes import rows_of, with_gammas

CLASSES = [{"name": "cars", "share": 0.9}, {"name": "trucks", "share": 0.1, "pce": 2}]
BASE = as_settings("user_classes", CLASSES, {})


def changed_cells(rows):
    settings = as_settings("user_classes", rows, BASE)
    return [value for key, value in settings.items() if BASE.get(key) != value]


def test_rows_come_back_from_their_settings():
    assert rows_of(tables_in(BASE)["user_classes"]) == CLASSES


def test_a_row_that_is_moved_or_renamed_is_still_that_row():
    assert changed_cells(CLASSES[::-1]) == []
    assert changed_cells([CLASSES[0], {**CLASSES[1], "name": "lorries"}]) == ["lorries"]


def test_the_cells_of_a_removed_row_are_passed_over():
    first_row = next(key for key in BASE if key.startswith("row:"))
    without_cars = {key: value for key, value in BASE.items() if key != first_row}
    assert rows_of(tables_in(without_cars)["user_classes"]) == CLASSES[1:]


def test_shares_stay_in_per_cent_when_their_column_is_renamed():
    table = {"columns": ["Class", "Share (%)"], "rows": [["cars", 70], ["vans", "20%"], ["buses", None]]}
    assert [row.get("share") for row in rows_of(table)] == ["70%", "20%", None]


def test_a_found_gamma_takes_the_place_of_its_target_alone():
    table = {"columns": ["name", "gamma", "mean_trip_time"], "rows": [["cars", None, 9], ["vans", 0.05, None]]}
    found = [{"name": "cars", "gamma": 0.123456789123}, {"name": "vans", "gamma": 0.07}]
    calibrated = rows_of(with_gammas(table, found, run_has_target=False))
    assert calibrated == [{"name": "cars", "gamma": 0.12345679}, {"name": "vans", "gamma": 0.05}]
