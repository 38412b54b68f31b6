"""The sweep command: one job over a grid of options, into one table.

Each finished scenario is appended to a journal beside the table, under a hash of the inputs and its
options. A sweep that is run again takes from the journal whatever has not changed, and replaces the table
unasked only if no row is lost by that.
"""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...io.export import write_table
from ...io.result import check_extension
from ...io.source import Source
from ...prepare.demand.classes import read_classes
from ...prepare.inputs.layer import Layer
from ...spec.job import Job
from ...spec.messages.problems import Findings, InputError
from ...spec.options import OPTIONS, Options, make_options
from ...spec.options.option import as_items, option_name
from ...spec.summary.columns import share_of
from ...spec.summary.figures import HEADLINES
from ...spec.system.atomic import check_writable, replacing
from ...spec.version import VERSION
from ..execute import execute
from ..listener import Listener
from ..setup.base_job import base_of
from ..setup.checks import check_roles
from ..setup.inputs import read_inputs
from ..setup.jobs import input_files
from ..solving.calibration import Calibration
from ..stages import calibrate_base
from .journal import Journal
from .pools import on_dask, on_processes

_MOST_SCENARIOS = 100_000
_COLUMNS = ("iterations", "route_gap", "trip_gap", *HEADLINES, "untolled_total_travel_time", "solve_seconds")
_READING_OPTIONS = ("encoding", "matrix_name", "matrix_mapping")
_OF_BEHAVIOUR = ("mean_trip_time", "gamma", "outside_gamma", "mode_sensitivity", "occupancy", "keep_cars")


def sweep(
    job: Job,
    vary: Mapping[str, Sequence[Any]],
    output: str | os.PathLike[str] | None = None,
    processes: int | None = None,
    dask: str | None = None,
    overwrite: bool = False,
    listener: Listener | None = None,
) -> pd.DataFrame:
    """Run every combination of the values in `vary`, and return a row for each. A failed one has its `error`."""
    listener = listener or Listener()
    grid = _grid(job, vary)
    if any(values.get("fit", job.options.fit) != "none" for values in grid):
        raise InputError("A sweep would fit each scenario anew, and hide their differences. Sweep the fitted job.")
    findings = Findings()
    sources = read_inputs(job, findings)
    findings.raise_errors()
    loaded_job = replace(job, inputs=sources)
    keys = _keys(loaded_job, grid)

    path = Path(output) if output else None
    journal = None
    rows: dict[str, dict[str, Any]] = {}
    if path:
        check_extension(path, ".csv", ".xlsx")
        journal = Journal(path)
        overwrite = overwrite or journal.table_holds_only(keys)
        check_writable(path, overwrite, input_files(job))
        rows = {key: row for key, row in journal.rows.items() if row["status"] != "failed"}

    calibrations = _Calibrations(loaded_job, listener)
    waiting = {key: values for key, values in zip(keys, grid) if key not in rows}
    tasks = {}
    for key, values in waiting.items():
        calibration = calibrations.for_scenario(values)
        if isinstance(calibration, InputError):
            rows[key] = _failed(str(calibration))
        else:
            tasks[key] = job.command, _options_of(job, values), calibration
    listener.status(f"{len(grid)} scenarios, {len(grid) - len(waiting)} of them done already")

    if dask:
        outcomes = on_dask(run_scenario, sources, tasks, dask)
    else:
        outcomes = on_processes(run_scenario, sources, tasks, processes)
    try:
        with contextlib.closing(outcomes):
            for key, outcome in outcomes:
                rows[key] = outcome if isinstance(outcome, dict) else _failed(f"The worker failed: {outcome!r}")
                if journal:
                    journal.add_row(key, rows[key])
                listener.status(f"Scenario {keys.index(key) + 1} of {len(grid)}: {rows[key]['status']}")
    finally:
        # A sweep that is interrupted still writes the rows that it has.
        table = _table(grid, [rows.get(key, {"status": "not run"}) for key in keys])
        finished = [key for key in keys if key in rows]
        if path and journal and finished:
            with replacing(path, overwrite) as partial:
                write_table(partial, table)
                journal.add_table(partial, finished)
    return table


def _keys(job: Job, grid: list[dict[str, Any]]) -> list[str]:
    """Return a hash of each scenario's inputs and options. The job's inputs have been read."""
    stamp = _fingerprint(job.command, job.inputs)
    # A fault in the table of classes is reported by each scenario's own run.
    with contextlib.suppress(InputError):
        if _has_targets(job):
            # An earlier release calibrated each scenario for itself, so its rows must not be taken over.
            stamp += " calibrated once"
    texts = [json.dumps([stamp, {**job.options.changed(), **values}], sort_keys=True) for values in grid]
    return [hashlib.sha256(text.encode()).hexdigest() for text in texts]


def _failed(reason: str) -> dict[str, Any]:
    return {"status": "failed", "error": reason}


