"""The result of the prepare command."""

from __future__ import annotations

import numpy as np
import shapely

from ...io.result import Result
from ...prepare.study import Study
from ...prepare.zones.exits import find_exits
from . import tables


def prepared(study: Study) -> Result:
    """Return the edges and zones in a form that solves as it is, with the zones' own fields."""
    toll = {"toll": study.edges["toll_amount"].to_numpy()} if study.edges["toll_amount"].any() else {}
    found = {"links": tables.link_table(study, toll)}
    if study.zones:
        layer = study.zones.layer
        own = tables.own_fields(layer)
        found["zones"] = tables.zone_table(layer, {"node_id": study.zone_node_ids, **own}, study.zones.centres)
    if len(exits := find_exits(study.roads)):
        columns = {
            "name": exits["name"].to_numpy(),
            "inflow": np.nan,
            "outflow": np.nan,
            "capacity": exits["capacity"].to_numpy(),
        }
        found["suggested_gateways"] = tables.with_shapes(
            columns, shapely.points(exits[["x", "y"]].to_numpy(float)), study.roads.ruler.crs
        )
    return Result(found, {})
