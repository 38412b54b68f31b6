"""What differs between two results, in words.

Changes are what a comparison is meant to show. A difference in the bases would pass for their effect, so it gets a
warning.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...io.result import Result
from ...prepare.inputs.ids import id_text
from ...spec.messages.problems import Findings, counted, listing
from ...spec.options import OPTIONS
from ...spec.options.option import as_items
from ..solving.calibration import gammas_in, is_same_gamma
from .modes import changed_constants, other_tastes

NOTHING_DIFFERS = "Nothing differs in the roads, the trips or the assumptions."

Summary = Mapping[str, Any]

# The options that are assumptions of a base. Those that name fields show in how the roads were read.
_ASSUMPTIONS = (
    "model intrazonal intrazonal_field balance distance_factor toll_factor through_zones connectors connector_speed "
    "connector_length far_turn_penalty near_turn_penalty u_turn_penalty through_share outside_gamma road_classes "
    "default_speed default_capacity lane_capacity"
).split()
# A release that recorded no base has only these to tell its turn rules, curves and preload by.
_IN_PLACE_OF_THE_RECORD = "ignore_network_turns curve curve_field conical_alpha akcelik_j preload_field".split()
# A base's record is stored under names that must stay.
_IN_THE_FIELD_S_WORDS = {"delay curves": "volume-delay functions", "car units": "PCE", "gateways": "external stations"}
# What an edit to the layer changes in a few links, a misreading changes in many.
_MANY_LINKS = 0.1
_FEW_LINKS = 20


def list_differences(before: Result, after: Result, links: pd.DataFrame, findings: Findings) -> list[str]:
    """Return a sentence for each difference, and warn of those in the bases.

    `links` has a row for each piece of road, with its `status`, `connector`, and a mark under `other_NAME` where its
    `free_flow_time` or `capacity` differs.
    """
    old = before.summary
    new = after.summary
    changes = changes_between(old, new)
    bases = [*_other_assumptions(old, new), *_other_readings(old, new)]
    for difference in bases:
        findings.warn(f"The bases differ in {difference}. The comparison shows that too, and not only the scheme.")
    behaviour = list(_other_behaviour(old, new))
    for sentence in behaviour:
        findings.warn(sentence)
    if not any(map(_changes_roads, (old, new))):
        _doubt_many_links(links, findings)
    in_data = [*_in_links(links), *_in_zones(before, after)]
    sentences = [*changes, *(f"The bases differ in {difference}." for difference in bases), *behaviour, *in_data]
    return sentences or [NOTHING_DIFFERS]


def changes_between(before: Summary, after: Summary) -> list[str]:
    """Return a sentence for each change to the base that only one of two runs has."""
    old_changes = before.get("changes", [])
    new_changes = after.get("changes", [])
    changes = [sentence for sentence in new_changes if sentence not in old_changes]
    changes += [f"Only before: {sentence}" for sentence in old_changes if sentence not in new_changes]
    return [*changes, *changed_constants(before, after)]


def base_differences(before: Summary, after: Summary) -> list[str]:
    """Return each way in which two runs differ in their assumptions, their reading of the roads or their behaviour."""
    return [*_other_assumptions(before, after), *_other_readings(before, after), *_other_behaviour(before, after)]


def note_options(before: Summary, after: Summary, findings: Findings) -> None:
    """Note every option that differs."""
    for name in _other_options(before, after):
        if name != "gamma":
            findings.note(f"Option {name}: {_before_and_after(before['options'][name], after['options'][name])}.")


def _other_options(before: Summary, after: Summary) -> list[str]:
    """Return the names of the options that differ. A result of an earlier release lacks the newer ones."""
    old = before["options"]
    new = after["options"]

    def is_unset_in_both(name: str) -> bool:
        """Return whether a flag differs only in how two releases store that it is not set.

        The first release stored a flag that was not set as false, where later ones store None.
        """
        return old[name] is False and new[name] is None

    return [name for name in new if name in old and old[name] != new[name] and not is_unset_in_both(name)]


def _other_assumptions(before: Summary, after: Summary) -> Iterator[str]:
    has_records = "base" in before and "base" in after
    assumptions = _ASSUMPTIONS if has_records else [*_ASSUMPTIONS, *_IN_PLACE_OF_THE_RECORD]
    for name in _other_options(before, after):
        if name in assumptions:
            yield f"{OPTIONS[name].flag}: {_before_and_after(before['options'][name], after['options'][name])}"
    for name, value in after["base"].items() if has_records else ():
        if before["base"].get(name, value) != value:
            yield f"their {_IN_THE_FIELD_S_WORDS.get(name, name)}: {_before_and_after(before['base'][name], value)}"


def _other_readings(before: Summary, after: Summary) -> Iterator[str]:
    if "reading" not in before or "reading" not in after:
        return
    old = before["reading"]
    new = after["reading"]
    if old["dialect"] != new["dialect"]:
        yield f"how the roads were read: as {_before_and_after(old['title'], new['title'])}"
        return
    old_roles = _roles(old)
    new_roles = _roles(new)
    for role in old_roles:
        # Tolls are read only where they are charged, and ids make no difference to the traffic.
        is_relevant = role in new_roles and role not in ("Tolls", "Road ids", "Delay curve")
        if is_relevant and _gist(old_roles[role]) != _gist(new_roles[role]):
            yield f"how the roads were read ({role}): {_before_and_after(old_roles[role], new_roles[role])}"


def _roles(reading: Mapping[str, Any]) -> dict[str, str]:
    return {role: f"'{' '.join(filter(None, (fields, meaning)))}'" for role, fields, meaning in reading["fields"]}


def _gist(reading: str) -> str:
    """Return how a role was read, without the counts and asides that a new row of the layer alters."""
    without_counts = re.sub(r"[\d,]+ (end|row)s?", "", reading.casefold())
    return re.sub(
        r", (and empty is [\w-]+|as chosen|by the geometry|unless a value names its unit)", "", without_counts
    )


def _other_behaviour(before: Summary, after: Summary) -> Iterator[str]:
    """Yield a phrase for each γ that differs between two runs.

    A calibrated run did not use the option's γ, and an assignment used none, so the results' own are compared.
    """
    earlier = gammas_in(before)
    later = gammas_in(after)
    for name, old in earlier.items():
        new = later.get(name)
        if old and new and not is_same_gamma(old, new):
            whose = f"The γ of class '{name}'" if name else "γ"
            yield (
                f"{whose} is {old:.6g} before and {new:.6g} after, so the changes include its effect. "
                "To see a scenario's own effect, give both runs the same --gamma."
            )
    for reason in other_tastes(before, after):
        yield f"People choose their mode differently in the two runs: {reason}."
    if earlier.keys() != later.keys():
        old_names, new_names = (listing(filter(None, names)) or "none" for names in (earlier, later))
        yield f"The runs have other user classes: {old_names} before, and {new_names} after."


def _changes_roads(summary: Summary) -> bool:
    options = summary["options"]
    has_flags = options.get("close_links") or options.get("link_capacity") or options.get("capacity_scale", 1) != 1
    return bool(has_flags or {"new_roads", "road_changes"} & set(summary["inputs"]))


def _doubt_many_links(links: pd.DataFrame, findings: Findings) -> None:
    roads = links[~links["connector"].astype(bool)]
    count = int(((roads["status"] != "kept") | roads["other_free_flow_time"] | roads["other_capacity"]).sum())
    if count > max(_FEW_LINKS, _MANY_LINKS * len(roads)):
        findings.warn(
            f"The road layers differ in {count:,} of {len(roads):,} links. If you have edited only a few, "
            "check how each layer was read."
        )


def _in_links(links: pd.DataFrame) -> Iterator[str]:
    for noun, rows in (("Links", ~links["connector"].astype(bool)), ("Connectors", links["connector"].astype(bool))):
        counts = {
            "added": (links["status"][rows] == "added").sum(),
            "closed": (links["status"][rows] == "closed").sum(),
            "with another free-flow time": links["other_free_flow_time"][rows].sum(),
            "with another capacity": links["other_capacity"][rows].sum(),
        }
        if parts := [f"{count:,} {what}" for what, count in counts.items() if count]:
            yield f"{noun}: {', '.join(parts)}."
    old_tolls = links["has_toll_before"].sum()
    new_tolls = links["has_toll_after"].sum()
    if old_tolls != new_tolls:
        yield f"Links with a toll: {old_tolls:,} before, {new_tolls:,} after."


def _in_zones(before: Result, after: Result) -> Iterator[str]:
    ends = ["productions", "attractions"]
    old, new = (run.zones.set_index(run.zones["zone_id"].map(id_text))[ends] for run in (before, after))
    old, new = old.align(new, fill_value=0.0)
    # A two-stage run meets its totals only to its gap.
    gap = max(run.summary["options"]["gap"] for run in (before, after))
    differs = (np.abs(new - old) > 4 * min(gap, 1e-4) * old["productions"].sum()).any(axis=1)
    if differs.any():
        old_trips, new_trips = (f"{run.summary['total_trips']:,.0f}" for run in (before, after))
        zones = counted(int(differs.sum()), "zone")
        yield f"Trips: {_before_and_after(old_trips, new_trips)}, with other trip ends in {zones}."


def _before_and_after(old: object, new: object) -> str:
    return f"{_shown(old)} before, {_shown(new)} after"


def _shown(value: object) -> str:
    if isinstance(value, (dict, list)):
        return listing(as_items(value)) or "none"
    return "none" if value is None else str(value)
