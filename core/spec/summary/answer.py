"""A result in a few plain sentences: what was changed, what that does, who gains, and how far to trust it.

The report and the print layout both open with them. The names of streets and zones are the summary's `highlights`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..messages.words import tr
from .rounding import (
    Summary,
    earlier_prefix,
    is_benefit_settled,
    is_measurable,
    percent_change,
    rounded,
    units_of,
)

_MOST_CHANGES = 5
# In a change's sentence: the ids after a street's name, which only the appendix needs, and the count of its edges.
_ROAD_IDS = re.compile(r" \((?:road [^()]*|[\d,]+ roads)\)")
_EDGE_COUNT = re.compile(r", ([\d,]+) edge(s?)(?=[.,])")


class Paragraph(NamedTuple):
    """One part of the answer."""

    heading: str
    text: str


def plain_answer(summary: Summary) -> list[Paragraph]:
    """Return the paragraphs that a result of solve, assign or compare has something for."""
    prefix = earlier_prefix(summary)
    parts = [
        (tr("What was changed"), _changes(summary)),
        (tr("What it does"), _effects(summary, prefix)) if prefix else (tr("The traffic"), _traffic(summary)),
        (tr("Who gains and who loses"), _gains(summary) if prefix else []),
        (tr("How far to trust it"), _trust(summary)),
    ]
    paragraphs = [Paragraph(heading, " ".join(sentences)) for heading, sentences in parts]
    return [paragraph for paragraph in paragraphs if paragraph.text]


def data_credit(summary: Summary) -> str:
    """Return the credit that the roads' licence asks for, if their source is known."""
    return tr("Roads © OpenStreetMap contributors.") if summary.get("reading", {}).get("is_from_osm") else ""


def units_note(summary: Summary) -> str:
    """Return the period of the figures, and the currency if any is in money."""
    note = tr("All figures are for the modelled hour.")
    if summary.get("revenue_money") or summary.get("net_benefit_money") is not None:
        note += " " + tr("Money is in the currency of the value of time.")
    return note


def _changes(summary: Summary) -> list[str]:
    sentences = summary.get("scheme") or summary.get("differences") or summary.get("changes") or []
    plain = list(map(_in_plain_words, sentences))
    if len(plain) <= _MOST_CHANGES + 1:
        return plain
    return [*plain[:_MOST_CHANGES], tr("There are {0} more changes.").format(len(plain) - _MOST_CHANGES)]


def _in_plain_words(change: str) -> str:
    """Return "Closed: High Street (2 links)." for "Closed: High Street (road 12), 2 edges."."""
    by_name = _EDGE_COUNT.sub(r" (\1 link\2)", _ROAD_IDS.sub("", change))
    return by_name.replace(" edges that", " links that")


def _traffic(summary: Summary) -> Iterator[str]:
    units = units_of(summary)
    yield tr("People make {0} trips in the modelled hour.").format(rounded(summary["total_trips"], 3))
    if summary.get("share_car") is not None:
        yield tr("The car's share is {0:.0%}.").format(summary["share_car"])
    yield tr("The average trip by road takes {0:,.1f} {1}.").format(summary["mean_trip_time"], units.trip_time)
    if summary["links_over_capacity"]:
        yield tr("Traffic is above capacity on {0:,} of the links.").format(summary["links_over_capacity"])
    else:
        yield tr("Traffic is within capacity on every link.")
    if streets := _highlight(summary, "fullest_streets"):
        named = (tr("{0} ({1:.0%} of its capacity)").format(name, ratio) for name, ratio in streets)
        yield tr("The fullest streets are {0}.").format(_and(named))


def _effects(summary: Summary, prefix: str) -> Iterator[str]:
    units = units_of(summary)

    def total(subject: str, name: str, unit: str, divisor: float = 1.0) -> Iterator[str]:
        before = summary.get(prefix + name)
        now = summary.get(name)
        if before and now is not None and is_measurable(summary, before, now):
            sentence = tr("{0} rises by {1} {2} ({3}).") if now > before else tr("{0} falls by {1} {2} ({3}).")
            yield sentence.format(subject, rounded(abs(now - before) / divisor), unit, percent_change(before, now))
        elif before and now is not None:
            yield tr("{0} does not change measurably.").format(subject)

    if round(summary["total_trips"] / (summary[f"{prefix}total_trips"] or 1.0), 4) != 1:
        yield from total(tr("Demand"), "total_trips", tr("trips"))
    time_spent = tr("In the modelled hour, the time spent on the roads")
    yield from total(time_spent, "total_travel_time", units.vehicle_time, units.divisor)
    yield from total(tr("The distance driven"), "total_distance", units.distance)
    over = summary["links_over_capacity"]
    over_before = summary[f"{prefix}links_over_capacity"]
    if over != over_before:
        yield tr("The number of links over capacity goes from {0:,} to {1:,}.").format(over_before, over)
    elif over:
        yield tr("The number of links over capacity stays at {0:,}.").format(over)
    if abs(leavers := summary.get("left_the_car") or 0.0) >= 1:
        sentence = tr("{0} people leave the car.") if leavers > 0 else tr("{0} more people go by car.")
        yield sentence.format(rounded(abs(leavers)))

    moves = {"gaining_streets": tr("Traffic rises most on {0}."), "losing_streets": tr("Traffic falls most on {0}.")}
    for key, sentence in moves.items():
        if streets := _highlight(summary, key):
            (first, change), *others = streets
            leader = tr("{0} (by up to {1} vehicles an hour)").format(first, rounded(abs(change)))
            yield sentence.format(_and([leader, *(name for name, _ in others)]))


