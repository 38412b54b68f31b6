"""One self-contained HTML page for a run or a comparison."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from ..spec.messages.problems import InputError
from ..spec.messages.reading import Reading, reading_tables, told_by_tables
from ..spec.options import OPTIONS
from ..spec.summary import headline_table, sketch_notice, verdict, what_differs
from ..spec.summary.columns import class_flow
from ..spec.system.atomic import replacing
from . import plots
from .report_counts import count_errors, doubtful_counts, fit_moves, validation
from .report_html import bullets, html_table, link_table, pictures
from .report_sections import busiest_turns, capacity_ranks, who_gains
from .result import Result, check_extension

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 1000px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd; font-size: 1.2em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { padding: .25em .8em; text-align: right; border-bottom: 1px solid #eee }
th:first-child, td:first-child, .of-words th, .of-words td { text-align: left }
.figures { display: flex; flex-wrap: wrap; gap: 1em; justify-content: center; align-items: center }
.figures img { flex: 1 1 380px; min-width: 0; max-width: min(100%, 820px) }
.good, .bad { padding: .6em 1em; border-left: 4px solid #4575b4; background: #eef4fa }
.bad { border-color: #d95f02; background: #fdf1e7 }
"""
_OF_MODES = "Their times do not depend on traffic. Public transport has no crowding, and is not assigned to lines."
_OF_LOADING = (
    "Most of the traffic on these roads belongs to one zone. The model puts it on a few streets, where in truth it may "
    "use many. Split the zone before you judge them."
)


