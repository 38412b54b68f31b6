"""Fitting a job to its counts, and saying how far that has moved it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable, cast

import numpy as np
import pandas as pd

from ...analysis.count_errors import rmse_percent
from ...analysis.fit.gauss_newton import fit_model
from ...analysis.fit.matrix import MatrixUnknowns
from ...analysis.fit.ranges import spreads_of_total_trips, spreads_of_values
from ...analysis.fit.search import Search
from ...analysis.fit.totals import Purpose, TotalsUnknowns, Values
from ...equilibrium.answer import Model
from ...equilibrium.context import Context
from ...equilibrium.monitor import Iteration, Monitor
from ...equilibrium.sensitivity import GAP_FOR_TRIPS, Trials
from ...io.result import Result
from ...model.arrays import Array
from ...model.counts import Counts
from ...model.trip_ends import INSIDE
from ...model.workers import Workers
from ...prepare.counts.fitted import fitted_table
from ...prepare.study import Study
from ...spec.job import Job
from ...spec.messages.problems import Findings, InputError
from ...spec.options import Options
from ..reporting.counts import both_errors, held_out_of
from ..setup.model import model_of
from ..setup.modes import solver_of
from ..solving.refusals import explain_overflow
from .comments import comment_on_fit, doubt_number_of_counts, doubt_period, judge_counts
from .fitted_values import Changes, matrix_changes, totals_changes

# Its derivatives come from larger steps than those of the other fits, so its trials may be less exact.
_GAP_FOR_MODEL = 1e-7


@dataclass
class Fit:
    """What a fit has found.

    Attributes
    ----------
    trips, figures : those at the start
    fitted_cars : if the fit has seen only the cars of a job with modes, their fitted trips
    trials : each one's errors
    distrusted : the ids of the counts that it took to be wrong
    """

    changes: Changes
    trips: Array
    figures: dict[str, Any]
    trials: pd.DataFrame
    distrusted: list[str]
    seconds: float
    stop_reason: str
    findings: Findings
    fitted_cars: Array | None = None

    @property
    def fitted(self) -> dict[str, Any]:
        """What the fitted job changes."""
        return {"options": {**self.changes.options, "fit": "none"}, "inputs": self.changes.inputs}

    def complete(self, result: Result) -> None:
        """Add the fit to the result of the fitted job."""
        start = self.trips
        now = result.matrix().to_numpy() if self.fitted_cars is None else self.fitted_cars
        summary = result.summary
        totals = [np.concatenate([matrix.sum(axis=1), matrix.sum(axis=0)]) for matrix in (start, now)]
        result.tables["zones"]["start_productions"], result.tables["zones"]["start_attractions"] = np.split(
            totals[0], 2
        )
        result.tables.update(self.changes.tables, fit_values=self.changes.values, fit_trials=self.trials)
        result.tables["counts"]["distrusted"] = result.tables["counts"]["count_id"].isin(self.distrusted)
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
    options = job.options
    model = model_of(study)
    findings = Findings()
    rows = []
    counts = cast(Counts, study.counts)
    is_held = held_out_of(study, counts, options)
    if is_held.all():
        raise InputError("--holdout leaves no count to fit to. Lower it, or give more counts.")
    seen = counts.only(~is_held)
    unknowns = MatrixUnknowns(model.classes) if options.fit == "matrix" else _totals_unknowns(study, model, options)
    doubt_number_of_counts(len(seen.observed), unknowns, study, options, findings)
    monitor = Monitor(options, progress)

    def report(flows: Sequence[Array]) -> None:
        rows.append(both_errors(counts.modelled(flows), counts.observed, is_held))
        solves.report(f"fit (RMSE {rows[-1]['fit_rmse_percent']:.1f}%)")

    with Workers(options.threads or 0, options.max_seconds) as workers:
        gap = _GAP_FOR_MODEL if options.fit == "model" else GAP_FOR_TRIPS
        solves = Trials(Context(options, workers, monitor), "fit", gap)
        try:
            search = Search(model, seen, solves, report, solver_of(study))
            trips = np.sum([class_result.people for class_result in search.last.classes], axis=0)
            figures = _start_figures(search, counts, is_held)
            doubt_period(seen.modelled(search.flows), seen.observed, findings)
            search.find_level(unknowns)
            if isinstance(unknowns, TotalsUnknowns):
                changes = _fit_totals(search, unknowns, job, study)
            else:
                changes = _fit_matrices(search, unknowns, job, study)
        except OverflowError:
            raise explain_overflow(study, model, findings) from None

    changes.inputs["fitted_counts"] = fitted_table(seen, study.edges, study.fitted_roads)
    fitted_cars = np.sum([flows.trips for flows in search.last.classes], axis=0) if study.keeps_cars else None
    if "modes" in job.inputs:
        # Without this, a fitted job with modes is taken to have been fitted in car trips.
        changes.options["keep_cars"] = not study.modes
    stopped = "time limit" if solves.is_late else ""
    comment_on_fit(changes, len(seen.observed), len(rows), stopped, job, findings)
    trials = pd.DataFrame(rows, columns=["fit_rmse_percent", "holdout_rmse_percent"], dtype=float)
    trials.insert(0, "trial", trials.index + 1)
    distrusted = [] if stopped else judge_counts(search, study, options, findings)
    return Fit(changes, trips, figures, trials, distrusted, monitor.seconds, stopped, findings, fitted_cars)


def _start_figures(search: Search, counts: Counts, is_held: Array) -> dict[str, Any]:
    modelled = counts.modelled(search.flows)
    figures = {
        "total_trips": sum(float(class_flows.people.sum()) for class_flows in search.last.classes),
        "mean_trip_time": search.last.mean_trip_time,
        "rmse_percent": rmse_percent(modelled, counts.observed),
    }
    if is_held.any():
        figures["holdout_rmse_percent"] = rmse_percent(modelled[is_held], counts.observed[is_held])
    return figures


def _fit_totals(search: Search, unknowns: TotalsUnknowns, job: Job, study: Study) -> Changes:
    """Fit the model's values, and then any factors by zone. The search ends at the fitted equilibrium."""

    def changes_at(point: Array) -> Changes:
        return totals_changes(job, study, unknowns, unknowns.values(point))

    # Errors that the factors by zone may yet mend must not look like wrong counts.
    estimate = fit_model(search, unknowns, is_final=job.options.fit == "model")
    point = estimate.point
    if job.options.fit == "totals":
        point = search.run(unknowns, np.concatenate([point, np.zeros(unknowns.of_zones)]))
    if (classes := unknowns.classes(point)) is not None:
        search.modelled(classes)
    spreads = spreads_of_values(lambda other: changes_at(other).values["fitted"].to_numpy(), estimate)
    return replace(changes_at(point), spreads=spreads)


