"""Default penalties for turns at junctions, by their angle."""

from __future__ import annotations

import numpy as np
import shapely

from ...model.arrays import Array
from ...spec.messages.problems import counted
from ...spec.options import Options
from ..inputs.ruler import Ruler
from ..zones.reach import neighbour_counts
from .movements import Movements

_LEAST_TURN = np.radians(45)
# A line's heading at its end is taken over this many metres, so that a last kink does not decide it.
_REACH = 15.0


def penalise_by_angle(movements: Movements, options: Options) -> None:
    """Rule on the movements between roads. A bend in a road is no turn, nor is joining or leaving a connector."""
    roads = movements.roads
    findings = movements.roads.layer.findings
    is_road = ~roads.edges["connector"].to_numpy(bool)
    on_roads = movements.on_both_edges(is_road)
    ends = roads.edges[["tail", "head"]].to_numpy(np.int64)[is_road]
    neighbours = neighbour_counts(ends, len(roads.node_ids))
    neighbours = neighbours[movements.table["via_node"].to_numpy()]
    if options.u_turn_penalty is not None:
        movements.rule(on_roads & movements.is_u_turn & (neighbours != 2), options.u_turn_penalty)
        movements.has_rules = True
    if not (options.far_turn_penalty or options.near_turn_penalty):
        return
    lines = roads.edges["geometry"].to_numpy()
    if shapely.is_missing(lines[is_road]).any():
        reason = "has roads without geometry, so its turns have no angle. Give --nodes, or the penalties with --turns."
        findings.error(f"{roads.layer.name} {reason}", "network")
        return
    leftward = turning_angles(movements, np.arange(len(movements.table)))
    across = leftward if options.driving_side == "right" else -leftward
    at_junction = on_roads & ~movements.is_u_turn & (neighbours > 2)
    far = at_junction & (across > _LEAST_TURN)
    near = at_junction & (across < -_LEAST_TURN)
    movements.rule(far, options.far_turn_penalty or 0.0)
    movements.rule(near, options.near_turn_penalty or 0.0)
    findings.note(
        f"Turns by angle, driving on the {options.driving_side}: {counted(int(far.sum()), 'turn')} across traffic "
        f"and {int(near.sum()):,} to the kerb side."
    )


def turning_angles(movements: Movements, chosen: Array) -> Array:
    """Return by how many radians, from -π to π, each of the chosen movements turns to the left."""
    edges, position = np.unique([movements.from_edge[chosen], movements.to_edge[chosen]], return_inverse=True)
    before, after = position.reshape(2, -1)
    leaving, arriving = _headings(movements.roads.edges["geometry"].to_numpy()[edges], movements.roads.ruler)
    return np.asarray((leaving[after] - arriving[before] + np.pi) % (2 * np.pi) - np.pi)


def _headings(lines: Array, ruler: Ruler) -> tuple[Array, Array]:
    """Return the angle, anticlockwise from east, at which each line starts and ends."""
    share: Array | float = 0.05
    if ruler.known:
        metres = np.maximum(np.nan_to_num(ruler.lengths(lines)), 1e-9)
        share = np.minimum(_REACH / metres, 1.0)
    places = []
    for along in (0.0, share, 1 - share, 1.0):
        points = shapely.line_interpolate_point(lines, along, normalized=True)
        places.append(ruler.flatten(np.column_stack([shapely.get_x(points), shapely.get_y(points)])))
    start = places[1] - places[0]
    end = places[3] - places[2]
    return np.arctan2(start[:, 1], start[:, 0]), np.arctan2(end[:, 1], end[:, 0])
