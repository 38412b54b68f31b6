"""Fitted values as the options and inputs of a job. Scaling and gateways are left to that job, as they were before."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.fit.ranges import Spreads
from ...analysis.fit.totals import TotalsUnknowns, Values, are_same
from ...io.class_matrices import matrix_cells
from ...io.od import od_table
from ...model.arrays import Array
from ...model.trip_ends import Sum
from ...model.user_class import UserClass
from ...prepare.demand.classes import ClassRow
from ...prepare.demand.factors import factor_columns
from ...prepare.study import Study
from ...spec.fields.sums import write_sum
from ...spec.job import Job
from ...spec.job.fitted import OWN_TABLE

_ENDS = ("productions", "attractions")


@dataclass
class Changes:
    """What a fit changes in its job.

    Attributes
    ----------
    tables : those that the result must hold for the job
    rows, spreads : each value's name, start and end, and how well it is known
    """

    options: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    rows: list[tuple[str, float, float]] = field(default_factory=list)
    spreads: Spreads | None = None

    @property
    def values(self) -> pd.DataFrame:
        """The rows as a table, with each value's 95% range from `low` to `high`.

        A value is `settled` if the counts have at least halved its spread.
        """
        table = pd.DataFrame(self.rows, columns=["value", "start", "fitted"]).astype({"start": float, "fitted": float})
        before, after = self.spreads or np.full((2, len(table)), np.nan)
        ends = table["fitted"].to_numpy() * np.exp(np.outer([-1.96, 1.96], after))
        return table.assign(low=ends.min(axis=0), high=ends.max(axis=0), settled=after <= before / 2)


def _weight_rows(group: str, start: Sequence[Sum], fitted: Sequence[Sum]) -> list[tuple[str, float, float]]:
    """Return the label, the start and the fitted value of each weight in a class's productions and attractions."""
    rows: list[tuple[str, float, float]] = []
    ends = ["trip ends"] if are_same(*start) else _ENDS
    for end, before, after in zip(ends, start, fitted):
        whose = f"{end} of {group}" if group else end
        labels = [f"weight of {name} in {whose}" for name in before.fields] or [f"factor on {whose}"]
        rows += zip(labels, before.weights.tolist(), after.weights.tolist())
    return rows


def _table_of_factors(study: Study, factors: dict[str, list[float]]) -> dict[str, Any]:
    """Return these columns of factors as a job file's table, with a row for each zone."""
    zones = study.inner_zones
    zone_ids = study.placed_zones.layer.ids[:zones].tolist()
    return {"columns": ["zone_id", *factors], "rows": [list(row) for row in zip(zone_ids, *factors.values())]}


def totals_changes(job: Job, study: Study, unknowns: TotalsUnknowns, values: Values) -> Changes:
    """Return sums with their new weights, and a table of factors on each zone's sums if any is not 1."""
    changes = Changes()
    first = unknowns.first
    values = _balanced(unknowns, values)
    # The new cells of each class. The class without a name stands for the run, and its values are options.
    cells: dict[str, dict[str, Any]] = {given.row.name: {} for given in study.given_classes}

    def settings_of(class_name: str) -> dict[str, Any]:
        return cells[class_name] if class_name else changes.options

    class_names = [given.row.name for given in study.given_classes if given.totals is not None]
    for name, before, after in zip(class_names, first.gammas, values.gammas):
        settings_of(name)["gamma"] = _rounded(after)
        changes.rows.append((f"γ of {name}" if name else "γ", before, after))
    for name, label in (("outside_gamma", "γ of outside trips"), ("through_share", "share of through traffic")):
        if getattr(first, name):
            changes.options[name] = _rounded(getattr(values, name))
            changes.rows.append((label, getattr(first, name), getattr(values, name)))

    factors = {}
    has_typed_totals = isinstance(job.inputs.get("totals"), dict)
    for group, sums in values.sums.items():
        ends = zip(_ENDS, factor_columns(group), first.sums[group], sums, values.factors[group])
        for end, column, start, fitted, by_zone in ends:
            # The sums of a matrix have no field to weigh, and totals that were typed stay as they were typed.
            if not fitted.fields or (has_typed_totals and start.weights.tolist() == [1]):
                by_zone = by_zone * fitted.weights[0]
            else:
                settings_of(group)[end] = write_sum(dict(zip(fitted.fields, fitted.weights)))
            factors[column] = list(map(_rounded, by_zone))
        changes.rows += _weight_rows(group, first.sums[group], sums)
    if any(factor != 1 for column in factors.values() for factor in column):
        changes.inputs["zone_factors"] = _table_of_factors(study, factors)
    return _with_classes(changes, job, study, cells)


