"""The lists, tables and pictures that a report is made of."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..spec.summary.columns import heading
from .result import Result


def bullets(items: Iterable[str]) -> str:
    """Return a list."""
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def html_table(rows: Sequence[Sequence[str]], kind: str = "figures") -> str:
    """Return a table whose first row is its header."""
    tags = ["th"] + ["td"] * len(rows)
    lines = ["".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for row, tag in zip(rows, tags)]
    return f'<table class="of-{kind}">' + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def link_table(links: pd.DataFrame, shown: str, more: Sequence[str] = ()) -> str:
    """Return a table of links by their names and ids, with these columns."""
    identifying = [name for name in ("name", "source_id", "source_direction") if links[name].notna().any()]
    columns = [*identifying, *shown.split(), *more]
    return frame_table(links[columns], *map(heading, columns))


def frame_table(table: pd.DataFrame, *header: str) -> str:
    """Return a table of a frame under this header."""
    return html_table([header, *(list(map(cell, row)) for row in table.itertuples(index=False))])


def cell(value: Any) -> str:
    """Return a value as text."""
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    decimals = 0 if abs(value) >= 100 else 2
    # Adding zero turns -0.0 into 0.0.
    return f"{round(value, 2) + 0.0:,.{decimals}f}"


def pictures(
    drawings: Sequence[Callable[[Axes, Result], None]], result: Result, size: tuple[float, float], text: str
) -> str:
    """Return the drawings as images within the page."""
    images = []
    for draw in drawings:
        figure = Figure(figsize=size, dpi=160, layout="constrained")
        buffer = io.BytesIO()
        axes = figure.subplots()
        draw(axes, result)
        figure.savefig(buffer, format="png")
        encoded = base64.b64encode(buffer.getvalue()).decode()
        images.append(f'<img alt="{text}: {axes.get_title()}" src="data:image/png;base64,{encoded}">')
    return f'<div class="figures">{"".join(images)}</div>'