def _table(grid: list[dict[str, Any]], rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Return each scenario's number, values and outcome. A figure that no scenario has gets no column."""
    records = [{"scenario": number, **row, **values} for number, (row, values) in enumerate(zip(rows, grid), 1)]
    table = pd.DataFrame(records).dropna(axis=1, how="all").map(_as_typed)
    shares = [name for name in table if name.startswith(share_of(""))]
    figures = [name for name in (*_COLUMNS, *shares) if name in table]
    names = ["scenario", *grid[0], "status", *figures, "warnings", "error"]
    return table.reindex(columns=list(dict.fromkeys(names)))


def _options_of(job: Job, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return one scenario's options. A γ that is varied takes the place of the job's target."""
    without_target = {"mean_trip_time": None} if "gamma" in values else {}
    return {**job.options.changed(), **without_target, **values}


def _has_targets(job: Job) -> bool:
    """Return whether a job, whose inputs have been read, may look for a γ, or for its modes' constants."""
    table = Layer(job.inputs["user_classes"], "user_classes", Findings()) if "user_classes" in job.inputs else None
    has_mean_time = any(row.options.mean_trip_time for row in read_classes(table, job.options))
    return has_mean_time or bool({"observed", "modes"} & set(job.inputs))


class _Calibrations:
    """Calibrates the base once for each target. A scenario that did so itself would be bent back to that target."""

    def __init__(self, job: Job, listener: Listener) -> None:
        self._job = job
        self._listener = listener
        self._found: dict[tuple[Any, ...], Calibration | InputError | None] = {}

    def for_scenario(self, values: Mapping[str, Any]) -> Calibration | InputError | None:
        """Return a scenario's calibration, or why there is none, or None if it is to use its own values."""
        if "observed" in self._job.inputs and "gamma" in values:
            return Calibration({"": values["gamma"]})
        of_behaviour = {name: values[name] for name in _OF_BEHAVIOUR if name in values}
        key = tuple(of_behaviour.values())
        if key not in self._found:
            try:
                self._found[key] = self._calibrate(make_options(_options_of(self._job, of_behaviour)))
            except InputError as error:
                self._found[key] = error
        return self._found[key]

    def _calibrate(self, options: Options) -> Calibration | None:
        base = base_of(replace(self._job, options=replace(options, desire_lines=0, od="none")))
        if not _has_targets(base):
            return None
        self._listener.status("Calibrating the base, once for all scenarios")
        findings = Findings()
        check_roles(base)
        calibration, result = calibrate_base(base, Listener(), findings)
        summary = result.summary
        for warning in (text for text in findings.messages("warning") if " calibrated " in text):
            self._listener.warning(warning)
        if not summary["converged"]:
            raise InputError(f"Calibrating the base stopped at the {summary['stop_reason']}, so there is no γ.")
        return calibration


def run_scenario(
    sources: Mapping[str, Source], task: tuple[str, dict[str, Any], Calibration | None], threads: int | None
) -> dict[str, Any]:
    """Return one scenario's row. It reads no file, so a worker needs no shared folder."""
    command, values, calibration = task
    try:
        options = make_options(values)
        options = replace(options, threads=options.threads or threads, desire_lines=0)
        summary = execute(Job(command, sources, options), calibration=calibration).summary
    except InputError as error:
        return _failed(str(error))
    status = "converged" if summary["converged"] else "not converged"
    return {
        "status": status,
        **{name: summary.get(name) for name in _COLUMNS},
        **{share_of(mode["name"]): summary[share_of(mode["name"])] for mode in summary.get("modes", [])},
        "warnings": " ".join(summary["warnings"]) or None,
    }


def _grid(job: Job, vary: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Return every combination of the values, each as options by name."""
    if job.command not in ("solve", "assign"):
        raise InputError(f"A sweep needs a solve or assign job, not {job.command}.")
    if not vary:
        raise InputError("Say what to vary, as in --vary demand_scale=1,1.1,1.2.")
    axes = {}
    count = 1
    for given, values in vary.items():
        name = option_name(given)
        if name not in OPTIONS:
            # This raises the usual error for an unknown option.
            make_options({name: None})
        if name in _READING_OPTIONS:
            raise InputError(f"{name} cannot vary in a sweep.")
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"Give a list of values for {name}.")
        try:
            axes[name] = [OPTIONS[name].read(value) for value in values]
        except ValueError as error:
            raise InputError(f"--vary {name} {error}.") from None
        count *= len(values)
    if count > _MOST_SCENARIOS:
        raise InputError(f"The grid has {count:,} scenarios, and the limit is {_MOST_SCENARIOS:,}.")
    return [dict(zip(axes, values)) for values in itertools.product(*axes.values())]


def _as_typed(value: Any) -> Any:
    """Return a list of roads as it is typed in --vary, and any other value as it is."""
    return "+".join(as_items(value)) if isinstance(value, (dict, tuple)) else value


def _fingerprint(command: str, sources: Mapping[str, Source]) -> str:
    digest = hashlib.sha256(f"{VERSION} {command}".encode())
    for role, source in sorted(sources.items()):
        for part in (source, *source.companions.values()):
            frame = part.frame.to_wkb(hex=True) if hasattr(part.frame, "to_wkb") else part.frame
            traits = (
                role,
                list(frame.columns),
                str(getattr(part.frame, "crs", "")),
                str(part.crs),
                part.header,
            )
            as_text = {name: str for name in frame if frame[name].dtype == object}
            row_hashes = pd.util.hash_pandas_object(frame.astype(as_text)).to_numpy()
            digest.update(repr(traits).encode() + row_hashes.tobytes())
    return digest.hexdigest()
