"""A result's summary as rich text, with a tolled run's two maps side by side."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
from qgis.PyQt.QtCore import QBuffer, QIODevice, QSize

from ..core.spec.reading import reading_tables, told_by_tables
from ..core.spec.summary import headline_table, verdict
from .common import in_own_words, tr
from .results import apply_styles, open_table


def summary_html(summary: Mapping[str, Any], path: Path | None = None) -> str:
    """Return the verdict, the headline figures, the warnings and the assumptions. `path` is the result file."""
    colour = "#2166ac" if summary.get("converged", True) else "#c0392b"
    parts = [f'<p style="color:{colour}"><b>{escape(verdict(summary))}</b></p>'] if verdict(summary) else []
    header, *rows = headline_table(summary)
    if path and "untolled_total_travel_time" in summary:
        parts.append(_before_and_after(summary, path))
    lines = [
        f"<td>{escape(tr(row[0]))}</td>" + "".join(f'<td align="right">{escape(cell)}</td>' for cell in row[1:])
        for row in rows
    ]
    if len(header) > 2:
        lines.insert(0, "".join(f'<th align="right">{escape(tr(cell))}</th>' for cell in header))
    parts.append(
        '<table cellspacing="0" cellpadding="2" width="100%">'
        + "".join(f"<tr>{line}</tr>" for line in lines)
        + "</table>"
    )
    reading = summary.get("reading")
    notes = [note for note in summary.get("notes", []) if note not in told_by_tables(reading)]
    parts.append(_paragraphs(tr("Warnings"), summary.get("warnings", [])))
    parts.append(_how_read(reading) if reading else "")
    return "".join([*parts, _paragraphs(tr("Chosen and assumed"), notes)])


def _paragraphs(title: str, texts: list[str]) -> str:
    lines = "".join(f'<p style="margin:2px">{escape(in_own_words(text))}</p>' for text in texts)
    return f"<h4>{title}</h4>{lines}" if texts else ""


def _how_read(reading: Mapping[str, Any]) -> str:
    parts = [f"<h4>{escape(tr('The roads were read as {0}').format(reading['title']))}</h4>"]
    for header, *rows in reading_tables(reading):
        lines = ["".join(f'<th align="left">{escape(tr(cell))}</th>' for cell in header)]
        lines += ["".join(f"<td>{escape(in_own_words(cell))}</td>" for cell in row) for row in rows]
        cells = "".join(f"<tr>{line}</tr>" for line in lines)
        parts.append(f'<table cellspacing="0" cellpadding="2" width="100%" style="margin-bottom:6px">{cells}</table>')
    return "".join(parts)


def _before_and_after(summary: Mapping[str, Any], path: Path) -> str:
    cells = []
    for title, style in ((tr("Without tolls"), "Without tolls"), (tr("With tolls"), "")):
        layer = open_table(path, "links")
        if layer is None or not apply_styles(layer, summary, style):
            return ""
        settings = QgsMapSettings()
        settings.setLayers([layer])
        settings.setDestinationCrs(layer.crs())
        settings.setOutputSize(QSize(200, 165))
        settings.setOutputDpi(45)
        settings.setExtent(layer.extent())
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        buffer = QBuffer()
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        job.renderedImage().save(buffer, "PNG")
        cells.append(
            f'<td align="center">{title}<br><img '
            f'src="data:image/png;base64,{base64.b64encode(bytes(buffer.data())).decode()}"></td>'
        )
    return f'<table width="100%"><tr>{"".join(cells)}</tr></table>'
