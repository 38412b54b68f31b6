"""A result's summary as rich text, with a tolled run's two maps side by side."""

from __future__ import annotations

import base64
import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
from qgis.PyQt.QtCore import QBuffer, QIODevice, QSize

from ...core.spec.messages.reading import told_by_tables
from ...core.spec.summary import headline_table, sketch_notice, verdict, what_differs
from ..common import in_own_words, is_exact, tr
from .layers import apply_styles, open_table


def verdict_html(summary: Mapping[str, Any], is_stale: bool = False) -> str:
    """Return whether a result can be trusted. A fault is white on red, which reads in every theme."""
    words = verdict(summary) or ("" if summary.get("both_converged", True) else tr("A compared run did NOT converge."))
    faults = [] if is_exact(summary) else [words]
    if is_stale:
        faults.append(tr("Out of date: the settings or the layers have changed since this run."))
    alarm = (
        '<table width="100%" cellpadding="4" bgcolor="#b3261e"><tr><td style="color:white"><b>{0}</b></td></tr></table>'
    )
    calm = f'<p style="margin:0">{escape(words)}</p>' if words and is_exact(summary) else ""
    return "".join(alarm.format(escape(fault)) for fault in faults if fault) + _sketch_html(summary) + calm


def _sketch_html(summary: Mapping[str, Any]) -> str:
    """Return the notice that a model is a sketch, with what to add, in dark letters on yellow."""
    warning, advice = sketch_notice(summary)
    if not warning:
        return ""
    # The panel has its own names for the inputs, so the flags in brackets are left out.
    steps = [re.sub(r" \(--[^)]*\)", "", step) for step in advice]
    lines = "".join(f"<br>{number}. {escape(step)}" for number, step in enumerate(steps, 1))
    cell = f'<td style="color:#1a1a1a"><b>{escape(warning)}</b>{lines}</td>'
    return f'<table width="100%" cellpadding="4" bgcolor="#ffe08a"><tr>{cell}</tr></table>'


def summary_html(summary: Mapping[str, Any], path: Path | None = None) -> str:
    """Return what differs in words, and the headline figures. `path` is the result file."""
    header, *rows = headline_table(summary)
    lines = [
        f"<td>{escape(row[0])}</td>" + "".join(f'<td align="right">&nbsp;{escape(cell)}</td>' for cell in row[1:])
        for row in rows
    ]
    if len(header) > 2:
        lines.insert(0, "".join(f'<th align="right">&nbsp;{escape(cell)}</th>' for cell in header))
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    table = f'<table cellspacing="0" cellpadding="2" width="100%">{body}</table>'
    heading, sentences = what_differs(summary)
    opening = "".join(f'<p style="margin:2px">• {escape(in_own_words(sentence))}</p>' for sentence in sentences)
    if opening:
        table = f'<p style="margin:2px"><b>{escape(heading)}</b></p>{opening}<p style="margin:2px"></p>{table}'
    return table + (_before_and_after(summary, path) if path and "untolled_total_travel_time" in summary else "")


def notes_html(summary: Mapping[str, Any]) -> str:
    """Return what was chosen and assumed, other than how the roads were read."""
    notes = [note for note in summary.get("notes", []) if note not in told_by_tables(summary.get("reading"))]
    return "".join(f'<p style="margin:2px">{escape(in_own_words(note))}</p>' for note in notes)


def reading_html(reading: Mapping[str, Any] | None, errors: list[str]) -> str:
    """Return the dialect, each field's role and unit, and the first error that stopped the reading."""
    fault = f"<p><b>{escape(errors[0])}</b></p>" if errors else ""
    if not reading:
        return fault
    rows = [
        f"<tr><td>{escape(tr(role))}</td><td><b>{escape(fields)}</b> {escape(in_own_words(meaning))}</td></tr>"
        for role, fields, meaning in reading["fields"]
    ]
    title = escape(tr("Read as {0}").format(tr(reading["title"])))
    return f'<b>{title}</b><table cellspacing="0" cellpadding="2" width="100%">{"".join(rows)}</table>{fault}'


def _before_and_after(summary: Mapping[str, Any], path: Path) -> str:
    """Return two small maps of a tolled run, without its tolls and with them."""
    cells = []
    for title, style in ((tr("Without tolls"), "Without tolls"), (tr("With tolls"), "")):
        layer = open_table(path, "links")
        if layer is None or not apply_styles(layer, summary, style):
            return ""
        layer.setLabelsEnabled(False)
        settings = QgsMapSettings()
        settings.setLayers([layer])
        settings.setDestinationCrs(layer.crs())
        settings.setOutputSize(QSize(165, 140))
        settings.setOutputDpi(36)
        settings.setExtent(layer.extent())
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        buffer = QBuffer()
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        job.renderedImage().save(buffer, "PNG")
        encoded = base64.b64encode(bytes(buffer.data())).decode()
        cells.append(f'<td align="center">{title}<br><img src="data:image/png;base64,{encoded}"></td>')
    return f'<table width="100%"><tr>{"".join(cells)}</tr></table>'