def _fit_matrices(search: Search, unknowns: MatrixUnknowns, job: Job, study: Study) -> Changes:
    """Fit the given matrices. The search ends at the fitted equilibrium."""
    point = search.run(unknowns, np.zeros(unknowns.size))
    classes = unknowns.classes(point)
    search.modelled(classes)
    spreads = None if search.trials.is_late else spreads_of_total_trips(search, unknowns, point)
    return replace(matrix_changes(job, study, classes), spreads=spreads)


def _totals_unknowns(study: Study, model: Model, options: Options) -> TotalsUnknowns:
    purposes = []
    sums = {}
    factors = {}
    gateways = study.gateways
    for whole in study.given_classes:
        if whole.totals is not None and whole.sums is not None:
            parts = {
                travellers.part or INSIDE: number
                for number, travellers in enumerate(study.classes)
                if travellers.purpose is whole
            }
            class_options = whole.row.options
            purposes.append(
                Purpose(whole.row.group, class_options.demand_scale, class_options.gamma, whole.totals > 0, parts)
            )
            sums[whole.row.group] = whole.sums
            factors[whole.row.group] = whole.factors * np.ones((2, len(whole.sums[0].total)))
    is_one_share = gateways.through_share is not None and (gateways.through_share == options.through_share).all()
    first = Values(
        sums,
        factors,
        np.array([purpose.gamma for purpose in purposes]),
        options.outside_gamma,
        options.through_share if is_one_share else None,
    )
    return TotalsUnknowns(model.classes, purposes, first, gateways, options.balance)
