"""More connectors for each zone, so that its traffic does not all start in one street.

They depend on the roads and on the zone's own shape alone. If they followed its trips or its neighbours, a fit, a
future year or a new zone would change the network too.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ..roads.edges import Roads

_SECTORS = 6
# In metres: a zone that is a point is taken to reach this far.
_RADIUS_OF_A_POINT = 350.0


def spread_nodes(
    roads: Roads, streets: pd.DataFrame, is_eligible: Array, centres: Array, shapes: Array, reach: float
) -> pd.DataFrame:
    """Return a row with `zone` and `node` for each sector of each zone that has a node, on its widest street.

    Of several such nodes, the one at the zone's typical distance from its centre is taken.

    Parameters
    ----------
    streets : the edges whose capacities count
    is_eligible : marks the nodes that a connector may join
    centres, shapes : of the zones, in the roads' CRS. The column `zone` has positions among these
    reach : the greatest length of a connector, in metres
    """
    nodes = np.flatnonzero(is_eligible)
    places = roads.ruler.flatten(roads.node_points[nodes])
    origins = roads.ruler.flatten(centres)
    is_area = shapely.get_dimensions(shapes) == 2
    areas = shapely.buffer(shapely.points(origins), _RADIUS_OF_A_POINT)
    areas[is_area] = shapely.transform(shapes[is_area], roads.ruler.flatten)
    zone, index = shapely.STRtree(shapely.points(places)).query(areas, predicate="intersects")

    east, north = (places[index] - origins[zone]).T
    table = pd.DataFrame(
        {
            "zone": zone,
            "node": nodes[index],
            "metres": np.hypot(east, north),
            "sector": np.floor(np.arctan2(north, east) / (2 * np.pi) * _SECTORS) % _SECTORS,
            "capacity": _widest_street(streets, len(is_eligible))[nodes[index]],
        }
    )
    table = table[table["metres"] <= reach]
    # Rounding keeps two nodes that are equally far from being told apart by the map's projection.
    off_typical = (table["metres"] - table.groupby("zone")["metres"].transform("median")).abs().round(2)
    ranked = table.assign(off_typical=off_typical).sort_values(
        ["zone", "capacity", "off_typical", "metres"], ascending=[True, False, True, True], kind="stable"
    )
    return ranked.drop_duplicates(["zone", "sector"])[["zone", "node"]]


def _widest_street(streets: pd.DataFrame, node_count: int) -> Array:
    """Return for each node the greatest capacity of the edges that touch it."""
    capacity = np.nan_to_num(streets["capacity"].to_numpy(float))
    widest = np.zeros(node_count)
    for end in ("tail", "head"):
        np.maximum.at(widest, streets[end].to_numpy(np.int64), capacity)
    return widest
