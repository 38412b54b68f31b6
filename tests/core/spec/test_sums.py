"""Trip ends as weighted sums of fields."""

import numpy as np
import pytest
from kit import refusal, said, totals, triangle

import wardrop
from wardrop.core.spec.fields.sums import read_sum, write_sum

FIELDS = ["HH", "EMP", "Retail jobs", "2HH", "a+b", "class", 'say "x"', "year-2020"]


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("3 * HH + 1.5 * EMP", {"HH": 3, "EMP": 1.5}),
        ("hh*2+emp/4", {"HH": 2, "EMP": 0.25}),
        ('0.1 * (3 * HH + "Retail jobs") - EMP', {"HH": 0.3, "Retail jobs": 0.1, "EMP": -1}),
        ("2 * HH", {"HH": 2}),
        ("HH + HH", {"HH": 2}),
        ("a+b", {"a+b": 1}),
        ("Retail jobs", {"Retail jobs": 1}),
        ("year 2020", {"year-2020": 1}),
        ("1e-1 × HH", {"HH": 0.1}),
    ],
)
def test_sums(text, weights):
    assert read_sum(text, FIELDS) == pytest.approx(weights)


@pytest.mark.parametrize("seed", range(10))
def test_a_sum_that_is_written_reads_back(seed):
    random = np.random.default_rng(seed)
    weights = {str(field): random.choice([1, -1, 0.25, -1e-7, 1234.5]) for field in random.choice(FIELDS, 3)}
    assert read_sum(write_sum(weights), FIELDS) == weights


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("3 * HH + JOBS", "no field 'JOBS'"),
        ("HH * EMP", "only be multiplied or divided by a number"),
        ("HH / 0", "divided by a number"),
        ("HH + 5", "without a field"),
        ("1,5 * HH", "a decimal takes a point"),
        ("3 * HH +", "cannot be read"),
        ("HH - 2 * EMP", "is negative for 1 zone"),
        ("open('made', 'w') + HH", "more than fields, numbers"),
        ("(" * 5000 + "HH + EMP", "cannot be read"),
    ],
)
def test_refusals(text, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert words in refusal(wardrop.solve, triangle(), totals(HH=[10, 20, 30], EMP=[9, 1, 2]), productions=text)
    assert not list(tmp_path.iterdir())


def test_a_run_takes_the_sums_and_does_not_doubt_their_difference():
    zones = totals(HH=[10, 20, 30], EMP=[40, 0, 20])
    result = wardrop.solve(triangle(), zones, productions="3 * HH + 0.5 * EMP", attractions="EMP")
    assert result.zones["productions"].tolist() == pytest.approx([50, 60, 100])
    assert result.zones["attractions"].tolist() == pytest.approx([140, 0, 70])
    assert not result.summary["warnings"]


@pytest.mark.parametrize(("people", "rate"), [("Population", 0.25), ("HH", 0.6)])
def test_people_and_jobs_give_a_labelled_morning_peak(people, rate):
    zones = totals(**{people: [100, 200, 300], "jobs": [400, 0, 2000]}).drop(columns=["productions", "attractions"])
    result = wardrop.solve(triangle(), zones)
    assert result.zones["productions"].tolist() == pytest.approx(rate * zones[people] + 0.05 * zones["jobs"])
    assert all("round planning figures" in warning for warning in result.summary["warnings"])
    assert "peak" in said(result)
    assert "--productions" in refusal(wardrop.solve, triangle(), zones.drop(columns="jobs"))


def test_a_hash_in_a_name_is_no_comment():
    fields = ["HH#", "#jobs", "HH", "EMP"]
    assert read_sum("3*HH# + 2 * #jobs + EMP", fields) == {"HH#": 3, "#jobs": 2, "EMP": 1}


@pytest.mark.parametrize(
    ("fields", "options"),
    [
        (["POP (2020)", "POP (2040)"], {"productions": "0.3 * POP"}),
        (["POPULATION", "POPULATI_1"], {"productions": "POPULATION_2040"}),
        (["productions (2020)", "productions (2040)"], {}),
    ],
)
def test_a_name_that_fits_two_years_is_a_warning(fields, options):
    zones = totals().drop(columns="productions").assign(**dict.fromkeys(fields, 100))
    doubted = wardrop.solve(triangle(), zones, **options).summary["warnings"]
    assert any(f"may as well be '{fields[1]}'" in warning for warning in doubted)
    exact = wardrop.solve(triangle(), zones, productions=fields[0]).summary["warnings"]
    assert not any("may as well be" in warning for warning in exact)
