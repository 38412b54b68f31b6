"""Fitting a job to its counts, and saying how far that has moved it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable, cast

import numpy as np
import pandas as pd

from ..analysis.count_fit import rmse_percent
from ..analysis.fit.matrix import MatrixUnknowns
from ..analysis.fit.search import Search
from ..analysis.fit.totals import Purpose, TotalsUnknowns, Values
from ..equilibrium.context import Context
from ..equilibrium.monitor import Iteration, Monitor
from ..equilibrium.sensitivity import GAP_FOR_TRIPS, Trials
from ..equilibrium.solve import Model
from ..io.result import Result
from ..model.arrays import Array
from ..model.counts import Counts
from ..model.trip_ends import INSIDE
from ..model.workers import Workers
from ..prepare.study import Study
from ..spec.changes import changes_seen_by_a_fit
from ..spec.job import Job
from ..spec.options import Options
from ..spec.problems import Findings, InputError, counted
from .counts import both_errors, held_out_of
from .fitted_values import Changes, matrix_changes, totals_changes
from .model import model_of
from .refusals import explain_overflow

_COUNTS_PER_UNKNOWN = 5


@dataclass
class Fit:
    """What a fit has found. `trips` and `figures` are those at the start, and `trials` has each one's errors."""

    changes: Changes
    trips: Array
    figures: dict[str, Any]
    trials: pd.DataFrame
    seconds: float
    stop_reason: str
    findings: Findings

    @property
    def fitted(self) -> dict[str, Any]:
        """What the fitted job changes."""
        return {"options": {**self.changes.options, "fit": "none"}, "inputs": self.changes.inputs}

    def complete(self, result: Result) -> None:
        """Add the fit to the result of the fitted job."""
        start, now, summary = self.trips, result.matrix().to_numpy(), result.summary
        totals = [np.concatenate([each.sum(axis=1), each.sum(axis=0)]) for each in (start, now)]
        result.tables["zones"]["start_productions"], result.tables["zones"]["start_attractions"] = np.split(
            totals[0], 2
        )
        result.tables.update(self.changes.tables, fit_values=self.changes.values, fit_trials=self.trials)
        summary.update(
            {f"start_{name}": value for name, value in self.figures.items()},
            totals_moved_percent=float(100 * np.abs(totals[1] - totals[0]).sum() / totals[0].sum()),
            cells_moved_percent=float(100 * np.abs(now - start).sum() / start.sum()),
            fitted=self.fitted,
            fit_seconds=self.seconds,
        )
        if self.stop_reason:
            summary.update(converged=False, stop_reason=self.stop_reason)


def fit_job(job: Job, study: Study, progress: Callable[[Iteration], None]) -> Fit:
    """Fit the job's demand to the counts that are not held out. `progress` hears of each trial."""
    options, model, findings, rows = job.options, model_of(study), Findings(), []
    counts = cast(Counts, study.counts)
    is_held = held_out_of(study, counts, options)
    seen = counts.only(~is_held)
    if not seen.observed.any():
        raise InputError("There is no count above 0 to fit to. Check the counts, and --holdout.")
    unknowns = MatrixUnknowns(model.classes) if options.fit == "matrix" else _totals_unknowns(study, model, options)
    _doubt_counts(len(seen.observed), unknowns, study, options, findings)
    monitor = Monitor(options, progress)

    def report(flow: Array) -> None:
        rows.append(both_errors(counts.modelled(flow), counts.observed, is_held))
        solves.report(f"fit (RMSE {rows[-1]['fit_rmse_percent']:.1f}%)")

    with Workers(options.threads or 0, options.max_seconds) as workers:
        solves = Trials(Context(options, workers, monitor), "fit", GAP_FOR_TRIPS)
        try:
            search = Search(model, seen, solves, report)
            start, modelled = search.last, counts.modelled(search.last.flow)
            trips = np.sum([own.trips for own in start.classes], axis=0)
            figures = {"total_trips": start.total_trips, "mean_trip_time": start.mean_trip_time}
            figures["rmse_percent"] = rmse_percent(modelled, counts.observed) or 0.0
            if is_held.any():
                figures["holdout_rmse_percent"] = rmse_percent(modelled[is_held], counts.observed[is_held]) or 0.0
            _doubt_period(float(modelled.sum() / counts.observed.sum()), findings)
            point = search.run(unknowns, np.zeros(unknowns.size))
            if isinstance(unknowns, TotalsUnknowns) and options.fit == "totals":
                point = search.run(unknowns, np.concatenate([point, np.zeros(unknowns.of_zones)]))
        except OverflowError:
            raise explain_overflow(study, model, findings) from None
    stopped = "time limit" if solves.is_late else ""
    if isinstance(unknowns, TotalsUnknowns):
        changes = totals_changes(job, study, unknowns, unknowns.values(point))
    else:
        changes = matrix_changes(job, study, unknowns.classes(point))
    _comment(changes, len(seen.observed), len(rows), stopped, job, findings)
    trials = pd.DataFrame(rows, columns=["fit_rmse_percent", "holdout_rmse_percent"], dtype=float)
    trials.insert(0, "trial", trials.index + 1)
    return Fit(changes, trips, figures, trials, monitor.seconds, stopped, findings)