def _gains(summary: Summary) -> Iterator[str]:
    if summary.get("net_benefit") is None:
        if reason := summary.get("no_benefit_because"):
            yield tr("There is no figure for that, because {0}.").format(reason)
        return
    has_tolls = bool(summary.get("revenue_change"))
    if not has_tolls and not is_benefit_settled(summary):
        yield tr("The net benefit is too small to measure.")
    else:
        yield from _balance(summary, has_tolls)
    classes = summary.get("benefit_by_class") or []
    if len(classes) > 1:
        by_class = (
            f"{of_class['name']} {_worth(of_class, 'traveller_gain', summary, 2, True)}" for of_class in classes
        )
        yield tr("By class: {0}.").format("; ".join(by_class))
    zones = {
        "gaining_zones": tr("Trips from {0:,} of the zones gain, most of all from {1}."),
        "losing_zones": tr("Trips from {0:,} of the zones lose, most of all from {1}."),
    }
    for key, sentence in zones.items():
        if counted_and_named := _highlight(summary, key):
            yield sentence.format(counted_and_named[0], _and(counted_and_named[1]))


def _balance(summary: Summary, has_tolls: bool) -> Iterator[str]:
    """Yield what travellers gain, what the tolls raise, and the sum of the two."""
    sentence = tr("Travellers gain {0}.") if summary["traveller_gain"] > 0 else tr("Travellers lose {0}.")
    if has_tolls:
        gains = tr("Counting their tolls, travellers gain {0}.")
        sentence = gains if summary["traveller_gain"] > 0 else tr("Counting their tolls, travellers lose {0}.")
    # The parts of a balance get a digit more, so that they can be seen to add up.
    digits = 3 if has_tolls else 2
    yield sentence.format(_worth(summary, "traveller_gain", summary, digits))
    if summary.get("gamma") or any(of_class.get("gamma") for of_class in summary.get("user_classes") or []):
        yield tr("That counts their time, and also the destinations that they gain or give up.")
    if has_tolls:
        rises = tr("Toll revenue rises by {0}.")
        revenue = rises if summary["revenue_change"] > 0 else tr("Toll revenue falls by {0}.")
        yield revenue.format(_worth(summary, "revenue_change", summary, digits))
        if is_benefit_settled(summary):
            net = summary.get("net_benefit_money", summary["net_benefit"])
            balance = tr("The net benefit is {0}.") if net > 0 else tr("The net loss is {0}.")
            yield balance.format(_worth(summary, "net_benefit", summary))
        else:
            yield tr("The net benefit is too small to measure.")
    yield tr("The cost of building and running the scheme is not counted.")


def _worth(figures: Summary, name: str, summary: Summary, digits: int = 2, with_sign: bool = False) -> str:
    """Return the size of a gain or a loss: in money where there is a value of time, and else in hours."""
    units = units_of(summary)
    money = figures.get(f"{name}_money")
    amount = figures[name] / units.divisor if money is None else money
    number = rounded(amount if with_sign else abs(amount), digits, with_sign)
    return f"{number} {units.benefit_time}" if money is None else tr("{0} in money").format(number)


def _trust(summary: Summary) -> Iterator[str]:
    if not (summary.get("converged", True) and summary.get("both_converged", True)):
        yield tr("Do NOT rely on these figures: the solver stopped before it reached an equilibrium.")
    if summary.get("bases_differ"):
        yield tr("The two runs also differ in their assumptions, so these figures are not of the scheme alone.")
    yield from _against_counts(summary)
    yield tr("It covers one hour, and has no queues that block junctions.")
    if summary.get("modes"):
        yield tr("Public transport has no crowding.")


def _against_counts(summary: Summary) -> Iterator[str]:
    """Yield how well the model meets the counts. An error on counts that a fit has seen flatters it."""
    errors = summary.get("base_errors") or count_errors(summary)
    if summary.get("sketch"):
        yield tr("This model is a sketch: it rests on planning figures, and has not been checked against counts.")
    elif errors.get("holdout_rmse_percent") is not None:
        sentence = tr("On {0:,} traffic counts that it was not fitted to, the model is typically off by {1:.0f}%.")
        yield sentence.format(errors["holdout_counts"], errors["holdout_rmse_percent"])
    elif errors.get("rmse_percent") is not None:
        sentence = tr("On {0:,} traffic counts, the model is typically off by {1:.0f}%.")
        yield sentence.format(errors["counts"], errors["rmse_percent"])
        if errors["is_fitted"]:
            yield tr("It was fitted to counts, so its error on other roads is likely to be larger.")
    elif errors["has_counts"]:
        yield tr("The model is checked against traffic counts in the report of the base.")
    else:
        yield tr("The model has not been checked against traffic counts, so treat its flows as a first estimate.")


def count_errors(summary: Summary) -> dict[str, Any]:
    """Return a run's errors against the counts, whether it `has_counts` at all, and whether it `is_fitted` to them.

    The errors of a run that has changed some roads say nothing about the model, and are left out.
    """
    inputs = set(summary.get("inputs", ()))
    is_fitted = "fitted" in summary or bool({"fitted_counts", "zone_factors"} & inputs)
    has_counts = is_fitted or "counts" in inputs or bool(summary.get("options", {}).get("count_field"))
    is_of_today = "fitted" in summary or not summary.get("changes")
    names = ("counts", "rmse_percent", "holdout_counts", "holdout_rmse_percent")
    errors = {name: summary.get(name) if is_of_today else None for name in names}
    return {**errors, "is_fitted": is_fitted, "has_counts": has_counts}


def _highlight(summary: Summary, key: str) -> Sequence[Any]:
    return summary.get("highlights", {}).get(key) or []


def _and(names: Iterable[str]) -> str:
    *first, last = names
    return tr("{0} and {1}").format(", ".join(first), last) if first else last
