"""A result's links gathered into streets, so that a ranking has each street once.

A street is the links of one name that lie near each other: two towns can each have a High Street. Links without a name
form a street where they join each other and their values are alike.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Array

# Only this many links without a name are looked at for each place in a ranking.
_UNNAMED_A_PLACE = 50
# In metres. A street's carriageways, and its parts on either side of a roundabout, are closer than this.
_SAME_STREET = 1500.0
_METRES_A_DEGREE = 111_000.0
_ALIKE = 0.7


def rank_streets(links: pd.DataFrame, values: pd.Series, count: int) -> pd.DataFrame:
    """Return the link with the largest value of each of the first streets, with a label for it as `street`.

    `values` has the index of `links`. Connectors, and links whose value is not above 0, are left out.
    """
    roads = links[~links["connector"].astype(bool) & (values > 0)]
    roads = roads.loc[values[roads.index].sort_values(ascending=False, kind="stable").index]
    names = _names(roads)
    # Each name is at least one street, so later names cannot be among the first.
    first_names = names[names != ""].unique()[:count]
    is_candidate = names.isin(first_names) | ((names == "") & ((names == "").cumsum() <= _UNNAMED_A_PLACE * count))
    roads = roads[is_candidate]

    street = _street_numbers(roads, names[is_candidate].to_numpy(), values[roads.index].to_numpy(float))
    leaders = roads[~pd.Series(street).duplicated().to_numpy()].head(count)
    return leaders.assign(street=_labels(leaders, links))


def _names(links: pd.DataFrame) -> pd.Series:
    return links["name"].astype(object).where(links["name"].notna(), "").map(str).str.strip()


def _street_numbers(roads: pd.DataFrame, names: Array, values: Array) -> Array:
    """Return a number for each link that is the same within a street."""
    street = np.zeros(len(roads), int)
    for name in dict.fromkeys(names):
        rows = np.flatnonzero(names == name)
        pairs = _near_each_other(roads.iloc[rows]) if name else _joined_and_alike(roads.iloc[rows], values[rows])
        street[rows] = rows[_first_of_groups(len(rows), *pairs)]
    return street


def _near_each_other(roads: pd.DataFrame) -> tuple[Array, Array]:
    """Return pairs of links that lie in the same or in neighbouring cells of a grid. Without shapes, all are near."""
    crs = getattr(roads, "crs", None)
    rows = np.arange(len(roads))
    if crs is None or roads.geometry.isna().any():
        return rows, np.zeros_like(rows)
    metres = _METRES_A_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    size = _SAME_STREET / metres / 2
    points, link = shapely.get_coordinates(shapely.segmentize(roads.geometry.to_numpy(), size), return_index=True)
    cells, first_point, cell = np.unique(np.floor(points / size), axis=0, return_index=True, return_inverse=True)
    corners = shapely.points(cells)
    one, other = shapely.STRtree(corners).query(shapely.box(*(cells - 1).T, *(cells + 1).T))
    link_of_cell = link[first_point]
    return np.append(link, link_of_cell[one]), np.append(link_of_cell[cell.ravel()], link_of_cell[other])


def _joined_and_alike(roads: pd.DataFrame, values: Array) -> tuple[Array, Array]:
    """Return pairs of links that are of one road, or that share a node and have nearly the same value."""
    rows = np.arange(len(roads))
    ends = pd.DataFrame({"row": np.tile(rows, 2), "node": np.append(roads["from_node"], roads["to_node"])})
    one, other = ends.merge(ends, on="node")[["row_x", "row_y"]].to_numpy().T
    is_alike = np.minimum(values[one], values[other]) > _ALIKE * np.maximum(values[one], values[other])
    first_of_road = pd.Series(rows).groupby(roads["source_id"].astype(str).to_numpy()).transform("first")
    return np.append(one[is_alike], rows), np.append(other[is_alike], first_of_road)


def _first_of_groups(count: int, one: Array, other: Array) -> Array:
    """Return for each of so many items the first one that a chain of pairs joins it to."""
    first = np.arange(count)
    while (first[one] != first[other]).any():
        least = np.minimum(first[one], first[other])
        np.minimum.at(first, first[one], least)
        np.minimum.at(first, first[other], least)
        while (first[first] != first).any():
            first = first[first]
    return first


def _labels(leaders: pd.DataFrame, links: pd.DataFrame) -> list[str]:
    """Return each street's name. One that has none, or the name of another, is told by a street that it meets."""
    names = _names(leaders)
    roads = pd.DataFrame(links[["name", "from_node", "to_node"]])[~links["connector"].astype(bool)]
    labels = []
    for name, is_repeated, link in zip(names, names.duplicated(keep=False), leaders.itertuples()):
        if name and not is_repeated:
            labels.append(name)
            continue
        nodes = [link.from_node, link.to_node]
        met = _names(roads[roads["from_node"].isin(nodes) | roads["to_node"].isin(nodes)])
        other = next((street for street in met if street not in ("", name)), "")
        if name:
            labels.append(f"{name} at {other}" if other else f"{name} (road {link.source_id})")
        else:
            labels.append(f"road {link.source_id} off {other}" if other else f"road {link.source_id}")
    return labels
