"""How a variant differs from another scenario, in words."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core.spec.messages.problems import listing
from ...core.spec.options import OPTIONS
from ..common import tr
from ..labels import choice_label, input_label, mode_labels
from .road_changes import RoadChange
from .scenario import Scenario
from .scenarios import Entry, Scenarios
from .table_cells import rows_in


def differences_in_words(scenarios: Scenarios, entry: Entry, other: Entry | None = None) -> list[str]:
    """Return a line for each kind of difference that has an effect, by default from the base."""
    other = other or scenarios.base
    scenario = scenarios.scenario(entry)
    base = scenarios.scenario(other)
    drawn = [change for change in scenario.drawn if change not in base.drawn and scenario.applies(change.kind)]
    lines = [scenario.in_words(change) for change in drawn]
    kept = {change.key for change in scenario.drawn}
    lines += [tr("Not here: {0}").format(base.in_words(change)) for change in base.drawn if change.key not in kept]
    for key in scenarios.differences(entry, other):
        part, _, name = key.partition(":")
        if part == "option" and name in OPTIONS and scenario.applies(name):
            lines.append(f"{tr(OPTIONS[name].label)}: {_option_value(name, scenario)}")
        elif part == "source" and scenario.applies(name) and name != "fitted_counts":
            lines.append(f"{input_label(name)}: {source_name(scenario.sources.get(name))}")
        elif name in ("zone_mode", "demand_mode"):
            lines.append(mode_labels(name)[getattr(scenario, name)])
    for role in ("user_classes", "gateways"):
        rows, other_rows = (rows_in(role, scenarios.settings_of(each)) for each in (entry, other))
        lines += _other_rows(role, rows, other_rows) if scenario.applies(role) else []
    if scenario.zone_mode == "points" and scenario.points != base.points:
        lines.append(tr("Other clicked zones"))
    if scenario.demand_mode == "table" and sorted(map(str, scenario.totals)) != sorted(map(str, base.totals)):
        lines.append(tr("Other typed totals"))
    own = [change for change in scenario.roads if change not in base.roads and scenario.applies(change.kind)]
    lines += [f"{action}: {names(changes)}" for action, changes in by_action(own, scenario.has_money).items()]
    bans, of_base = ({ban.key: ban.label for ban in each.bans} for each in (scenario, base))
    for text, these, others in ((tr("Banned: {0}"), bans, of_base), (tr("Not banned here: {0}"), of_base, bans)):
        if labels := [label for key, label in these.items() if key not in others]:
            lines.append(text.format(listing(labels, 3)))
    if undone := [change for change in base.roads if change.key not in {each.key for each in scenario.roads}]:
        lines.append(tr("Unchanged here: {0}").format(names(undone)))
    return lines


def _other_rows(role: str, rows: dict[str, Any], other_rows: dict[str, Any]) -> list[str]:
    """Return a line that names the rows of a table which are new, edited or gone, if there are any."""
    found = []
    for number, (key, row) in enumerate({**other_rows, **rows}.items(), 1):
        name = str(row.get("name") or number)
        if key not in rows:
            found.append(tr("without {0}").format(name))
        elif key not in other_rows:
            found.append(tr("with {0}").format(name))
        elif columns := [
            column for column in {**other_rows[key], **row} if row.get(column) != other_rows[key].get(column)
        ]:
            found.append(f"{name} ({', '.join(tr('place') if column == 'wkt' else column for column in columns)})")
    text = tr("Other user classes: {0}") if role == "user_classes" else tr("Other gateways: {0}")
    return [text.format(listing(found))] if found else []


def by_action(changes: list[RoadChange], in_money: bool) -> dict[str, list[RoadChange]]:
    """Return the changes under what they do."""
    found: dict[str, list[RoadChange]] = {}
    for change in changes:
        found.setdefault(change.action(in_money), []).append(change)
    return found


def names(changes: list[RoadChange]) -> str:
    """Return a few roads by name, or many by their number."""
    distinct = list(dict.fromkeys(change.name or change.label for change in changes))
    return listing(distinct) if len(distinct) <= 3 else tr("{0} roads").format(len(changes))


def source_name(source: Any) -> str:
    """Return an input as its picker shows it."""
    if source is None or isinstance(source, dict):
        return tr("none") if source is None else tr("The scenario's own table")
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
    return tr("not set") if value in (None, ()) else f"{value:g}" if isinstance(value, float) else str(value)
