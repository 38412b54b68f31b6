"""Residents and jobs from the map alone: from buildings where those are mapped, and from the streets elsewhere."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from ...model.arrays import Array
from .activity import Activity, inner_points, spread_over, together
from .features import Features, kinds_at
from .rates import Rates
from .streets import Streets

# In metres: how far from a street's middle its buildings stand, how near to that spot one must be to occupy it, and
# how far a home is from its street at most.
_SETBACK = 20.0
_OCCUPIED = 15.0
_FROM_STREET = 100.0
# A neighbourhood is so many sides of stretches.
_NEIGHBOURS = 32
# So many residential sides around a place make it part of a residential quarter.
_SIDES_OF_A_QUARTER = 4
# In metres: how far the density of one street says something of another's, and the scale on which a place is central.
_LOCAL = 80.0
_TOWN = 1000.0
# The planning figure counts as much as mapped streets with so many residents do.
_WEIGHT_OF_PLAN = 100.0
_MOST_CELLS_ACROSS = 2000
# Mapped workplaces are scaled up by at most this, since a few shops cannot stand for all of a town's jobs.
_MOST_SCALING = 3.0


class Homes(NamedTuple):
    """The estimated residents of the mapped buildings, and those along the streets that lack them."""

    in_buildings: Activity
    along_streets: Activity


def estimate_homes(streets: Streets, features: Features, rates: Rates) -> Homes:
    """Return where people live, at the rates of the table.

    Where the sides of residential streets are empty more often than on a complete map, they get the density of the
    sides like them that have buildings. Without any such, that is the planning figure.
    """
    buildings = features.buildings
    shapes = buildings["shape"].to_numpy()
    places = inner_points(shapes)
    # A building of unknown use that is far from all streets is as likely to be a barn as a home.
    distance, _ = KDTree(streets.places[streets.road_class != "service"]).query(places)
    is_remote = buildings["is_unknown"].to_numpy(bool) & (distance > _FROM_STREET)
    in_buildings = Activity(places, np.where(is_remote, 0.0, buildings["residents"].to_numpy(float)))

    planned = _planned_sides(streets, features, rates)
    if not planned.total:
        return Homes(in_buildings, planned)
    tree = KDTree(planned.places)
    distance, side = tree.query(places)
    is_on_street = distance <= _FROM_STREET
    mapped = np.bincount(side[is_on_street], in_buildings.amounts[is_on_street], len(planned.amounts))
    is_empty = mapped == 0
    is_empty[shapely.STRtree(shapely.points(planned.places)).query(shapes, "dwithin", _OCCUPIED)[1]] = False

    _, neighbours = _nearest(tree, planned.places)
    usual_share = rates.general("street", "empty share")
    excess = is_empty[neighbours].mean(axis=1) - usual_share
    # The doubt grows from none at the usual share of empty sides to certainty at twice that.
    doubt = np.clip(excess / max(usual_share, 1e-9), 0.0, 1.0)
    missing = is_empty * doubt * planned.amounts * _factor_on_plan(planned, mapped, ~is_empty)
    return Homes(in_buildings, Activity(planned.places, missing))


def _nearest(tree: KDTree, places: Array) -> tuple[Array, Array]:
    """Return the distances and the positions of each place's neighbours in a tree, with a row for each place."""
    distances, positions = tree.query(places, list(range(1, min(_NEIGHBOURS, tree.n) + 1)))
    return distances, positions


def _planned_sides(streets: Streets, features: Features, rates: Rates) -> Activity:
    """Return the two sides of each stretch that people live on, with the residents that the table alone gives them."""
    places = np.concatenate([streets.places + side * _SETBACK * streets.across for side in (1, -1)])
    road_class = np.tile(streets.road_class, 2)
    land_use = kinds_at(places, features.land_use)
    by_class = rates.of_tag("highway", road_class, "residents")
    is_for_homes = (land_use == "") | (rates.of_tag("landuse", land_use, "residents") > 0)
    is_residential = (by_class > 0) & is_for_homes
    # A main street is seldom tagged as residential. But the land beside it is, or the streets around it are.
    distance, _ = KDTree(places[is_residential]).query(places, [_SIDES_OF_A_QUARTER])
    is_among_homes = (land_use == "") & (distance[:, 0] <= _FROM_STREET)
    by_land_use = rates.of_tag("landuse", np.where(is_among_homes, "residential", land_use), "residents")
    per_km = np.where(by_class > 0, by_class * is_for_homes, by_land_use * (road_class != "service"))
    return together([Activity(places, per_km / 1000 * np.tile(streets.metres, 2) / 2)])