def _balanced(unknowns: TotalsUnknowns, values: Values) -> Values:
    """Return the values with productions and attractions at sizes that balance.

    No count can tell the size of a sum that is scaled to the other, so it gets the size that needs no scaling.
    """
    sums = dict(values.sums)
    for purpose, factors in zip(unknowns.purposes, unknowns.balancing(values)):
        pair = values.sums[purpose.group]
        if not are_same(*pair):
            productions, attractions = (
                weighted_sum._replace(weights=weighted_sum.weights * by) for weighted_sum, by in zip(pair, factors)
            )
            sums[purpose.group] = productions, attractions
    return values._replace(sums=sums)


def matrix_changes(job: Job, study: Study, classes: Sequence[UserClass]) -> Changes:
    """Return each fitted matrix as a table of the result. `classes` are the model's, with their fitted matrices."""
    changes = Changes(options={"matrix_name": None})
    class_cells: dict[str, dict[str, Any]] = {}
    for before, after in zip(study.classes, classes):
        fitted_trips = after.demand.given_trips
        if before.trips is None or fitted_trips is None:
            continue
        name = before.row.name
        table = f"fitted_trips_{len(class_cells) + 1}" if name else "fitted_trips"
        changes.tables[table] = _as_given(fitted_trips, before.row, study)
        if name:
            class_cells[name] = {"trips": OWN_TABLE + table}
        else:
            changes.inputs["trips"] = OWN_TABLE + table
        start, fitted = (after.vehicle.occupancy * float(trips.sum()) for trips in (before.trips, fitted_trips))
        changes.rows.append((f"trips of {name}" if name else "trips", start, fitted))

    if "zones" not in job.inputs and "totals" not in job.inputs:
        # A zone without trips would otherwise go, and with it the rule that no traffic passes through it.
        zone_ids = study.placed_zones.layer.ids
        diagonal = pd.DataFrame({"origin": zone_ids, "destination": zone_ids, "trips": 0.0})
        for table, pairs in changes.tables.items():
            with_every_zone = pd.concat([pairs, diagonal], ignore_index=True)
            changes.tables[table] = with_every_zone.drop_duplicates(["origin", "destination"])
    return _with_classes(changes, job, study, class_cells)


def _as_given(trips: Array, row: ClassRow, study: Study) -> pd.DataFrame:
    """Return a class's matrix as a long table, before the scaling that the job will apply to it again."""
    unscaled = trips / row.options.demand_scale
    return od_table(study.placed_zones.layer.ids, {"trips": unscaled}, unscaled > 0)


def _with_classes(changes: Changes, job: Job, study: Study, new_cells: dict[str, dict[str, Any]]) -> Changes:
    """Add the job's table of user classes, with these new cells by the name of their class."""
    if "user_classes" not in job.inputs:
        return changes
    matrix_by_row = matrix_cells(job.inputs, job.options)
    trips_by_name = {travellers.row.name: travellers.trips for travellers in study.given_classes}
    table_rows = []
    for position, row in enumerate(study.class_rows):
        cells = {**row.cells, "trips": matrix_by_row.get(position), **new_cells.get(row.name, {})}
        if isinstance(cells["trips"], pd.DataFrame):
            # A job file cannot hold a matrix that has come from Python.
            table = f"given_trips_{position + 1}"
            trips = trips_by_name.get(row.name)
            changes.tables[table] = cells["trips"] if trips is None else _as_given(trips, row, study)
            cells["trips"] = OWN_TABLE + table
        table_rows.append(cells)
    columns = list(dict.fromkeys(name for cells in table_rows for name, cell in cells.items() if cell is not None))
    rows = [[cells.get(name) for name in columns] for cells in table_rows]
    changes.inputs["user_classes"] = {"columns": columns, "rows": rows}
    return changes


def _rounded(value: float | np.floating[Any]) -> float:
    return float(f"{value:.7g}")
