"""A prepared study as a result: that of the prepare command, and the figures that all commands share."""

from __future__ import annotations

from typing import Any

import pandas as pd
import shapely

from ...io.result import Result
from ...prepare.gateway_flows import suggest_gateways
from ...prepare.land_use.rates import Rates
from ...prepare.study import Study
from . import tables


def prepared(study: Study) -> Result:
    """Return the edges and zones in a form that solves as it is, with the zones' own fields."""
    toll = {"toll": study.edges["toll_amount"].to_numpy()} if study.edges["toll_amount"].any() else {}
    by_name = {"links": tables.link_table(study, toll)}
    if study.zones:
        layer = study.zones.layer
        user_fields = tables.own_fields(layer)
        by_name["zones"] = tables.zone_table(
            layer, {"node_id": study.zone_node_ids, **user_fields}, study.zones.centres
        )
    if len(gateways := gateway_table(study, Rates())):
        by_name["suggested_gateways"] = gateways
    return Result(by_name, {})


def gateway_table(study: Study, rates: Rates) -> pd.DataFrame:
    """Return the suggested gateways as points, in a form that a run takes as its gateways."""
    gateways = suggest_gateways(study, rates.general("gateway", "share of capacity"))
    points = shapely.points(gateways[["x", "y"]].to_numpy(float))
    return tables.with_shapes(gateways.drop(columns=["x", "y"]), points, study.roads.ruler.crs)


def study_figures(study: Study) -> dict[str, Any]:
    """Return what the summary of every command says of its study."""
    roads = study.roads
    return {
        "zones": len(study.network.zone_node) or None,
        "edges": len(study.edges),
        "length_unit": roads.length_unit,
        "time_unit": "" if roads.has_own_units else "min",
        "has_road_ids": roads.has_road_ids,
        "has_node_ids": roads.has_node_ids,
        "changes": study.changes,
    }
