"""Adding, editing and removing a scenario's changes. Each function returns a new scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...core.spec.messages.problems import InputError
from ..common import tr
from .drawn import CORDON, NEW_ROAD, DrawnChange
from .scenario import Scenario


def with_drawn(scenario: Scenario, change: DrawnChange) -> Scenario:
    """Return the scenario with this change, in place of any earlier form of it."""
    by_key = {drawn.key: drawn for drawn in scenario.drawn}
    by_key[change.key] = change
    return replace(scenario, drawn=list(by_key.values()))


def with_typed_change(scenario: Scenario, draft: DrawnChange, typed: Mapping[str, Any]) -> Scenario:
    """Return the scenario with a drawn change and the values that were typed for it. Raises InputError."""
    values = {name.removeprefix("+"): value for name, value in typed.items() if name != "name"}
    change = replace(draft, name=typed.get("name", ""), values={} if draft.kind == CORDON else values)
    others = {other.name for other in scenario.drawn if other.kind == NEW_ROAD and other.key != change.key}
    if change.kind == NEW_ROAD and (not change.name or change.name in others):
        raise InputError(tr("Give each new road a name of its own."))
    if change.kind == NEW_ROAD and not change.like and not {"speed", "capacity"} <= set(values):
        raise InputError(tr("Type its speed and its capacity, or choose a road for it to be like."))
    if change.kind != NEW_ROAD and not values and not (change.kind == CORDON and "tolls" in scenario.options):
        raise InputError(tr("Type what is to change."))
    if change.kind != CORDON:
        return with_drawn(scenario, change)
    options = {name: value for name, value in scenario.options.items() if name not in ("cordon_toll", "value_of_time")}
    return replace(with_drawn(scenario, change), options={**options, **values})


def without(scenario: Scenario, changes: Sequence[Any]) -> Scenario:
    """Return the scenario without these changes to roads, drawn changes, and options that are given by name."""
    drawn = [change for change in scenario.drawn if change not in changes]
    has_cordon = "cordon" in scenario.sources or any(change.kind == CORDON for change in drawn)
    unset = [*changes, *(() if has_cordon else ("cordon_toll",))]
    return replace(
        scenario,
        roads=[change for change in scenario.roads if change not in changes],
        drawn=drawn,
        options={name: value for name, value in scenario.options.items() if name not in unset},
    )
