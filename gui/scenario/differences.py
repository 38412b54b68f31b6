"""How a variant differs from another scenario, in words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...core.spec.messages.problems import listing
from ...core.spec.options import OPTIONS
from ...core.spec.options.modes import CHANGE_COLUMNS
from ..common import tr
from ..labels import choice_label, input_label, mode_labels
from .modes import rows_of
from .road_changes import RoadChange
from .scenario import Scenario
from .scenarios import Entry, Scenarios
from .table_cells import rows_in


def differences_in_words(scenarios: Scenarios, entry: Entry, other: Entry | None = None) -> list[str]:
    """Return a line for each kind of difference that has an effect, by default from the base."""
    other = other or scenarios.base
    scenario = scenarios.scenario(entry)
    base = scenarios.scenario(other)
    return [
        *_drawn_changes(scenario, base),
        *_inputs_and_options(scenario, scenarios.differences(entry, other)),
        *_tables(scenario, scenarios.settings_of(entry), scenarios.settings_of(other)),
        *_typed_demand(scenario, base),
        *_road_changes(scenario, base),
        *_turn_bans(scenario, base),
        *_undone_road_changes(scenario, base),
    ]


def _drawn_changes(scenario: Scenario, base: Scenario) -> Iterator[str]:
    for change in scenario.drawn:
        if change not in base.drawn and scenario.applies(change.kind):
            yield scenario.in_words(change)
    kept = {change.key for change in scenario.drawn}
    for change in base.drawn:
        if change.key not in kept:
            yield tr("Not here: {0}").format(base.in_words(change))


def _inputs_and_options(scenario: Scenario, keys: Iterable[str]) -> Iterator[str]:
    """Yield the scenario's value for each of the keys, such as ``option:gamma`` or ``source:zones``."""
    for key in keys:
        part, _, name = key.partition(":")
        if part == "option" and name in OPTIONS and scenario.applies(name):
            yield f"{tr(OPTIONS[name].label)}: {_option_value(name, scenario)}"
        elif key == "source:mode_changes" and scenario.applies(name) and name in scenario.sources:
            yield from map(_mode_change, rows_of(scenario.sources[name]))
        elif part == "source" and scenario.applies(name) and name != "fitted_counts":
            yield f"{input_label(name)}: {source_name(scenario.sources.get(name))}"
        elif name in ("zone_mode", "demand_mode"):
            yield mode_labels(name)[getattr(scenario, name)]


def _mode_change(row: dict[str, Any]) -> str:
    cells = [
        f"{tr(column.label)} {row[name]}" for name, column in CHANGE_COLUMNS.items() if name in row.keys() - {"mode"}
    ]
    return f"{row.get('mode', '')}: {', '.join(cells)}"


def _tables(scenario: Scenario, settings: dict[str, Any], base_settings: dict[str, Any]) -> Iterator[str]:
    texts = {"user_classes": tr("Other user classes: {0}"), "gateways": tr("Other external stations: {0}")}
    for role, text in texts.items():
        changed_rows = _changed_rows(rows_in(role, settings), rows_in(role, base_settings))
        if changed_rows and scenario.applies(role):
            yield text.format(listing(changed_rows))


def _changed_rows(rows: dict[str, Any], base_rows: dict[str, Any]) -> list[str]:
    """Return a phrase for each row of a table that is new, edited or gone."""
    phrases = []
    for number, (key, row) in enumerate({**base_rows, **rows}.items(), 1):
        name = str(row.get("name") or number)
        if key not in rows:
            phrases.append(tr("without {0}").format(name))
        elif key not in base_rows:
            phrases.append(tr("with {0}").format(name))
        elif columns := _edited_columns(row, base_rows[key]):
            phrases.append(f"{name} ({', '.join(columns)})")
    return phrases


def _edited_columns(row: dict[str, Any], base_row: dict[str, Any]) -> list[str]:
    edited = [column for column in {**base_row, **row} if row.get(column) != base_row.get(column)]
    return [tr("place") if column == "wkt" else column for column in edited]


def _typed_demand(scenario: Scenario, base: Scenario) -> Iterator[str]:
    if scenario.zone_mode == "points" and scenario.points != base.points:
        yield tr("Other clicked zones")
    # The order of the rows has no effect.
    has_other_totals = sorted(map(str, scenario.totals)) != sorted(map(str, base.totals))
    if scenario.demand_mode == "table" and has_other_totals:
        yield tr("Other typed trip ends")


def _road_changes(scenario: Scenario, base: Scenario) -> Iterator[str]:
    added = [change for change in scenario.roads if change not in base.roads and scenario.applies(change.kind)]
    for action, changes in by_action(added, scenario.has_money).items():
        yield f"{action}: {names(changes)}"


def _turn_bans(scenario: Scenario, base: Scenario) -> Iterator[str]:
    bans = {ban.key: ban.label for ban in scenario.bans}
    base_bans = {ban.key: ban.label for ban in base.bans}
    if added := [label for key, label in bans.items() if key not in base_bans]:
        yield tr("Banned: {0}").format(listing(added, 3))
    if lifted := [label for key, label in base_bans.items() if key not in bans]:
        yield tr("Not banned here: {0}").format(listing(lifted, 3))


def _undone_road_changes(scenario: Scenario, base: Scenario) -> Iterator[str]:
    kept = {change.key for change in scenario.roads}
    if undone := [change for change in base.roads if change.key not in kept]:
        yield tr("Unchanged here: {0}").format(names(undone))


def by_action(changes: list[RoadChange], in_money: bool) -> dict[str, list[RoadChange]]:
    """Return the changes, grouped under the words for what they do."""
    groups: dict[str, list[RoadChange]] = {}
    for change in changes:
        groups.setdefault(change.action(in_money), []).append(change)
    return groups


def names(changes: list[RoadChange]) -> str:
    """Return a few roads by name, or many by their number."""
    distinct = list(dict.fromkeys(change.name or change.label for change in changes))
    return listing(distinct) if len(distinct) <= 3 else tr("{0} roads").format(len(changes))


def source_name(source: Any) -> str:
    """Return an input as its picker shows it."""
    if source is None:
        return tr("none")
    if isinstance(source, dict):
        return tr("The scenario's own table")
    return Path(source).name if isinstance(source, str) else str(source.name())


def _option_value(name: str, scenario: Scenario) -> str:
    option = OPTIONS[name]
    value = scenario.options.get(name, option.default)
    if option.kind == "choice":
        return choice_label(option, value)
    if option.kind == "flag":
        return tr("yes") if value else tr("no")
    if isinstance(value, (dict, list)):
        return listing(value)
    if value in (None, ()):
        return tr("not set")
    return f"{value:g}" if isinstance(value, float) else str(value)
