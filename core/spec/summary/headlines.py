"""A result's summary in words: whether it converged, what differs, and its headline figures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..messages.words import tr
from .columns import share_of
from .figures import COST_WEIGHTS, FIGURES, HEADLINES, RESIDUALS, SCALE_FACTORS, VEHICLE_DISTANCE, WITH_MODES
from .rounding import Summary, percent_change, points_change

# These figures are shown only if the first is above 0.
_OF_LOADING = ("loading_overloads", "worst_real_vc_ratio")


class _Headline(NamedTuple):
    """One row of the table. `before` is None unless the result also has the figure of another run."""

    label: str
    number_format: str
    before: float | None
    now: float


def verdict(summary: Summary) -> str:
    """Return one sentence on whether the run converged, or nothing for a command that does not iterate."""
    if "iterations" not in summary:
        return ""
    outcome = tr("Converged")
    if not summary["converged"]:
        outcome = tr("NOT converged: stopped at the {0}").format(summary["stop_reason"])
    effort = tr("{0} after {1:,} iterations in {2:.2f} s")
    effort = effort.format(outcome, summary["iterations"], summary["solve_seconds"])
    gaps = ", ".join(
        f"{tr(FIGURES[name].label).lower()} {summary[name]:.1e}" for name in RESIDUALS if summary.get(name)
    )
    return f"{effort} ({gaps})." if gaps else f"{effort}."


def sketch_notice(summary: Summary) -> tuple[str, list[str]]:
    """Return the warning that a model is only a sketch, and what to add to it. Both are empty if it is none."""
    if not summary.get("sketch"):
        return "", []
    warning = tr("This model is a sketch: it rests on planning figures, and has not been checked against counts.")
    return f"{warning} {tr('Add first:')}", list(summary["sketch"])


def what_differs(summary: Summary) -> tuple[str, list[str]]:
    """Return a heading, and the sentences on a comparison's differences or a run's changes. There may be none."""
    name = "differences" if "differences" in summary else "changes"
    return tr(FIGURES[name].label), summary.get(name, [])


def headline_table(summary: Summary) -> list[list[str]]:
    """Return a header and the rows of headline figures. A comparison or a tolled run has before, after and change."""
    if "before_total_travel_time" in summary:
        return [["", tr("Before"), tr("After"), tr("Change")], *_rows_of_two_runs(summary, "before_")]
    if "untolled_total_travel_time" in summary:
        return [["", tr("No tolls"), tr("Tolled"), tr("Change")], *_rows_of_two_runs(summary, "untolled_")]
    figures = [[row.label, format(row.now, row.number_format)] for row in _headlines(summary, "")]
    return [["", tr("Value")], *figures, *map(list, _factors(summary))]


def _rows_of_two_runs(summary: Summary, prefix: str) -> Iterator[list[str]]:
    """Yield rows of label, before, after and change. `prefix` starts the names of the figures before."""
    for label, number_format, before, now in _headlines(summary, prefix):
        in_words = points_change if number_format.endswith("%") else percent_change
        change = in_words(before, now) if before else ""
        yield [label, "" if before is None else format(before, number_format), format(now, number_format), change]
    if summary.get("no_benefit_because"):
        yield [tr("Net benefit"), "", tr("no meaning"), ""]
    for label, factor in _factors(summary):
        yield [label, "", factor, ""]


def _headlines(summary: Summary, prefix: str) -> Iterator[_Headline]:
    """Yield the headline figures that the result has, and then those of each user class."""
    for name in HEADLINES:
        now = summary.get(name)
        before = summary.get(prefix + name)
        is_without_tolls = name.startswith("revenue") and not now and not before
        has_no_loading = name in _OF_LOADING and not (
            summary.get(_OF_LOADING[0]) or summary.get(prefix + _OF_LOADING[0])
        )
        if now is not None and not is_without_tolls and not has_no_loading:
            yield _Headline(_label(name, summary), FIGURES[name].headline_format, before, now)
        if name == "share_car":
            yield from _shares(summary, prefix)

    def of_class(user_class: Summary, name: str, before: float | None) -> _Headline:
        label = f"{user_class['name']}: {_label(name, summary)}"
        return _Headline(label, FIGURES[name].headline_format, before, user_class[name])

    classes_before = {user_class["name"]: user_class for user_class in summary.get(f"{prefix}user_classes") or []}
    for user_class in summary.get("user_classes") or []:
        class_before = classes_before.get(user_class["name"], {})
        for name in ("total_trips", "mean_trip_time", "gamma"):
            if user_class[name] is not None:
                yield of_class(user_class, name, class_before.get(name))
    for user_class in summary.get("benefit_by_class") or []:
        yield of_class(user_class, "traveller_gain", None)


def _shares(summary: Summary, prefix: str) -> Iterator[_Headline]:
    """Yield the share of each mode other than the car."""
    for mode in summary.get("modes") or []:
        name = share_of(mode["name"])
        label = tr("Share of {0}").format(mode["name"])
        yield _Headline(label, FIGURES["share_car"].headline_format, summary.get(prefix + name), summary[name])


def _label(name: str, summary: Summary) -> str:
    """Return a figure's label, with its unit if the result's own units are known."""
    figure = FIGURES[name]
    time = summary.get("time_unit")
    length = summary.get("length_unit")
    is_known = length if figure.unit == VEHICLE_DISTANCE else time
    label, unit = WITH_MODES.get(name, figure[1:3]) if summary.get("modes") else figure[1:3]
    if not unit or not is_known:
        return tr(label)
    return f"{tr(label)} ({tr(unit).format(time=time, length=length)})"


def _factors(summary: Summary) -> list[tuple[str, str]]:
    """Return the label and the value of every factor that the run applied to its inputs."""
    options = summary.get("options", {})
    factors = [(SCALE_FACTORS.get(name, name), factor) for name, factor in summary.get("scale_factors", {}).items()]
    weights = [(label, options[name]) for name, label in COST_WEIGHTS.items() if options.get(name)]
    return [(tr(label), f"{value:.6g}") for label, value in factors + weights]
