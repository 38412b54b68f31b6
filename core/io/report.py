"""One self-contained HTML page for a run or a comparison."""

from __future__ import annotations

import base64
import functools
import io
import os
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any, Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..spec.atomic import replacing
from ..spec.options import OPTIONS
from ..spec.problems import InputError
from ..spec.styles import ALIASES
from ..spec.summary import headline_table, verdict
from . import plots
from .result import Result, check_extension

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 1000px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd; font-size: 1.2em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { padding: .25em .8em; text-align: right; border-bottom: 1px solid #eee }
th:first-child, td:first-child { text-align: left }
.figures { display: flex; flex-wrap: wrap; gap: 1em; justify-content: center; align-items: center }
.figures img { flex: 1 1 380px; min-width: 0; max-width: min(100%, 820px) }
.good, .bad { padding: .6em 1em; border-left: 4px solid #4575b4; background: #eef4fa }
.bad { border-color: #d95f02; background: #fdf1e7 }
"""


def write_report(result: Result, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write the page. It needs no other file and no network."""
    check_extension(Path(path), ".html", ".htm")
    summary, is_comparison = result.summary, result.summary["command"] == "compare"
    if "trip_times" not in result.tables:
        raise InputError(
            f"A report needs a result of solve, assign or compare, and this is one of {summary['command']}."
        )
    title = f"Wardrop {'comparison' if is_comparison else 'run'}: {Path(path).stem}"
    parts = [f"<h1>{escape(title)}</h1>"]
    if verdict(summary):
        parts.append(f'<p class="{"good" if result.converged else "bad"}">{escape(verdict(summary))}</p>')
    parts += ["<h2>Headline figures</h2>", _table(headline_table(summary))]
    if summary["warnings"]:
        parts += ["<h2>Warnings</h2>", f'<div class="bad">{_list(summary["warnings"])}</div>']
    if plots.has_map(result):
        prefixes = ["untolled_", ""] if "untolled_flow" in result.links else [""]
        parts += [
            "<h2>Map</h2>",
            _figures(
                [functools.partial(plots.draw_map, prefix=prefix) for prefix in prefixes],
                result,
                (7.5, 7),
                "Map of the links",
            ),
        ]
    charts = [plots.draw_trip_times] + ([plots.draw_convergence] if "convergence" in result.tables else [])
    parts += ["<h2>Trip times and convergence</h2>", _figures(charts, result, (5, 3.6), "Chart")]
    parts += [f"<h2>{'Largest changes' if is_comparison else 'Most loaded links'}</h2>", _top_links(result.links)]
    if "counts" in result.tables:
        parts += [
            "<h2>Counts</h2>",
            _figures(
                [plots.draw_counts] + [plots.draw_count_map] * plots.has_map(result), result, (5.5, 5), "Fit to counts"
            ),
        ]
    settings = [
        *summary["inputs"].items(),
        *((name, value) for name, value in summary["options"].items() if _is_worth_showing(name, value)),
    ]
    parts += [
        "<h2>Assumptions</h2>",
        _list(summary["notes"]),
        "<h2>Inputs and options</h2>",
        _list(f"{name}: {value}" for name, value in settings),
    ]
    parts.append(f"<p>Made with Wardrop {escape(summary['wardrop_version'])}.</p>")
    head = (
        '<meta charset="utf-8"><meta name="viewport" '
        f'content="width=device-width"><title>{escape(title)}</title><style>{_STYLE}</style>'
    )
    with replacing(Path(path), overwrite) as partial:
        partial.write_text(
            f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(parts) + "\n</body></html>\n",
            encoding="utf-8",
        )


def _is_worth_showing(name: str, value: Any) -> bool:
    return name in ("model", "solver", "gap", "intrazonal", "tolls") or (
        name in OPTIONS and value not in (OPTIONS[name].default, [])
    )


def _list(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def _table(rows: Sequence[Sequence[str]]) -> str:
    tags = ["th"] + ["td"] * len(rows)
    return (
        "<table>"
        + "".join(
            "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>" for row, tag in zip(rows, tags)
        )
        + "</table>"
    )


def _top_links(links: pd.DataFrame) -> str:
    roads = links[~links["connector"].astype(bool)]
    if "flow_change" in roads:
        top, columns = (
            roads.loc[roads["flow_change"].abs().nlargest(15).index],
            ["status", "flow_before", "flow_after", "flow_change", "time_change"],
        )
    else:
        top, columns = roads.nlargest(15, "vc_ratio"), ["edge_id", "flow", "capacity", "vc_ratio", "time"]
    columns = [name for name in ("name", "source_id", "source_direction") if top[name].notna().any()] + columns

    def cell(value: Any) -> str:
        return (
            ""
            if pd.isna(value)
            else f"{value:,.{0 if abs(value) >= 100 else 2}f}"
            if isinstance(value, float)
            else str(value)
        )

    header = [ALIASES.get(name, name.capitalize()) for name in columns]
    return _table([header, *([cell(value) for value in row] for row in top[columns].itertuples(index=False))])


def _figures(
    drawings: Sequence[Callable[[Axes, Result], None]], result: Result, size: tuple[float, float], text: str
) -> str:
    images = []
    for draw in drawings:
        figure, buffer = Figure(figsize=size, dpi=160, layout="constrained"), io.BytesIO()
        axes = figure.subplots()
        draw(axes, result)
        figure.savefig(buffer, format="png")
        images.append(
            f'<img alt="{text}: {axes.get_title()}" '
            f'src="data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}">'
        )
    return f'<div class="figures">{"".join(images)}</div>'
