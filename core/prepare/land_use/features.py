"""An extract's buildings, land use and workplaces, with what each stands for by the table of rates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...io.land_use import tag_values
from ...model.arrays import Array
from ..inputs.ruler import Ruler, reproject
from .activity import inner_points
from .rates import Rates

_METRES_PER_FLOOR = 3.0
_MOST_FLOORS = 100
# In m², for a building that does not say what it is: a smaller one is a shed, and a larger one is no house.
_SMALLEST_HOME = 25.0
_LARGEST_HOUSE = 1500.0
_LARGEST_BLOCK = 3000.0
_WITHOUT_HOMES = ("farmyard", "farmland", "allotments", "cemetery", "quarry", "garages", "railway")


class Features(NamedTuple):
    """What an extract has within the study area. Every table has its shapes, in flat metres, in `shape`.

    Attributes
    ----------
    buildings : with `footprint` in m², `residents`, `jobs`, and whether their use `is_unknown`
    land_use : with `kind` and `jobs`. Parks, woods and water are among it
    workplaces : shops, offices, schools and the like, with `jobs`
    """

    buildings: pd.DataFrame
    land_use: pd.DataFrame
    workplaces: pd.DataFrame


def find_features(extract: pd.DataFrame, area: shapely.Geometry, ruler: Ruler, rates: Rates) -> Features:
    """Return the features of an extract's areas and points. `area` is the study area, in flat metres."""
    shapes = shapely.transform(reproject(extract["geometry"].to_numpy(), extract.crs, ruler.crs), ruler.flatten)
    is_broken = ~shapely.is_valid(shapes)
    shapes[is_broken] = shapely.make_valid(shapes[is_broken])
    is_within = shapely.intersects(area, shapes)
    extract = extract[is_within]
    shapes = shapes[is_within]

    is_area = shapely.area(shapes) > 0
    building = tag_values(extract, "building")
    land_use = tag_values(extract, "landuse")
    for key in ("leisure", "natural"):
        land_use = np.where(land_use == "", tag_values(extract, key), land_use)
    jobs = np.zeros(len(extract))
    for key in rates.workplace_keys:
        jobs = np.maximum(jobs, rates.of_tag(key, tag_values(extract, key), "jobs"))

    is_building = is_area & ~np.isin(building, ("", "no"))
    is_land_use = is_area & ~is_building & (land_use != "")
    is_grounds = is_area & ~is_building & (jobs > 0)
    # A school's grounds say what its buildings are, as an industrial estate does.
    surroundings = pd.DataFrame(
        {"shape": shapes, "kind": np.where(is_grounds, tag_values(extract, "amenity"), land_use)}
    )
    buildings = _buildings(
        extract[is_building], shapes[is_building], jobs[is_building] > 0, surroundings[is_land_use | is_grounds], rates
    )
    plots = shapely.intersection(shapes[is_land_use], area)
    plot_jobs = shapely.area(plots) / 1e4 * rates.of_tag("landuse", land_use[is_land_use], "jobs")
    return Features(
        buildings=buildings,
        land_use=pd.DataFrame({"shape": plots, "kind": land_use[is_land_use], "jobs": plot_jobs}),
        workplaces=pd.DataFrame({"shape": shapes, "jobs": jobs})[jobs > 0],
    )


def kinds_at(places: Array, areas: pd.DataFrame) -> Array:
    """Return the `kind` of the smallest of the areas around each place, or nothing where there is none."""
    shapes = areas["shape"].to_numpy()
    area, place = shapely.STRtree(shapely.points(places)).query(shapes, predicate="intersects")
    matches = pd.DataFrame({"place": place, "size": shapely.area(shapes)[area], "kind": areas["kind"].to_numpy()[area]})
    smallest = matches.sort_values("size", kind="stable").drop_duplicates("place")
    kinds = np.full(len(places), "", object)
    kinds[smallest["place"]] = smallest["kind"]
    return kinds


def _buildings(
    tags: pd.DataFrame, shapes: Array, is_workplace: Array, surroundings: pd.DataFrame, rates: Rates
) -> pd.DataFrame:
    """Return the table of buildings. One that does not say what it is for is taken to be like its surroundings."""
    footprint = shapely.area(shapes)
    floors = _stated_floors(tags)
    kind = tag_values(tags, "building")
    around = kinds_at(inner_points(shapes), surroundings)

    is_unknown = kind == "yes"
    is_among_work = rates.of_tag("building", around, "jobs") > 0
    is_hall = (footprint > _LARGEST_HOUSE) & ~(floors > 2) & (around != "residential")
    is_no_home = (footprint < _SMALLEST_HOME) | np.isin(around, _WITHOUT_HOMES) | (is_workplace & ~(floors > 1))
    kind = np.select([~is_unknown, is_among_work, is_no_home, is_hall], [kind, around, "", "warehouse"], kind)

    # A home that is larger still, and states no floors, is the outline of a whole estate.
    home_footprint = np.where(np.isnan(floors), np.minimum(footprint, _LARGEST_BLOCK), footprint)
    floors = np.where(np.isnan(floors), rates.of_tag("building", kind, "floors"), floors)
    return pd.DataFrame(
        {
            "shape": shapes,
            "footprint": footprint,
            "residents": home_footprint * floors / 100 * rates.of_tag("building", kind, "residents"),
            "jobs": footprint * floors / 100 * rates.of_tag("building", kind, "jobs"),
            "is_unknown": (kind == "yes") & (around != "residential"),
        }
    )


def _stated_floors(tags: pd.DataFrame) -> Array:
    """Return each building's floors from its tags, or NaN where they state none that is plausible."""

    def numbers(key: str) -> Array:
        # A height in feet or with other text is passed over.
        digits = pd.Series(tag_values(tags, key), dtype=object).str.extract(r"^(\d+(?:\.\d+)?) ?m?$")[0]
        return np.asarray(digits.to_numpy(float, na_value=np.nan))

    floors = numbers("building:levels")
    by_height = np.maximum(np.floor(numbers("height") / _METRES_PER_FLOOR), 1)
    floors = np.where(np.isnan(floors), by_height, floors)
    return np.where(floors <= _MOST_FLOORS, floors, np.nan)
