"""Roads named by id in the options: closed, given another capacity or toll, tolled or traced."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.options import Options
from ...spec.problems import Findings, counted, listing
from ..inputs.ids import match_ids, tidy_ids


class RoadIndex:
    """Finds the edges of roads. A road is named by its id, and one direction of it as 12:ab or 12:ba."""

    def __init__(self, edges: pd.DataFrame) -> None:
        self.road, ids = pd.factorize(edges["source_id"])
        self.ids, self.backward = tidy_ids(np.asarray(ids)), (edges["source_direction"] == "ba").to_numpy()

    def find(self, names: Iterable[str], flag: str, findings: Findings) -> list[Array]:
        """Return the rows of each name's edges, and record an error for names that have none."""
        names = list(names)
        sides = [name[-2:].lower() if name[-3:].lower() in (":ab", ":ba") else "" for name in names]
        roads = match_ids([name[:-3] if side else name for name, side in zip(names, sides)], self.ids)
        order = np.argsort(self.road, kind="stable")
        starts, stops = (np.searchsorted(self.road[order], roads, side) for side in ("left", "right"))  # type: ignore[call-overload]
        found = [order[start:stop] if road >= 0 else order[:0] for road, start, stop in zip(roads, starts, stops)]
        found = [rows[self.backward[rows] == (side == "ba")] if side else rows for rows, side in zip(found, sides)]
        if unknown := [name for name, rows in zip(names, found) if not len(rows)]:
            findings.error(
                f"{flag}: the network has no open road {listing(unknown)}. "
                f"Use values of the result's source_id, such as {listing(self.ids[:3])}.",
                "network",
                unknown,
            )
        return found


def mark_roads(edges: pd.DataFrame, names: Iterable[str], flag: str, findings: Findings) -> Array:
    """Mark the edges of the named roads."""
    marked = np.zeros(len(edges), bool)
    for rows in RoadIndex(edges).find(names, flag, findings) if names else []:
        marked[rows] = True
    return marked


class Changed(NamedTuple):
    """The open `edges` with their new capacities and tolls, and the edges that the scenario has `closed`.

    They keep the `edge_id` that they have with nothing closed. `tolled` and `selected` mark the open edges that
    `--tolls` charges, and those to trace.
    """

    edges: pd.DataFrame
    closed: pd.DataFrame
    tolled: Array
    selected: Array
    is_cordon: bool = False


def apply_scenario(edges: pd.DataFrame, options: Options, findings: Findings) -> Changed:
    """Return what the options do to single roads."""
    capacity = _with_changes(edges, "capacity", options.link_capacity, "--link-capacity", findings)
    toll = _with_changes(edges, "toll_amount", options.link_toll, "--link-toll", findings)
    for what, changes in (("capacities", options.link_capacity), ("tolls", options.link_toll)):
        if changes:
            findings.note(f"Scenario: new {what} for {counted(len(changes), 'road')}.")
    closed = mark_roads(edges, options.close_links, "--close-links", findings)
    if closed.any():
        findings.note(f"Scenario: {counted(int(closed.sum()), 'edge')} closed (roads {listing(options.close_links)}).")
    edges = edges.assign(
        edge_id=np.arange(1, len(edges) + 1), capacity=capacity * options.capacity_scale, toll_amount=toll
    )
    is_open = edges["open"].to_numpy(bool) & ~closed
    # To close a road of a cordon is no fault.
    tolled = _tolled(edges[is_open | closed], options, findings)[is_open[is_open | closed]]
    open_edges, closed_edges = (edges[rows].reset_index(drop=True) for rows in (is_open, closed))
    return Changed(open_edges, closed_edges, tolled, _selected(open_edges, options, findings))


def _tolled(edges: pd.DataFrame, options: Options, findings: Findings) -> Array:
    if not options.toll_links:
        return np.ones(len(edges), bool)
    tolled = mark_roads(edges, options.toll_links, "--toll-links", findings)
    if options.tolls == "field" and options.link_toll:
        tolled |= mark_roads(edges, options.link_toll, "--link-toll", findings)
    return tolled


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


def _with_changes(
    edges: pd.DataFrame, column: str, changes: Mapping[str, float] | None, flag: str, findings: Findings
) -> Array:
    values = edges[column].to_numpy(float, copy=True)
    if not changes:
        return values
    for rows, value in zip(RoadIndex(edges).find(changes, flag, findings), changes.values()):
        # A toll is paid once for the whole road, however many edges its junctions cut it into.
        values[rows] = value * (
            shares_of(edges.iloc[rows], edges["source_direction"].iloc[rows]) if column == "toll_amount" else 1.0
        )
    return values


def shares_of(edges: pd.DataFrame, road: pd.Series | Array) -> Array:
    """Return each edge's share of the length of all that have the same `road`."""
    length = edges["length"].where(edges["length"] > 0, 1e-12)
    return (length / length.groupby(road).transform("sum")).to_numpy(float)
