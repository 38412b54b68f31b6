"""One self-contained HTML page for a run or a comparison: the answer first, and then a technical appendix."""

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
from .highlights import highlights, real_vc_ratio
from .report_answer import main_sections, opening
from .report_counts import count_errors, doubtful_counts, fit_moves, validation
from .report_html import bullets, html_table, link_table, pictures
from .report_sections import busiest_turns, capacity_ranks, who_gains
from .result import Result, check_extension
from .streets import rank_streets

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 1000px; margin: 2em auto; padding: 0 1em;
  overflow-wrap: break-word }
h1 { line-height: 1.2; margin-bottom: .2em }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd; font-size: 1.2em }
h1, h2, h3 { break-after: avoid }
h3 { font-size: 1em; margin-bottom: .3em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
tr:first-child { break-after: avoid }
tr, img, .tiles { break-inside: avoid }
th, td { padding: .25em .8em; text-align: right; border-bottom: 1px solid #eee }
th { max-width: 14em }
th:first-child, td:first-child, .of-words th, .of-words td { text-align: left }
.figures { display: flex; flex-wrap: wrap; gap: 1em; justify-content: center; align-items: center }
.figures img { flex: 1 1 300px; min-width: 0; max-width: min(100%, 820px) }
.good, .bad { padding: .6em 1em; border-left: 4px solid #4575b4; background: #eef4fa }
.bad { border-color: #d95f02; background: #fdf1e7 }
.small { color: #555; font-size: .85em }
.tiles { display: grid; grid-template-columns: repeat(3, 1fr); gap: .6em; margin: 1.2em 0 }
.tiles div { border: 1px solid #ccc; border-radius: 4px; padding: .5em .8em }
.tiles b { display: block; font-size: 1.7em; line-height: 1.2 }
.appendix { margin-top: 2.5em; break-before: page }
@media print {
  body { font-size: 10pt; margin: 0 }
  table { display: table; font-size: 8.5pt }
  th, td { padding: .2em .45em }
  .figures img { max-height: 17cm; object-fit: contain }
}
"""
_OF_MODES = "Their times do not depend on traffic. Public transport has no crowding, and is not assigned to lines."
_OF_LOADING = (
    "Most of the traffic on these roads belongs to one zone. The model puts it on a few streets, where in truth it may "
    "use many. Split the zone before you judge them."
)


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    overwrite: bool = False,
    title: str = "",
    scenarios: pd.DataFrame | None = None,
) -> None:
    """Write the page, with any table of `scenarios` side by side. It needs no other file and no network."""
    check_extension(Path(path), ".html", ".htm")
    if "trip_times" not in result.tables:
        raise InputError(
            f"A report needs a result of solve, assign or compare, and this is one of {result.summary['command']}."
        )
    # The result of an earlier version has no highlights.
    result = Result(result.tables, {**result.summary, "highlights": highlights(result)})
    title = escape(title or Path(path).stem)
    parts = [f"<h1>{title}</h1>", opening(result.summary)]
    parts += [f"<h2>{heading}</h2>\n{content}" for heading, content in main_sections(result, scenarios)]
    parts.append('<h1 class="appendix">Technical appendix</h1>')
    if solver_verdict := verdict(result.summary):
        parts.append(f'<p class="{"good" if result.converged else "bad"}">{escape(solver_verdict)}</p>')
    warning, advice = sketch_notice(result.summary)
    if warning:
        parts.append(f'<div class="bad"><b>{escape(warning)}</b>{bullets(advice)}</div>')
    parts += [f"<h2>{heading}</h2>\n{content}" for heading, content in _appendix(result)]

    viewport = '<meta name="viewport" content="width=device-width">'
    head = f'<meta charset="utf-8">{viewport}<title>{title}</title><style>{_STYLE}</style>'
    body = "\n".join(parts)
    page = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
    with replacing(Path(path), overwrite) as partial:
        partial.write_text(page, encoding="utf-8")


def _appendix(result: Result) -> Iterator[tuple[str, str]]:
    """Yield the heading and the HTML of each technical section that this result has something for."""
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
    if plots.has_map(result) and "untolled_flow" in roads:
        maps = [functools.partial(plots.draw_map, prefix=prefix) for prefix in ("untolled_", "")]
        yield "V/C ratios", pictures(maps, result, (7.5, 7), "Map of the links")
    charts = [plots.draw_trip_times, plots.draw_convergence]
    yield "Trip times and convergence", pictures(charts, result, (5, 3.6), "Chart")


def _rankings(result: Result, roads: pd.DataFrame, class_flows: list[str]) -> Iterator[tuple[str, str]]:
    """Yield the most loaded link of each of the most loaded streets."""
    links = result.links
    if result.summary["command"] == "compare":
        fullest = rank_streets(links, links["vc_ratio_after"], 15)
        yield "Most loaded links", link_table(fullest, "flow_after vc_ratio_before vc_ratio_after")
        return
    shown = "edge_id flow capacity vc_ratio time"
    yield "Most loaded links", link_table(rank_streets(links, real_vc_ratio(links), 15), shown, class_flows)
    if "loading_overload" in roads and roads["loading_overload"].any():
        table = link_table(rank_streets(links, links["vc_ratio"] * links["loading_overload"], 5), shown)
        yield "Over capacity by a zone's loading", f"<p>{_OF_LOADING}</p>{table}"


def _appraisal(result: Result, roads: pd.DataFrame) -> Iterator[tuple[str, str]]:
    if result.summary.get("net_benefit") is not None:
        yield "Benefits by class and by zone", who_gains(result)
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
