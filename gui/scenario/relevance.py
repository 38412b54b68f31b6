"""Which of a scenario's settings matter beside its others. The panel hides the rest, and leaves them out of the job.

The options' own declarations say what each needs of other options. The rules here add what only the panel knows:
how zones and demand are given, and what has been drawn on the map.
"""

from __future__ import annotations

from typing import Any, Protocol

from ...core.spec.options import OPTIONS
from .drawn import DrawnChange
from .road_changes import RoadChange


class Settings(Protocol):
    """The parts of a scenario that decide what matters."""

    sources: dict[str, Any]
    options: dict[str, Any]
    zone_mode: str
    demand_mode: str
    roads: list[RoadChange]
    drawn: list[DrawnChange]

    @property
    def user_classes(self) -> list[dict[str, Any]]:
        """The filled cells of each user class."""


def applies(name: str, settings: Settings) -> bool:
    """Return whether the option or the input of this name matters beside the other settings."""
    values = {key: settings.options.get(key, option.default) for key, option in OPTIONS.items()}
    charges_field = _charges_toll_field(settings, values)
    if name == "toll_scale" and _has_typed_tolls(settings) and not charges_field:
        return True
    rules = {**_demand_rules(settings), **_toll_rules(settings, values, charges_field)}
    return rules.get(name, True) and (name not in OPTIONS or OPTIONS[name].applies(values))


def _demand_rules(settings: Settings) -> dict[str, bool]:
    has_zone_layer = settings.zone_mode != "points"
    has_trip_ends = settings.demand_mode in ("fields", "table")
    is_two_stage = settings.demand_mode != "trips"
    has_gateways = is_two_stage and "gateways" in settings.sources
    return {
        **dict.fromkeys(("zones", "zone_id", "zone_node"), has_zone_layer),
        **dict.fromkeys(("productions", "attractions"), has_trip_ends),
        **dict.fromkeys(("gamma", "distribution", "balance", "mean_trip_time", "observed", "gateways"), is_two_stage),
        **dict.fromkeys(("through_share", "outside_gamma"), has_gateways),
        **dict.fromkeys(("mode_changes", "mode_sensitivity", "occupancy", "keep_cars"), "modes" in settings.sources),
        # Beside a given matrix, a user class can still have trip ends of its own.
        "zone_factors": is_two_stage or bool(settings.user_classes),
        "totals": settings.demand_mode == "fields",
        "matrix": not has_trip_ends,
    }


def _toll_rules(settings: Settings, values: dict[str, Any], charges_field: bool) -> dict[str, bool]:
    has_toll_mode = values["tolls"] != "none"
    # The other modes find a cordon's price themselves.
    takes_price = values["tolls"] in ("none", "field")
    has_price = takes_price and values["cordon_toll"] is not None
    has_drawn_tolls = any("toll" in change.values for change in settings.drawn)
    # These layers are not read here, so they may hold tolls.
    has_change_layers = bool({"new_roads", "road_changes"} & set(settings.sources))
    has_scheme_tolls = has_price or has_drawn_tolls or has_change_layers or _has_typed_tolls(settings)
    return {
        "cordon": has_toll_mode or has_price,
        "cordon_toll": takes_price,
        "toll_field": charges_field,
        "toll_factor": values["tolls"] != "field",
        "value_of_time": has_toll_mode or charges_field or has_scheme_tolls,
    }


def _charges_toll_field(settings: Settings, values: dict[str, Any]) -> bool:
    has_factor = values["toll_factor"] or any(row.get("toll_factor") for row in settings.user_classes)
    return values["tolls"] == "field" or bool(has_factor)


def _has_typed_tolls(settings: Settings) -> bool:
    return any(change.kind == "link_toll" for change in settings.roads)
