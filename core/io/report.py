"""One self-contained HTML page for a run or a comparison."""

from __future__ import annotations

import base64
import functools
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any, Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..spec.atomic import replacing
from ..spec.options import OPTIONS
from ..spec.problems import InputError
from ..spec.reading import Reading, reading_tables, told_by_tables
from ..spec.summary import headline_table, verdict
from ..spec.tips import ALIASES
from . import plots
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
    parts += [f"<h2>{heading}</h2>\n{content}" for heading, content in _sections(result)]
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


def _sections(result: Result) -> Iterator[tuple[str, str]]:
    summary, roads = result.summary, result.links[~result.links["connector"].astype(bool)]
    by_class = [f"flow_{each['name']}" for each in summary.get("user_classes", [])]
    yield "Headline figures", _table(headline_table(summary))
    if summary["warnings"]:
        yield "Warnings", f'<div class="bad">{_list(summary["warnings"])}</div>'
    if plots.has_map(result):
        prefixes = ["untolled_", ""] if "untolled_flow" in roads else [""]
        maps = [functools.partial(plots.draw_map, prefix=prefix) for prefix in prefixes]
        yield "Map", _figures(maps, result, (7.5, 7), "Map of the links")
    charts = [plots.draw_trip_times, plots.draw_convergence]
    yield "Trip times and convergence", _figures(charts, result, (5, 3.6), "Chart")
    if summary["command"] == "compare":
        largest = roads.loc[roads["flow_change"].abs().nlargest(15).index]
        yield "Largest changes", _links(largest, "status flow_before flow_after flow_change time_change")
        fullest = roads.nlargest(15, "vc_ratio_after")
        yield "Most loaded links", _links(fullest, "flow_after vc_ratio_before vc_ratio_after")
    else:
        yield (
            "Most loaded links",
            _links(roads.nlargest(15, "vc_ratio"), "edge_id flow capacity vc_ratio time", by_class),
        )
    if summary.get("net_benefit") is not None:
        yield "Who gains", _gains(result)
    if "best_toll" in roads:
        curve = _figures([plots.draw_prices], result, (6.5, 4), "Chart") if "toll_prices" in result.tables else ""
        dearest = result.links[result.links["best_toll"] > 0].nlargest(15, "best_toll")
        yield "The best tolls found", curve + _links(dearest, "best_toll untolled_flow flow")
    if "capacity_value" in roads:
        yield "Where more capacity is worth most", _capacity(result, roads)
    if "turns" in result.tables:
        yield "Busiest turns at junctions", _turns(result, by_class)
    if "counts" in result.tables:
        charts = [plots.draw_counts] + [plots.draw_count_map] * plots.has_map(result)
        yield "Counts", _figures(charts, result, (5.5, 5), "Fit to counts") + _count_errors(result)
    if "fit_values" in result.tables:
        yield "What the fit has moved", _moves(result)
    if reading := summary.get("reading"):
        tables = "".join(_table(table, "words") for table in reading_tables(reading))
        yield "How the roads were read", f"<p>{escape(Reading(**reading).headline)}</p>{tables}"
    yield "Assumptions", _list(note for note in summary["notes"] if note not in told_by_tables(reading))
    options = {name: value for name, value in summary["options"].items() if _is_worth_showing(name, value)}
    yield "Inputs and options", _list(f"{name}: {value}" for name, value in {**summary["inputs"], **options}.items())


def _is_worth_showing(name: str, value: Any) -> bool:
    return name in ("model", "solver", "gap", "intrazonal", "tolls") or (
        name in OPTIONS and value not in (OPTIONS[name].default, [])
    )