def write_report(result: Result, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write the page. It needs no other file and no network."""
    check_extension(Path(path), ".html", ".htm")
    summary = result.summary
    is_comparison = result.summary["command"] == "compare"
    if "trip_times" not in result.tables:
        raise InputError(
            f"A report needs a result of solve, assign or compare, and this is one of {summary['command']}."
        )
    title = f"Wardrop {'comparison' if is_comparison else 'run'}: {Path(path).stem}"
    parts = [f"<h1>{escape(title)}</h1>"]
    if verdict(summary):
        parts.append(f'<p class="{"good" if result.converged else "bad"}">{escape(verdict(summary))}</p>')
    warning, advice = sketch_notice(summary)
    if warning:
        parts.append(f'<div class="bad"><b>{escape(warning)}</b>{bullets(advice)}</div>')
    parts += [f"<h2>{heading}</h2>\n{content}" for heading, content in _sections(result)]
    parts.append(f"<p>Made with Wardrop {escape(summary['wardrop_version'])}.</p>")
    head = (
        '<meta charset="utf-8"><meta name="viewport" '
        f'content="width=device-width"><title>{escape(title)}</title><style>{_STYLE}</style>'
    )
    body = "\n".join(parts)
    page = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
    with replacing(Path(path), overwrite) as partial:
        partial.write_text(page, encoding="utf-8")


def _sections(result: Result) -> Iterator[tuple[str, str]]:
    """Yield the heading and the HTML of each section that this result has something for."""
    roads = result.links[~result.links["connector"].astype(bool)]
    class_flows = [class_flow(user_class["name"]) for user_class in result.summary.get("user_classes", [])]
    yield from _overview(result, roads)
    yield from _rankings(result, roads, class_flows)
    yield from _appraisal(result, roads)
    if "turns" in result.tables:
        yield "Busiest turns at junctions", busiest_turns(result, class_flows)
    yield from _counts_and_fit(result)
    yield from _assumptions(result.summary)


def _overview(result: Result, roads: pd.DataFrame) -> Iterator[tuple[str, str]]:
    summary = result.summary
    heading, sentences = what_differs(summary)
    if sentences:
        yield heading, bullets(sentences)
    yield "Headline figures", html_table(headline_table(summary))
    if modes := summary.get("modes"):
        rows = [
            [mode["name"], f"{mode['total_trips']:,.0f}", f"{mode['mean_trip_time']:.1f}", f"{mode['constant']:.1f}"]
            for mode in modes
        ]
        yield "Other modes", html_table([["", "Trips", "Mean time", "Constant"], *rows]) + f"<p>{_OF_MODES}</p>"
    if summary["warnings"]:
        yield "Warnings", f'<div class="bad">{bullets(summary["warnings"])}</div>'
    if plots.has_map(result):
        prefixes = ["untolled_", ""] if "untolled_flow" in roads else [""]
        maps = [functools.partial(plots.draw_map, prefix=prefix) for prefix in prefixes]
        yield "Map", pictures(maps, result, (7.5, 7), "Map of the links")
    charts = [plots.draw_trip_times, plots.draw_convergence]
    yield "Trip times and convergence", pictures(charts, result, (5, 3.6), "Chart")


def _rankings(result: Result, roads: pd.DataFrame, class_flows: list[str]) -> Iterator[tuple[str, str]]:
    if result.summary["command"] == "compare":
        largest = roads.loc[roads["flow_change"].abs().nlargest(15).index]
        yield "Largest changes", link_table(largest, "status flow_before flow_after flow_change time_change")
        fullest = roads.nlargest(15, "vc_ratio_after")
        yield "Most loaded links", link_table(fullest, "flow_after vc_ratio_before vc_ratio_after")
    else:
        shown = "edge_id flow capacity vc_ratio time"
        is_from_loading = roads.get("loading_overload", 0 * roads["edge_id"]).astype(bool)
        yield "Most loaded links", link_table(roads[~is_from_loading].nlargest(15, "vc_ratio"), shown, class_flows)
        if is_from_loading.any():
            table = link_table(roads[is_from_loading].nlargest(5, "vc_ratio"), shown)
            yield "Over capacity by a zone's loading", f"<p>{_OF_LOADING}</p>{table}"


def _appraisal(result: Result, roads: pd.DataFrame) -> Iterator[tuple[str, str]]:
    if result.summary.get("net_benefit") is not None:
        yield "Who gains", who_gains(result)
    if "best_toll" in roads:
        curve = pictures([plots.draw_prices], result, (6.5, 4), "Chart") if "toll_prices" in result.tables else ""
        dearest = result.links[result.links["best_toll"] > 0].nlargest(15, "best_toll")
        yield "The best tolls found", curve + link_table(dearest, "best_toll untolled_flow flow")
    if "capacity_value" in roads:
        yield "Where more capacity is worth most", capacity_ranks(result, roads)


def _counts_and_fit(result: Result) -> Iterator[tuple[str, str]]:
    if "counts" in result.tables:
        charts = [plots.draw_counts, plots.draw_count_map] if plots.has_map(result) else [plots.draw_counts]
        yield "Counts", pictures(charts, result, (5.5, 5), "Fit to counts") + count_errors(result)
        if "count_validation" in result.tables:
            yield "Validation", validation(result)
        if doubts := doubtful_counts(result):
            yield "Counts to look at", doubts
    if "start_productions" in result.zones:
        yield "What the fit has moved", fit_moves(result)


def _assumptions(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if reading := summary.get("reading"):
        tables = "".join(html_table(table, "words") for table in reading_tables(reading))
        yield "How the roads were read", f"<p>{escape(Reading(**reading).headline)}</p>{tables}"
    yield "Assumptions", bullets(note for note in summary["notes"] if note not in told_by_tables(reading))
    options = {name: value for name, value in summary["options"].items() if _is_worth_showing(name, value)}
    yield "Inputs and options", bullets(f"{name}: {value}" for name, value in {**summary["inputs"], **options}.items())


def _is_worth_showing(name: str, value: Any) -> bool:
    """Return whether an option is one of the main ones, or is not at its default."""
    if name in ("model", "solver", "gap", "intrazonal", "tolls"):
        return True
    return name in OPTIONS and value not in (OPTIONS[name].default, [])
