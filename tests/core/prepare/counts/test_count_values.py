"""What a count says: its time, its vehicles, and how it is held against the published standards."""

import numpy as np
import pandas as pd
import pytest
from kit import links, refusal, said, trips

import wardrop

ROADS = links((1, 2, 5), (2, 1, 5), link_id=[1, 2], capacity=3000)
TRIPS = trips((1, 2, 900), (2, 1, 100))
CLASSES = [{"name": "cars", "share": 0.9}, {"name": "trucks", "share": 0.1, "pce": 2}]
DAY = [100] * 7 + [500, 700] + [100] * 8 + [900] + [100] * 6


def judged(table, **options):
    return wardrop.assign(ROADS, TRIPS, counts=pd.DataFrame({"link_id": 1, **table}), **options)


@pytest.mark.parametrize(
    ("table", "options", "observed"),
    [
        ({"time": ["08:00", "08:15", "08:30", "08:45"], "count": [200, 0, 300, 400]}, {}, 900),
        ({"time": [800, 815], "count": [200, 300]}, {}, 1000),
        ({"interval": ["8:00-8:15"], "count": [200]}, {}, 800),
        ({"start_time": ["7:30 AM"], "end_time": ["8:00 AM"], "count": [200]}, {}, 400),
        ({"time": ["08:00", "08:15"], "count": [200, 300]}, {"count_scale": 4}, 1000),
        ({"timestamp": pd.date_range("2024-05-07 08:00", periods=12, freq="5min"), "count": 50}, {}, 600),
        ({"hour": range(24), "count": DAY}, {}, 700),
        ({"hour": range(24), "count": DAY}, {"count_scale": 0.1}, 420),
        ({"date": ["2024-05-07", "2024-05-08", "2024-05-09", "2024-05-11"], "count": [800, 600, 0, 90]}, {}, 700),
        (
            {"date": np.repeat(["07/05/2024", "08/05/2024"], 2), "time": ["8:00", "8:30"] * 2, "count": [1, 2, 3, 4]},
            {},
            5,
        ),
        ({"year": [2019, 2023, 2021, 2024], "count": [1, 800, 3, 0]}, {}, 800),
        ({"period": ["PM", "AM"], "count": [1, 800]}, {}, 800),
        ({"lane": [1, 2], "count": [500, 300]}, {}, 800),
        ({"vehicle_type": ["Car", "HGV", "Bicycle"], "count": [700, 100, 55]}, {}, 800),
        ({"vehicle_type": ["Car", "HGV", "All"], "count": [700, 90, 800]}, {}, 800),
        ({"AADT_2019": [1], "AADT_2023": 8000}, {"count_scale": 0.1}, 800),
        ({"count_pm": [1], "count_am": 800}, {}, 800),
    ],
)
def test_a_site_s_rows_make_one_value(table, options, observed):
    assert judged(table, **options).counts["observed"].tolist() == pytest.approx([observed])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"hour": range(24), "count": DAY}, "the peak hour from 08:00"),
        ({"richtung": ["hin", "zurück"], "count": [500, 300]}, "They differ in richtung, count"),
        ({"time": [28800, 29700], "count": [500, 300]}, "They differ in time, count"),
        ({"AADT": [900]}, "--count-scale"),
        ({"count": [20_000]}, "--count-scale"),
        ({"link_id": [1, 2], "year": [2009, 2024], "count": 5}, "from 2009 to 2024"),
        ({"link_id": [1, 2], "count": [5, 0]}, "not counted"),
    ],
)
def test_a_guess_about_the_time_is_a_warning(table, words):
    assert any(words in warning for warning in judged(table).summary["warnings"])


def test_zeros_on_the_roads_are_no_counts():
    result = wardrop.assign(ROADS.assign(seen=[900, 0]), TRIPS, count_field="seen", fit="matrix")
    assert result.links["flow"].tolist() == pytest.approx([900, 100])
    assert "not counted" in said(result)


@pytest.mark.parametrize(
    ("table", "options", "modelled"),
    [
        ({"vehicle_class": ["Car", "HGV"], "count": 1}, {}, [810, 90]),
        ({"count": [1], "count_trucks": 1}, {}, [900, 90]),
        ({"all_hgvs": [1]}, {"count_field": "all_hgvs"}, [90]),
    ],
)
def test_a_count_of_one_class_is_compared_with_that_class(table, options, modelled):
    assert judged(table, user_classes=CLASSES, **options).counts["modelled"].tolist() == pytest.approx(modelled)


def test_trucks_are_not_compared_with_all_traffic():
    assert "no such class" in refusal(judged, {"vehicle_class": ["HGV"], "count": 90})
    assert "no such class" in refusal(judged, {"hgv": [90]}, count_field="hgv")


def test_a_fit_moves_the_class_that_was_counted():
    result = judged({"user_class": ["cars", "trucks"], "count": [810, 120]}, user_classes=CLASSES, fit="matrix")
    assert result.links.loc[0, ["flow_cars", "flow_trucks"]].tolist() == pytest.approx([810, 120], rel=0.02)


def test_the_standards_by_hand(tmp_path):
    modelled = [500, 520, 1000, 1000, 3000, 3000]
    observed = [410, 410, 1170, 1190, 3390, 3410]
    roads = links(*((1, zone, 1) for zone in range(2, 8)), link_id=range(6), capacity=9000)
    counts = pd.DataFrame({"link_id": range(6), "count": observed, "screenline": list("aabbcc")})
    result = wardrop.assign(roads, trips(*zip([1] * 6, range(2, 8), modelled)), counts=counts)

    found = result.count_validation.set_index("criterion")
    # The GEH are 4.2, 5.1, 5.2, 5.7, 6.9 and 7.2. Each band has one count just within it and one just outside.
    shares = {
        "Below 700 veh/h: within 100": 50,
        "700 to 2,700 veh/h: within 15%": 50,
        "Above 2,700 veh/h: within 400": 50,
        "All: within their flow band": 50,
        "All: GEH below 5": 100 / 6,
        "All: either of those two": 50,
        "Screenlines: within 5%": 0,
    }
    errors = {
        "3,500 to 4,499 a day": 100 * np.hypot(90, 110) / 2**0.5 / 410,
        "10,000 to 12,499 a day": 100 * np.hypot(170, 190) / 2**0.5 / 1180,
        "25,000 to 34,999 a day": 100 * np.hypot(390, 410) / 2**0.5 / 3400,
    }
    assert found["percent"].to_dict() == pytest.approx({**shares, **errors})
    assert found["passed"].tolist() == [False] * 7 + [True] * 3
    assert found["limit"][-3:].tolist() == [48, 34, 24]
    wardrop.report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(words in page for words in ("TAG unit M3.1", "Ohio", "FAIL", "pass", "Screenlines"))


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d %H:%M", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
)
def test_weekends_are_known_in_any_format_of_dates(form):
    dates = pd.to_datetime(["2024-05-14", "2024-05-18"]).strftime(form)
    assert judged({"date": dates, "count": [800, 10]}).counts["observed"].tolist() == [800]


def test_dates_that_can_be_read_in_two_ways_are_a_warning():
    assert "which of the dates" in said(judged({"date": ["05/07/2024", "05/11/2024"], "count": [800, 10]}))
