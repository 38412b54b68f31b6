"""Roads named by id in the options: closed, given another capacity or toll, tolled or traced."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.messages.problems import Findings, counted, listing
from ...spec.options import Options
from ..inputs.ids import match_ids
from ..roads.index import RoadIndex, mark_roads, road_directions, roads_in_words, shares_of

_TOLLS_IN_WORDS = {
    "marginal": "Marginal tolls",
    "fixed": "Tolls fixed at the optimum's level",
    "field": "The tolls of the toll field",
    "best": "The best tolls",
}


class Changed(NamedTuple):
    """The edges of a scenario. They keep the `edge_id` that they have with nothing closed.

    Attributes
    ----------
    edges, closed : the open ones, with their new capacities and tolls, and those that the scenario has closed
    tolled, selected : the open edges that `--tolls` charges, and those to trace
    sentences : the changes in words
    is_cordon : whether the tolled edges are those that enter a cordon
    cordon_price : what each open edge charges for entering a cordon, in money
    """

    edges: pd.DataFrame
    closed: pd.DataFrame
    tolled: Array
    selected: Array
    sentences: tuple[str, ...] = ()
    is_cordon: bool = False
    cordon_price: Array | float = 0.0


def unchanged_edges(edges: pd.DataFrame) -> pd.DataFrame:
    """Return the open edges of a base, with their `edge_id`."""
    numbered = edges.assign(edge_id=np.arange(1, len(edges) + 1))
    return numbered[edges["open"].to_numpy(bool)].reset_index(drop=True)


def apply_scenario(edges: pd.DataFrame, options: Options, findings: Findings) -> Changed:
    """Return the edges with what the options do to single roads."""
    capacity = _new_values(edges, options.link_capacity, "--link-capacity", findings)
    toll = _new_values(edges, options.link_toll, "--link-toll", findings)
    closed = mark_roads(edges, options.close_links, "--close-links", findings)
    sentences = [f"Closed: {_named(edges, closed)}."] if closed.any() else []
    sentences += _values_in_words(edges, capacity, "Capacity")
    sentences += _values_in_words(edges, toll, "Toll")
    if options.capacity_scale != 1:
        sentences.append(f"All capacities times {options.capacity_scale:g}.")

    has_toll = ~np.isnan(toll)
    if has_toll.any():
        # A toll is paid once for the whole road, however many edges its junctions cut it into.
        toll[has_toll] *= shares_of(edges[has_toll], road_directions(edges[has_toll]))
    edges = edges.assign(
        edge_id=np.arange(1, len(edges) + 1),
        capacity=np.where(np.isnan(capacity), edges["capacity"], capacity) * options.capacity_scale,
        toll_amount=np.where(has_toll, toll, edges["toll_amount"]),
        has_new_toll=has_toll | edges["has_new_toll"].to_numpy(bool),
    )
    closed |= edges["is_shut"].to_numpy(bool)
    is_open = edges["open"].to_numpy(bool) & ~closed
    # To close a road of a cordon is no fault.
    exists = is_open | closed
    tolled = _tolled(edges[exists], options, findings)[is_open[exists]]
    open_edges = edges[is_open].reset_index(drop=True)
    if options.tolls != "none":
        where = f" on {_named(open_edges, tolled)}" if options.toll_links else ""
        level = f", times {options.toll_scale:g}" if options.toll_scale != 1 else ""
        sentences.append(f"{_TOLLS_IN_WORDS[options.tolls]}{where}{level}.")
    selected = _selected(open_edges, options, findings)
    return Changed(open_edges, edges[closed].reset_index(drop=True), tolled, selected, tuple(sentences))


def _tolled(edges: pd.DataFrame, options: Options, findings: Findings) -> Array:
    if not options.toll_links:
        return np.ones(len(edges), bool)
    return mark_roads(edges, options.toll_links, "--toll-links", findings)


def _selected(edges: pd.DataFrame, options: Options, findings: Findings) -> Array:
    selected = mark_roads(edges, options.select_roads, "--select-roads", findings)
    if options.select_link:
        rows = match_ids(options.select_link, edges["edge_id"].to_numpy())
        if unknown := [name for name, row in zip(options.select_link, rows) if row < 0]:
            findings.error(
                f"--select-link: there is no open edge {listing(unknown)}. "
                f"edge_id runs from 1 to {edges['edge_id'].max()}.",
                "network",
                unknown,
            )
        selected[rows[rows >= 0]] = True
    return selected


def _new_values(edges: pd.DataFrame, by_road: Mapping[str, float] | None, flag: str, findings: Findings) -> Array:
    """Return the value that an option gives each edge's road, or NaN."""
    values = np.full(len(edges), np.nan)
    if by_road:
        for rows, value in zip(RoadIndex(edges).find(by_road, flag, findings), by_road.values()):
            values[rows] = value
    return values


def _values_in_words(edges: pd.DataFrame, values: Array, label: str) -> list[str]:
    """Return a sentence for each of a few distinct values, or one for many."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) > 5:
        return [f"{label} {distinct[0]:,g} to {distinct[-1]:,g}: {_named(edges, ~np.isnan(values))}."]
    return [f"{label} {value:,g}: {_named(edges, values == value)}." for value in distinct]


def _named(edges: pd.DataFrame, marked: Array) -> str:
    """Return the marked edges' roads in words, with how many edges they are."""
    return f"{roads_in_words(edges[marked])}, {counted(int(marked.sum()), 'edge')}"
