"""The first part of a report, for those who decide: the answer in words, a map, and the streets that it concerns."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import pandas as pd

from ..spec.summary.answer import data_credit, plain_answer, units_note
from ..spec.summary.key_figures import key_figures
from ..spec.summary.rounding import percent_change, rounded, scenario_rows
from . import plots
from .highlights import changed_streets, flow_change, real_vc_ratio
from .overview_map import draw_overview
from .report_html import html_table, pictures
from .result import Result
from .streets import rank_streets

_STREETS = 8
_OF_STREETS = "Flows are vehicles an hour in one direction, where each street changes most. V/C is flow over capacity."


def opening(summary: Mapping[str, Any]) -> str:
    """Return the date and the credit, the answer in words, and the key figures."""
    made = f"{datetime.date.today().isoformat()}. Made with Wardrop {summary['wardrop_version']}."
    parts = [f'<p class="small">{escape(made)} {escape(data_credit(summary))}</p>']
    if not (summary.get("converged", True) and summary.get("both_converged", True)):
        parts.append('<p class="bad"><b>NOT converged. This is no equilibrium.</b></p>')
    parts += [f"<p><b>{escape(heading)}.</b> {escape(text)}</p>" for heading, text in plain_answer(summary)]
    if summary["warnings"]:
        parts.append(f"<p>Warnings to read in the appendix: {len(summary['warnings'])}.</p>")
    tiles = [
        f"<div>{escape(label)}<b>{escape(value)}</b>{escape(detail)}</div>"
        for label, value, detail in key_figures(summary)
    ]
    note = escape(units_note(summary))
    return "\n".join([*parts, f'<div class="tiles">{"".join(tiles)}</div><p class="small">{note}</p>'])


def main_sections(result: Result, scenarios: pd.DataFrame | None) -> Iterator[tuple[str, str]]:
    """Yield the heading and the HTML of the map, of the rankings of streets, and of any table of scenarios."""
    links = result.links
    if plots.has_map(result):
        yield "Map", pictures([draw_overview], result, (7.5, 6), "Map of the links")
    if (change := flow_change(links)) is None:
        yield "The fullest streets", _fullest(rank_streets(links, real_vc_ratio(links), _STREETS))
    else:
        headings = ("Streets that gain traffic", "Streets that lose traffic")
        for heading, streets in zip(headings, changed_streets(links, change, _STREETS)):
            if len(streets):
                yield heading, _changed(streets, change[streets.index]) + f'<p class="small">{_OF_STREETS}</p>'
    if scenarios is not None:
        yield "Scenarios side by side", html_table(scenario_rows(list(scenarios.columns), scenarios.itertuples()))


def _fullest(streets: pd.DataFrame) -> str:
    rows = [
        [link.street, rounded(link.flow, 3), rounded(link.capacity, 3), f"{link.vc_ratio:.2f}"]
        for link in streets.itertuples()
    ]
    note = "Flows are vehicles an hour in one direction, where each street is fullest. V/C is flow over capacity."
    return html_table([["Street", "Flow", "Capacity", "V/C"], *rows]) + f'<p class="small">{note}</p>'


def _changed(streets: pd.DataFrame, change: pd.Series) -> str:
    is_comparison = "status" in streets
    flow = streets["flow_after" if is_comparison else "flow"]
    ratios = streets[["vc_ratio_before", "vc_ratio_after"] if is_comparison else ["untolled_vc_ratio", "vc_ratio"]]
    status = streets["status"] if is_comparison else ["kept"] * len(streets)
    rows = []
    for label, now, difference, state, both_ratios in zip(streets["street"], flow, change, status, ratios.to_numpy()):
        before = now - difference
        share = {"added": "new", "closed": "closed"}.get(state, f"{difference / before:+.0%}" if before >= 1 else "")
        if share[1:] == "0%":
            share = percent_change(before, now)
        # Tens are as fine as a large change can bear.
        digits = -1 if abs(difference) >= 100 else 0
        flows = [f"{abs(round(value, digits)):,.0f}" for value in (before, now)]
        shown_ratios = ["" if pd.isna(ratio) else f"{ratio:.2f}" for ratio in both_ratios]
        rows.append([label, *flows, f"{round(difference, digits):+,.0f}", share, *shown_ratios])
    return html_table([["Street", "Flow before", "Flow after", "Change", "", "V/C before", "V/C after"], *rows])