def _factor_on_plan(planned: Activity, mapped: Array, is_built: Array) -> Array:
    """Return the factor on each side's planning figure, from the residents that are `mapped` on the built sides.

    It is that of the built sides nearby. Where there are none, it is that of built sides which are as central.
    """
    if not is_built.any():
        return np.ones(len(mapped))
    built = planned.only(is_built)
    mapped = mapped[is_built]
    centrality = _centrality(planned)

    # The peers of a side are the tenth of the built sides that are next to it in the order of centrality.
    order = np.argsort(centrality[is_built], kind="stable")
    rank = np.searchsorted(centrality[is_built][order], centrality)
    half = max(len(order) // 20, _NEIGHBOURS)
    first, last = np.clip([rank - half, rank + half], 0, len(order))

    def of_peers(values: Array) -> Array:
        sums = np.append(0.0, np.cumsum(values[order]))
        return np.asarray(sums[last] - sums[first] + _WEIGHT_OF_PLAN)

    by_peers = of_peers(mapped) / of_peers(built.amounts)
    distance, nearest = _nearest(KDTree(built.places), planned.places)
    weight = np.exp(-((distance / _LOCAL) ** 2))
    # The peers count as much as a few sides next door.
    weight_of_peers = 4 * built.amounts.mean()
    residents = (weight * mapped[nearest]).sum(axis=1) + weight_of_peers * by_peers
    return np.asarray(residents / ((weight * built.amounts[nearest]).sum(axis=1) + weight_of_peers))


def _centrality(sides: Activity) -> Array:
    """Return for each place how much there is around it. That is high in a town's middle, and low in a hamlet."""
    size = max(_TOWN / 10, np.ptp(sides.places, axis=0).max() / _MOST_CELLS_ACROSS)
    cells = tuple(((sides.places - sides.places.min(axis=0)) // size).astype(int).T)
    grid = np.zeros(np.max(cells, axis=1) + 1)
    np.add.at(grid, cells, sides.amounts)
    return np.asarray(gaussian_filter(grid, _TOWN / size, mode="constant")[cells])


def estimate_workplaces(streets: Streets, features: Features) -> Activity:
    """Return the jobs of buildings, of shops, schools and the like, and of land that is used for work.

    A school may be mapped as a building, as a point and as its grounds. Each adds only what the others lack.
    """
    buildings = features.buildings[features.buildings["jobs"] > 0]
    shapes = buildings["shape"].to_numpy()
    jobs = Activity(inner_points(shapes), buildings["jobs"].to_numpy(float))

    workplaces = features.workplaces
    is_point = shapely.get_dimensions(workplaces["shape"].to_numpy()) < 2
    points = workplaces[is_point]
    point_places = inner_points(points["shape"].to_numpy())
    is_counted = kinds_at(point_places, buildings.assign(kind="work")) != ""
    jobs = together([jobs, Activity(point_places, points["jobs"].to_numpy(float) * ~is_counted)])

    frontage = Activity(streets.places, streets.metres)
    for areas in (workplaces[~is_point], features.land_use):
        jobs = together([jobs, _what_is_lacking(areas[areas["jobs"] > 0], jobs, frontage)])
    return jobs


def _what_is_lacking(areas: pd.DataFrame, known: Activity, frontage: Activity) -> Activity:
    """Return the jobs that areas have beyond those that are known within them, along their streets."""
    shapes = areas["shape"].to_numpy()
    area, point = shapely.STRtree(shapely.points(known.places)).query(shapes, predicate="intersects")
    lacking = areas["jobs"].to_numpy(float) - np.bincount(area, known.amounts[point], len(areas))
    return spread_over(shapes, np.maximum(lacking, 0.0), frontage)


def estimate_jobs(workplaces: Activity, people: Activity, rates: Rates) -> Activity:
    """Return all jobs: those of the mapped workplaces, scaled up, and the rest where people live.

    They add up to the table's jobs per resident, or to more where the workplaces alone have more, as in a city centre.
    """
    wanted = people.total * rates.general("resident", "jobs")
    local = min(people.total * rates.general("resident", "local jobs"), wanted)
    at_workplaces = float(np.clip(wanted - local, workplaces.total, _MOST_SCALING * workplaces.total))
    near_homes = max(wanted - at_workplaces, local)
    return together([workplaces.scaled_to(at_workplaces), people.scaled_to(near_homes)])
