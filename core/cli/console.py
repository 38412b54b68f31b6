"""What the command prints: text with a progress bar, or JSON lines."""

from __future__ import annotations

import json
import math
import shutil
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Any

import shapely

from ..equilibrium.monitor import Iteration
from ..model.arrays import TINY
from ..run.listener import COMPILING, Listener
from ..spec.messages.problems import Finding
from ..spec.messages.reading import Reading, reading_tables, told_by_tables

# The exit codes.
DONE = 0
BAD_INPUT = 2
AT_LIMIT = 3

_MOST_SHAPES = 200
_SECONDS_BETWEEN_LINES = 0.1
# The stages whose every row is a whole equilibrium, and whose number of rows nobody knows beforehand.
_SEARCHES = ("fit", "best tolls")


class Console(Listener):
    """Prints text. The progress bar goes to standard error, if that is a terminal."""

    def __init__(self, gap: float = 1e-6) -> None:
        self.gap = gap
        self._bar: Any = None
        self._shown: set[str] = set()
        self._next_line = 0.0
        self._has_line = False

    def status(self, text: str) -> None:
        self._close_bar()
        if text.startswith(("Scenario", "Compiling")) or "scenarios" in text or sys.stderr.isatty():
            print(text, file=sys.stderr, flush=True)

    def compiling(self, seconds: float) -> None:
        if sys.stderr.isatty():
            print(COMPILING.format(seconds), end="\r", file=sys.stderr, flush=True)
        elif seconds >= self._next_line:
            super().compiling(seconds)
            self._next_line = seconds + 5
        self._has_line = sys.stderr.isatty()

    def warning(self, text: str) -> None:
        self._close_bar()
        print(f"Warning, while solving: {text}", file=sys.stderr, flush=True)

    def iteration(self, row: Iteration) -> None:
        if not sys.stderr.isatty():
            return
        if self._bar is None:
            from tqdm import tqdm

            # Some terminals report a size of zero, in which tqdm would draw nothing.
            columns, rows = shutil.get_terminal_size()
            layout = "{percentage:3.0f}% |{bar:20}| {elapsed} {desc}"
            self._bar = tqdm(
                total=100, bar_format=layout, ncols=columns or 80, nrows=rows or 24, leave=False, miniters=0
            )
        self._bar.set_description_str(
            f"{row.stage}, iteration {row.iteration}, gap {row.residuals.worst:.1e}", refresh=False
        )
        self._bar.update(percent_done(row, self.gap) - self._bar.n)

    def show_reading(self, reading: Mapping[str, Any]) -> None:
        """Print how the roads were read as tables, in place of the notes that say the same."""
        self._shown = told_by_tables(reading)
        print(Reading(**reading).headline, end="\n\n")
        for table in reading_tables(reading):
            widths = [max(map(len, column)) for column in zip(*table)]
            for row in table:
                print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
            print()

    def finish(self, summary: Mapping[str, Any], text: str, findings: Sequence[Finding] = (), crs: Any = None) -> None:
        """Report a command that ran to its end."""
        self._close_bar()
        notes = [finding.message for finding in findings if finding.severity == "note"]
        if notes := [note for note in notes if note not in self._shown]:
            print("Chosen and assumed:", *(f"  {note}" for note in notes), sep="\n", flush=True)
        self._print_problems(findings)
        print(text)

    def fail(self, findings: Sequence[Finding], crs: Any = None) -> None:
        """Report a command that could not run."""
        self._close_bar()
        self._print_problems(findings)

    def _print_problems(self, findings: Sequence[Finding]) -> None:
        for severity in ("warning", "error"):
            for finding in findings:
                if finding.severity == severity:
                    print(f"{severity.capitalize()}: {finding.message}", file=sys.stderr, flush=True)

    def _close_bar(self) -> None:
        if self._has_line:
            print(file=sys.stderr)
            self._has_line = False
        if self._bar is not None:
            self._bar.close()
            self._bar = None


class JsonConsole(Console):
    """Prints one JSON object per line, each with its `event`: status, iteration, warning, then result or error."""

    _last_line = 0.0

    def show_reading(self, reading: Mapping[str, Any]) -> None:
        """Show nothing, as the summary already holds how the roads were read."""

    def status(self, text: str) -> None:
        _emit({"event": "status", "message": text})

    def compiling(self, seconds: float) -> None:
        self.status(COMPILING.format(seconds))

    def warning(self, text: str) -> None:
        _emit({"event": "warning", "message": text})

    def iteration(self, row: Iteration) -> None:
        if row.iteration <= 200 or time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            details = {
                "stage": row.stage,
                "iteration": row.iteration,
                "seconds": row.seconds,
                "percent": percent_done(row, self.gap),
                "is_search": row.stage.startswith(_SEARCHES),
            }
            _emit({"event": "iteration", **details, **row.residuals._asdict()})

    def finish(self, summary: Mapping[str, Any], text: str, findings: Sequence[Finding] = (), crs: Any = None) -> None:
        self._print_problems([finding for finding in findings if finding.severity == "error"])
        _emit({"event": "result", **summary, **_located(findings, crs)})

    def fail(self, findings: Sequence[Finding], crs: Any = None) -> None:
        super().fail(findings)
        message = "\n".join(finding.message for finding in findings if finding.severity == "error")
        _emit({"event": "error", "message": message, **_located(findings, crs)})


def percent_done(row: Iteration, gap: float) -> float:
    """Return how many of the wanted digits the worst residual has reached. In a search, that is no measure."""
    if row.stage.startswith(_SEARCHES):
        return 0.0
    share = math.log(max(row.residuals.worst, TINY)) / math.log(min(gap, 0.5))
    return 100 * min(max(share, 0.0), 1.0)


def _located(findings: Sequence[Finding], crs: Any) -> dict[str, Any]:
    """Return the warnings and errors, each with the first features that it concerns and their bounding boxes."""
    problems = [
        {
            "severity": finding.severity,
            "message": finding.message,
            "layer": finding.layer,
            "ids": [str(feature) for feature in finding.ids[:_MOST_SHAPES]],
            "boxes": [
                None if shape is None else shapely.bounds(shape).tolist() for shape in finding.shapes[:_MOST_SHAPES]
            ],
        }
        for finding in findings
        if finding.severity != "note"
    ]
    return {"problems": problems, "problems_crs": crs.to_wkt() if crs and problems else None}


def _emit(event: Mapping[str, Any]) -> None:
    """Print an event as one line of JSON, which has no infinity and no NaN."""
    finite = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in event.items()
    }
    print(json.dumps(finite), flush=True)
