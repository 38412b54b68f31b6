"""Rows that mirror each other, against "two-way". If both are believed, every such road is there twice."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ....model.arrays import Array
from ....spec.fields.odd_rows import are_few
from ...inputs.layer import Layer
from ..topology import Topology, end_points

_ENOUGH_PAIRS = 20


def one_row_each_way(roads: Layer, topology: Topology | None, two_way: Array, rows: str, may_overrule: bool) -> Array:
    """Mark the rows that are said to be two-way and are one direction. `rows` is what the dialect says of them."""
    twins = find_twins(roads, topology, two_way)
    nothing = np.zeros(len(roads), bool)
    if not twins.any():
        return nothing
    share = twins.sum() / two_way.sum()
    if not may_overrule or (share < 0.5 and rows != "directed"):
        remedy = "If each row is one direction, give --direction one-way." if share > 0.2 else "Remove any duplicates."
        problem = "another two-way row is the same road in the other direction"
        roads.warn(twins, problem, f"Those roads count twice. {remedy}")
        return nothing
    if rows == "directed":
        return two_way
    # Where some rows are marked one-way, the mark means something, and a two-way row without a twin stays two-way.
    # A few such marks among more rows without a twin are an edit by hand, and say nothing of the others.
    marked = int((~two_way).sum())
    without_twin = two_way & ~twins
    has_many_pairs = twins.sum() >= 2 * _ENOUGH_PAIRS
    is_outnumbered = marked < without_twin.sum() or (marked == without_twin.sum() and has_many_pairs)
    if marked and not (are_few(marked, len(roads)) and is_outnumbered):
        if without_twin.sum() > marked:
            problem = "most two-way roads have a row for each direction, but there is no such second row"
            roads.warn(without_twin, problem, "They were taken as two-way. --direction one-way overrides this.")
        return twins
    if marked or not has_many_pairs:
        roads.warn(
            without_twin,
            "most roads have a row for each direction, but there is no such second row",
            "They were taken as one-way. --direction overrides this.",
        )
    return two_way


def find_twins(roads: Layer, topology: Topology | None, candidates: Array) -> Array:
    """Mark the candidates for which another runs the other way, between the same ends and along the same line."""
    twins = np.zeros(len(roads), bool)
    if candidates.sum() < 2:
        return twins
    if topology:
        tail = topology.tail
        head = topology.head
    else:
        # Ends with the same coordinates are one node. As complex numbers, they can be hashed.
        nodes, _ = pd.factorize(np.concatenate(end_points(roads.shapes)) @ [1, 1j])
        tail, head = np.split(nodes, 2)
    links = pd.DataFrame({"tail": tail, "head": head, "row": np.arange(len(roads))})[candidates & (tail != head)]
    pairs = links.merge(links, left_on=["tail", "head"], right_on=["head", "tail"])
    first, second = (roads.shapes[pairs[name]] for name in ("row_x", "row_y"))
    length = shapely.length(first)
    offset = shapely.distance(shapely.centroid(first), shapely.centroid(second))
    # Two streets can join the same junctions. A missing shape gives NaN, and so no difference.
    has_other_length = np.abs(length - shapely.length(second)) > 0.05 * length
    lies_elsewhere = offset > (0.1 if topology else 1e-3) * length
    twins[pairs["row_x"][~has_other_length & ~lies_elsewhere]] = True
    return twins