def _list(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def _table(rows: Sequence[Sequence[str]], kind: str = "figures") -> str:
    tags = ["th"] + ["td"] * len(rows)
    lines = ["".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for row, tag in zip(rows, tags)]
    return f'<table class="of-{kind}">' + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _links(links: pd.DataFrame, shown: str, more: Sequence[str] = ()) -> str:
    columns = [name for name in ("name", "source_id", "source_direction") if links[name].notna().any()] + shown.split()
    columns += more
    header = [ALIASES.get(name, name.replace("flow_", "Flow of ").capitalize()) for name in columns]
    return _table([header, *(list(map(_cell, row)) for row in links[columns].itertuples(index=False))])


def _turns(result: Result, by_class: Sequence[str]) -> str:
    """List the largest flows from one road onto another, where there is a choice."""
    links, turns = result.links.set_index("edge_id"), result.turns
    road = links["name"].where(links["name"].notna(), "road " + links["source_id"].astype(str))
    table = turns.assign(onto=turns["to_edge"].map(road), **{"from": turns["from_edge"].map(road)})
    is_choice = table["from_edge"].duplicated(keep=False) & (table["from"] != table["onto"])
    columns = ["from", "onto", "via_node", "flow", *by_class, "penalty"]
    header = [
        "From",
        "Onto",
        "Node",
        ALIASES["flow"],
        *(name.replace("flow_", "Flow of ") for name in by_class),
        "Penalty (min)",
    ]
    return _table(
        [
            header,
            *(list(map(_cell, row)) for row in table[is_choice].nlargest(15, "flow")[columns].itertuples(index=False)),
        ]
    )


def _frame(table: pd.DataFrame, *header: str) -> str:
    return _table([header, *(list(map(_cell, row)) for row in table.itertuples(index=False))])


def _gains(result: Result) -> str:
    summary = result.summary
    labels = {"traveller_gain": "Travellers' gain", "revenue_change": "Change in revenue", "net_benefit": "Net benefit"}
    labels.update({f"{key}_money": f"{label}, in money" for key, label in labels.items() if f"{key}_money" in summary})
    classes = pd.DataFrame([*summary.get("benefit_by_class", []), {**summary, "name": "All"}])[["name", *labels]]
    zones = result.zones.sort_values("traveller_gain", ascending=False)[["zone_id", *list(labels)[:3]]]
    ends = zones if len(zones) <= 10 else pd.concat([zones.head(5), zones.tail(5)])
    by_zone = _frame(ends, "Zone", *list(labels.values())[:3])
    return (
        f"{_frame(classes, 'Class', *labels.values())}<p>The trips from these zones gain most and least:</p>{by_zone}"
    )


def _capacity(result: Result, roads: pd.DataFrame) -> str:
    shown, values = "edge_id capacity vc_ratio capacity_value", roads["capacity_value"]
    picture = _figures([plots.draw_capacity_values], result, (7.5, 7), "Map") if plots.has_map(result) else ""
    harmful = roads[values < -1e-3 * values.abs().max()].nsmallest(10, "capacity_value")
    harm = f"<p>Here more capacity would do harm:</p>{_links(harmful, shown)}" if len(harmful) else ""
    caveat = "<p>Each value is a slope, and holds for small changes.</p>"
    return picture + caveat + _links(roads.nlargest(15, "capacity_value"), shown) + harm


def _count_errors(result: Result) -> str:
    if "count_errors" not in result.tables:
        return ""
    figures = ("Counts", "Mean count", "Bias (%)", "RMSE (%)", "GEH below 5 (%)")
    kinds = result.count_errors.groupby("by", sort=False)
    parts = [_frame(rows.drop(columns="by"), str(by).capitalize(), *figures) for by, rows in kinds]
    odd = result.counts[result.counts["contradicts"].astype(bool)]
    if len(odd):
        table = _frame(
            odd[["count_id", "name", "observed", "modelled"]].head(40), "Count", "Name", "Observed", "Modelled"
        )
        parts.append(f"<h3>Counts that contradict each other</h3>{table}")
    return "<br>".join(parts)


def _moves(result: Result) -> str:
    summary, zones = result.summary, result.zones
    labels = {
        "total_trips": "Trips",
        "mean_trip_time": "Mean trip time",
        "rmse_percent": "RMSE on all counts (%)",
        "holdout_rmse_percent": "RMSE on held-out counts (%)",
    }
    rows = [
        (label, summary[f"start_{key}"], summary[key]) for key, label in labels.items() if f"start_{key}" in summary
    ]
    rows += result.fit_values.itertuples(index=False)
    cells = [
        [label, *(f"{value:,.0f}" if value >= 1e4 else f"{value:.4g}" for value in (before, after or 0))]
        for label, before, after in rows
    ]
    columns = ["zone_id", "start_productions", "productions", "start_attractions", "attractions"]
    moved = zones.eval("abs(productions - start_productions) + abs(attractions - start_attractions)")
    header = ("Zone", "Productions before", "After", "Attractions before", "After")
    most = _frame(zones.loc[moved.nlargest(10).index, columns], *header)
    return (
        _table([["", "Start", "Fitted"], *cells])
        + f"<p>Zone totals moved by {summary['totals_moved_percent']:.1f}% and cells by "
        f"{summary['cells_moved_percent']:.1f}%, as sums of absolute changes. These zones moved most:</p>{most}"
    )


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{round(value, 2) + 0.0:,.{0 if abs(value) >= 100 else 2}f}" if isinstance(value, float) else str(value)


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