def _totals_unknowns(study: Study, model: Model, options: Options) -> TotalsUnknowns:
    purposes, sums, factors, gateways = [], {}, {}, study.gateways
    for whole in study.given_classes:
        if whole.totals is not None and whole.sums is not None:
            parts = {each.part or INSIDE: at for at, each in enumerate(study.classes) if (each.whole or each) is whole}
            own = whole.row.options
            purposes.append(Purpose(whole.row.group, own.demand_scale, own.gamma, whole.totals > 0, parts))
            sums[whole.row.group] = whole.sums
            factors[whole.row.group] = whole.factors * np.ones((2, len(whole.sums[0].total)))
    is_one_share = gateways.through_share is not None and (gateways.through_share == options.through_share).all()
    first = Values(
        sums,
        factors,
        np.array([each.gamma for each in purposes]),
        options.outside_gamma,
        options.through_share if is_one_share else None,
    )
    return TotalsUnknowns(model.classes, purposes, first, gateways, options.balance)


def _doubt_counts(
    count: int, unknowns: MatrixUnknowns | TotalsUnknowns, study: Study, options: Options, findings: Findings
) -> None:
    needed = zones = len(study.network.zone_node) - study.gateways.size
    what = counted(zones, "zone")
    if isinstance(unknowns, TotalsUnknowns) and options.fit == "model":
        first = unknowns.first
        free = unknowns.of_model - (not first.outside_gamma) - (not first.through_share)
        needed, what = _COUNTS_PER_UNKNOWN * free, counted(free, "value")
    if count < needed:
        findings.warn(
            f"There are too few counts for --fit {options.fit}: {count:,} for {what}, where {needed:,} would be the "
            "least. Many other answers would meet them as well, and this one leans on the starting values.",
            "counts",
        )


def _doubt_period(ratio: float, findings: Findings) -> None:
    if not 1 / 3 < ratio < 3:
        findings.warn(
            f"Before the fit, the modelled flows were {ratio:.2g} times the counts. Check that both are for the same "
            "period (--count-scale), and that traffic from outside has its --gateways.",
            "counts",
        )


def _comment(changes: Changes, seen: int, trials: int, stopped: str, job: Job, findings: Findings) -> None:
    options = job.options
    findings.note(f"Fitted to {counted(seen, 'count')} in {counted(trials, 'trial')} (--fit {options.fit}).")
    for row in changes.values.itertuples():
        findings.note(f"Fitted {row.value}: {row.fitted:.6g}, from {row.start:.6g}.")
    if stopped:
        findings.warn(f"The fit stopped at the {stopped}. Its values are the best so far.")
    if not options.holdout:
        findings.note("The error is that on the very counts that were fitted. --holdout gives one on unseen counts.")
    if seen_changes := changes_seen_by_a_fit(job.inputs, options):
        findings.warn(
            f"The fit was made on a changed network ({', '.join(seen_changes)}). Counts are of the roads as they are: "
            "fit there, and give the changes to the fitted job."
        )
    if options.new_tolls != "none":
        findings.warn(
            "The fit did not see the new tolls, which it takes for a proposal, but the errors in the result are with "
            "them. Tolls that were charged when the counts were made belong in the toll field, with --toll-factor."
        )
    ratio = changes.values["fitted"] / changes.values["start"]
    if (far := changes.values["value"][(ratio > 5) | (ratio < 0.2)]).size:
        findings.warn(
            f"The fit has changed {', '.join(far)} by more than five times. It may be making up for another fault."
        )
