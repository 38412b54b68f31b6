"""The plain answer, the ranking of streets and the table of scenarios."""

import re

import pandas as pd
import pytest
from kit import command, last_event, layer, links, refusal, trips

import wardrop
from wardrop.core.io.streets import rank_streets
from wardrop.core.spec.summary.answer import plain_answer
from wardrop.core.spec.summary.key_figures import key_figures
from wardrop.core.spec.summary.rounding import percent_change, rounded

# 300 trips share a quick narrow road and a slow wide one, 200 to 100, at 30 minutes. Alone, they take 40 and 50.
ROADS = links(
    (1, 2, 10), (1, 2, 20), link_id=[1, 2], name=["Mill Lane", "Ring Road"], capacity=[100, 200], b=1, power=1
)
ROADS = ROADS.assign(length=[5, 20])
TRIPS = trips((1, 2, 300))


def run(roads=ROADS, **options):
    return wardrop.assign(roads, TRIPS, gap=1e-12, length_unit="km", **options)


def answer(result):
    return dict(plain_answer(result.summary))


@pytest.mark.parametrize(
    ("now", "expected"),
    [(1039, "+3.9%"), (999.8, "-0.02%"), (999.996, "-0.0004%"), (1000 - 1e-9, "0%"), (0, "-100.0%")],
)
def test_a_small_change_keeps_its_sign(now, expected):
    assert percent_change(1000, now) == expected


@pytest.mark.parametrize(("value", "expected"), [(4312, "4,300"), (0.05249, "0.052"), (-9.96, "-10"), (0, "0")])
def test_figures_are_rounded_to_two_digits(value, expected):
    assert rounded(value) == expected


def test_a_closure_is_answered_in_hours_and_by_street_name():
    change = wardrop.compare(run(), run(close_links=[2]))
    words = answer(change)
    assert words["What was changed"] == "Closed: Ring Road (1 link)."
    for sentence in (
        "rises by 50 vehicle-hours (+33.3%)",
        "falls by 1,500 vehicle-km (-50.0%)",
        "rises most on Mill Lane (by up to 100 vehicles an hour)",
        "falls most on Ring Road (by up to 100 vehicles an hour)",
    ):
        assert sentence in words["What it does"]
    assert "Travellers lose 50 vehicle-hours" in words["Who gains and who loses"]
    assert "1 of the zones lose, most of all from zone 1" in words["Who gains and who loses"]
    assert "has not been checked against traffic counts" in words["How far to trust it"]
    assert [figure.value for figure in key_figures(change.summary)] == ["-50", "+50", "-1,500", "1", "40.0"]


def test_a_toll_is_answered_in_money():
    # 4 minutes of toll move 20 drivers, and raise all costs by 2 minutes. An hour is worth 30.
    words = answer(run(link_toll={1: 2}, value_of_time=30))["Who gains and who loses"]
    assert re.findall(r"(\w+|rises by|is) ([\d,.]+) in money", words) == [
        ("lose", "300"),
        ("rises by", "360"),
        ("is", "60"),
    ]
    assert "net benefit is 60" in words


def test_the_answer_says_what_spoils_it():
    base = run()
    assert "not of the scheme alone" in answer(wardrop.compare(base, run(distance_factor=0.2)))["How far to trust it"]
    assert "too small to measure" in answer(wardrop.compare(base, base))["Who gains and who loses"]
    assert "because the trips differ" in answer(wardrop.compare(base, run(growth=1.1)))["Who gains and who loses"]
    rough = wardrop.assign(ROADS.assign(power=4), TRIPS, solver="ugm", max_iterations=1)
    assert answer(wardrop.compare(base, rough))["How far to trust it"].startswith("Do NOT rely")
    edited = wardrop.compare(base, run(ROADS.assign(capacity=[100, 400])))
    assert answer(edited)["What was changed"] == "Another capacity: Ring Road."


def test_a_comparison_has_the_base_s_error_on_counts():
    counts = pd.DataFrame({"link_id": [1, 2], "count": [170, 130]})
    closed = run(counts=counts, close_links=[2])
    assert "in the report of the base" in answer(closed)["How far to trust it"]
    change = wardrop.compare(run(counts=counts), closed)
    assert "On 2 traffic counts, the model is typically off by 20%." in answer(change)["How far to trust it"]


def test_a_street_is_ranked_once_and_its_namesake_in_another_town_apart():
    names = ["High Street"] * 3 + ["Motorway"] * 30 + [None] * 3 + ["Church Lane"]
    starts = [0, 100, 9000, *range(20_000, 50_000, 1000), 60_000, 60_100, 60_200, 9100]
    lengths = [100] * 3 + [1000] * 30 + [100] * 4
    table = layer([[(start, 0), (start + length, 0)] for start, length in zip(starts, lengths)], name=names)
    table = table.assign(from_node=starts, to_node=pd.Series(starts) + lengths, source_id=range(37), connector=False)
    values = pd.Series([50, 60, 40, *range(100, 130), 80, 75, 30, 0], dtype=float)
    ranked = rank_streets(table, values, 8)
    assert ranked["street"].tolist() == [
        "Motorway",
        "road 33",
        "High Street (road 1)",
        "High Street at Church Lane",
        "road 35",
    ]
    assert values[ranked.index].tolist() == [129, 80, 60, 40, 30]


def test_each_scenario_s_benefit_is_against_the_first_with_the_same_trips():
    table = wardrop.side_by_side(
        {
            "Today": run(),
            "Closed": run(close_links=[2]),
            "2045": run(growth=2),
            "2045, closed": run(growth=2, close_links=[2]),
            "Other base": run(close_links=[2], u_turn_penalty=1),
        }
    )
    assert table.loc["Time on the roads (vehicle-hours)"].tolist() == pytest.approx([150, 200, 450, 700, 200])
    assert table.loc["Net benefit (vehicle-hours)"].dropna().to_dict() == pytest.approx(
        {"Closed": -50, "2045, closed": -250}
    )
    assert table.loc["Net benefit is against"].dropna().tolist() == ["Today", "2045"]
    assert "result of compare" in refusal(wardrop.side_by_side, {"A": wardrop.compare(run(), run())})


def test_the_table_goes_to_a_spreadsheet_and_into_the_report(tmp_path):
    run().save(tmp_path / "base.gpkg")
    run(close_links=[2]).save(tmp_path / "closed.gpkg")
    names = ["--name=Today", "--name==<b>Closed"]
    done = command("table", "base.gpkg", "closed.gpkg", *names, "--output", "all.xlsx", "--json", cwd=tmp_path)
    assert ["Net benefit (vehicle-hours)", "", "-50"] in last_event(done)["rows"]
    sheet = pd.read_excel(tmp_path / "all.xlsx", index_col=0, engine="openpyxl")
    assert sheet.loc["Time on the roads (vehicle-hours)"].to_dict() == pytest.approx({"Today": 150, "=<b>Closed": 200})

    command("report", "closed.gpkg", "--title=A & B", "--scenarios", "base.gpkg", "closed.gpkg", *names, cwd=tmp_path)
    page = (tmp_path / "closed.html").read_text("utf-8")
    assert "<h1>A &amp; B</h1>" in page
    assert page.index("Closed: Ring Road") < page.index("=&lt;b&gt;Closed") < page.index("Technical appendix")
    assert "a name of its own" in command("table", "base.gpkg", "base.gpkg", cwd=tmp_path).stderr
