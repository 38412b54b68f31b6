"""A zone layer, from the roads and whatever is known of people and jobs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.spatial import KDTree

from ...model.arrays import Array
from ...spec.fields.names import LOAD_POINT
from ...spec.messages.problems import InputError, counted
from ...spec.options import Options
from ...spec.system.limits import check_size
from ..inputs.layer import Layer
from ..inputs.ruler import reproject, unwrapped
from ..roads.edges import Roads
from .activity import Activity, together
from .outlines import outline_groups
from .rates import Rates
from .regions import centres_of, gather, group_places
from .sources import Ground, people_and_jobs
from .streets import Streets, covered_area, find_barriers, find_streets

_USUAL_COUNT = 500
_JUNCTIONS_PER_ZONE = 4
# In metres: a zone's centre of gravity is its loading point if somebody is this near it.
_NEAR = 200.0


class Zoning(NamedTuple):
    """The zones, and the residents and jobs of the inputs that lie in none."""

    zones: gpd.GeoDataFrame
    population_outside: float
    jobs_outside: float


def make_zones(
    roads: Roads,
    boundary: shapely.Geometry | None,
    extract: pd.DataFrame,
    layers: Mapping[str, Layer],
    rates: Rates,
    options: Options,
) -> Zoning:
    """Return zones with their population and jobs, in the roads' CRS. Raises InputError.

    Parameters
    ----------
    boundary : the study area in flat metres, or None for all the land that the roads cover
    extract : the buildings, land use and workplaces that came with the roads. It may be empty
    layers : the job's inputs by role
    """
    area = covered_area(roads)
    if boundary is not None:
        area = shapely.intersection(boundary, shapely.buffer(area, options.connector_length))
    shapely.prepare(area)
    streets = find_streets(roads, area)
    people, jobs = people_and_jobs(Ground(roads, area, streets, extract, boundary is not None), layers, rates, options)

    activity = gather(together([people.activity, jobs.activity]))
    barriers = find_barriers(roads, area)
    group = group_places(activity, _zone_count(activity, streets, roads, options), barriers, area)
    outlines = outline_groups(activity.places, group, barriers, area)
    loading = _loading_points(activity, group, outlines)
    # Zones are numbered from north to south.
    order = np.lexsort((loading[:, 0], -loading[:, 1]))
    order = order[~shapely.is_empty(outlines[order])]
    outlines = outlines[order]

    population = _sum_by_zone(people.activity, outlines)
    workplaces = _sum_by_zone(jobs.activity, outlines)
    longitude, latitude = _in_degrees(loading[order], roads).T
    columns = {
        "zone_id": np.arange(1, len(outlines) + 1),
        "name": _names(loading[order], streets),
        "population": population,
        "jobs": workplaces,
        "density": (population + workplaces) / (shapely.area(outlines) / 1e6),
        **dict(zip(LOAD_POINT, (longitude, latitude))),
        "pop_basis": people.basis,
        "jobs_basis": jobs.basis,
    }
    zones = gpd.GeoDataFrame(columns, geometry=as_drawn(outlines, roads), crs=roads.ruler.crs)
    return Zoning(zones, people.outside, jobs.outside)


def as_drawn(polygons: Array, roads: Roads) -> Array:
    """Return polygons in flat metres as valid ones in the roads' CRS."""
    shapes = unwrapped(shapely.transform(polygons, roads.ruler.unflatten), roads.ruler.crs)
    is_broken = ~shapely.is_valid(shapes)
    shapes[is_broken] = shapely.buffer(shapes[is_broken], 0.0)
    return shapes


def _zone_count(activity: Activity, streets: Streets, roads: Roads, options: Options) -> int:
    """Return how many zones to make. There cannot be more than there are places with people or jobs."""
    places = len(activity.amounts)
    if places < 2:
        raise InputError("All people and jobs are at one place, and a model needs two zones. Give them in more detail.")
    wanted = options.zone_count or max(min(_USUAL_COUNT, streets.junctions // _JUNCTIONS_PER_ZONE), 2)
    check_size("--zone-count", min(wanted, places))
    if wanted > places:
        report = roads.layer.findings.warn if options.zone_count else roads.layer.findings.note
        report(f"People and jobs are at only {counted(places, 'place')}, so there are no more zones than that.")
    return min(wanted, places)


def _loading_points(activity: Activity, group: Array, outlines: Array) -> Array:
    """Return each zone's centre of gravity, or if that lies in empty land, the nearest of the zone's own places."""
    centres = centres_of(activity, group).places
    distance = pd.Series(np.hypot(*(activity.places - centres[group]).T))
    nearest = distance.groupby(group).idxmin().to_numpy()
    is_good = (distance.to_numpy()[nearest] <= _NEAR) & shapely.intersects_xy(outlines, *centres.T)
    return np.where(is_good[:, None], centres, activity.places[nearest])


def _sum_by_zone(activity: Activity, outlines: Array) -> Array:
    """Return the amount within each zone. A point on a border counts once."""
    points = shapely.points(activity.places)
    zone_of_point = np.full(len(points), -1)
    zone, point = shapely.STRtree(points).query(outlines, predicate="intersects")
    zone_of_point[point] = zone
    is_astray = zone_of_point < 0
    zone_of_point[is_astray] = shapely.STRtree(outlines).query_nearest(points[is_astray], all_matches=False)[1]
    return np.bincount(zone_of_point, activity.amounts, len(outlines))


def _names(places: Array, streets: Streets) -> Array:
    """Return the name of the nearest street that has one, or None if no street has."""
    is_named = streets.name != ""
    if not is_named.any():
        return np.full(len(places), None)
    return np.asarray(streets.name[is_named][KDTree(streets.places[is_named]).query(places)[1]])


def _in_degrees(places: Array, roads: Roads) -> Array:
    """Return the longitudes and latitudes of places, or NaN if the roads' CRS is not on the Earth."""
    if roads.ruler.place is None:
        return np.full(places.shape, np.nan)
    points = shapely.points(roads.ruler.unflatten(places))
    return np.asarray(shapely.get_coordinates(reproject(points, roads.ruler.crs, pyproj.CRS.from_epsg(4326))))
