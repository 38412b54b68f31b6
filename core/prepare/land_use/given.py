"""Residents and jobs from the user's own data: polygons, points, a table with coordinates, or a raster."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

from ...io.rasters import read_cells
from ...model.arrays import Array
from ...spec.fields.names import USUAL_NAMES, lookup, plain
from ...spec.messages.problems import InputError, counted, listing
from ...spec.options import Options
from ..inputs.layer import Layer
from ..inputs.ruler import only_finite, reproject
from ..roads.edges import Roads
from ..zones.coordinates import add_points
from .activity import Activity, inner_points, spread_over, together
from .rates import Rates

# The id of a cell of Europe's statistical grid, with its size and its south-western corner in EPSG:3035.
_INSPIRE_CELL = r"^CRS3035RES(\d+)mN(\d+)E(\d+)$"
_NO_AMOUNTS = ("id_field", "zone_id", "x", "y", "population", "households", "jobs")


class Given(NamedTuple):
    """An input's features. `shapes` are in flat metres, and `beyond` is the sum of those that were not read."""

    name: str
    shapes: Array
    amounts: Array
    beyond: float = 0.0

    @property
    def total(self) -> float:
        """The sum of the whole input."""
        return float(self.amounts.sum() + self.beyond)


def has_jobs(layer: Layer, options: Options) -> bool:
    """Return whether a layer of population has the jobs too."""
    return options.jobs_field is not None or layer.field("jobs") is not None


def read_given(
    layer: Layer, quantity: str, roads: Roads, area: shapely.Geometry, rates: Rates, options: Options
) -> Given:
    """Return the `quantity`, which is population or jobs, of a layer. Raises InputError.

    Of a raster, only the cells around `area` are read. That is the study area, in flat metres.
    """
    if layer.source.format == "raster":
        return _of_raster(layer, roads, area)
    shapes = _shapes(layer, roads)
    field, factor = _field(layer, quantity, rates, options)
    amounts = factor * _amounts(layer, field)
    is_unplaced = shapely.is_missing(shapes)
    layer.warn(is_unplaced & (amounts > 0), "there is no place", f"Their {quantity} count as outside the network.")
    layer.findings.note(f"{quantity.capitalize()}: field '{field}' of {layer.name}.")
    return Given(layer.name, shapes[~is_unplaced], amounts[~is_unplaced], float(amounts[is_unplaced].sum()))


def within(given: Given, area: shapely.Geometry, pattern: Activity) -> Activity:
    """Return what lies within an area. A polygon keeps the share of its surface that does, spread like `pattern`."""
    is_touching = shapely.intersects(area, given.shapes) & (given.amounts > 0)
    shapes = given.shapes[is_touching]
    amounts = given.amounts[is_touching]
    surface = shapely.area(shapes)
    is_polygon = surface > 0
    is_cut = is_polygon & ~shapely.contains(area, shapes)
    shapes[is_cut] = shapely.intersection(shapes[is_cut], area)
    amounts[is_cut] *= shapely.area(shapes[is_cut]) / surface[is_cut]
    at_points = Activity(inner_points(shapes[~is_polygon]), amounts[~is_polygon])
    return together([at_points, spread_over(shapes[is_polygon], amounts[is_polygon], pattern)])


def _of_raster(layer: Layer, roads: Roads, area: shapely.Geometry) -> Given:
    outline = shapely.transform(shapely.segmentize(area.envelope, area.envelope.length / 80), roads.ruler.unflatten)
    cells = read_cells(layer.source, lambda crs: reproject(np.array([outline]), roads.ruler.crs, crs)[0].bounds)
    shapes = shapely.transform(reproject(cells.shapes, cells.crs, roads.ruler.crs), roads.ruler.flatten)
    layer.findings.note(f"{layer.role.capitalize()}: {layer.name}, whose values are taken as the number in each cell.")
    if cells.beyond is None:
        layer.findings.note(f"{layer.name} is large, and only the part around the roads was added up.")
    return Given(layer.name, shapes, cells.values, cells.beyond or 0.0)


def _shapes(layer: Layer, roads: Roads) -> Array:
    """Return the features' points and polygons in flat metres, with None for any that has neither."""
    if not layer.has_shapes:
        _add_grid_cells(layer)
        add_points(layer, roads)
    if not layer.has_shapes:
        raise InputError(
            f"{layer.name} does not say where its {layer.role} are. Give points, polygons, a raster, or a table with "
            f"longitude and latitude. Its fields are {listing(layer.fields, 25)}."
        )
    if (shapely.get_dimensions(layer.shapes) == 1).any():
        raise InputError(f"{layer.name} has lines. Give the {layer.role} as points, polygons or a raster.")
    if layer.crs is None:
        layer.findings.warn(f"{layer.name} has no CRS. It was taken to have that of the roads.", layer.role)
    layer.shapes = only_finite(reproject(shapely.force_2d(layer.shapes), layer.crs, roads.ruler.crs))
    layer.crs = roads.ruler.crs
    return np.asarray(shapely.make_valid(only_finite(shapely.transform(layer.shapes, roads.ruler.flatten))))


def _add_grid_cells(layer: Layer) -> None:
    """Give a table its squares, if a field has the ids of Europe's statistical grid."""
    for field in layer.fields:
        if re.match(_INSPIRE_CELL, str(layer.frame[field].iloc[0])):
            size, south, west = layer.frame[field].str.extract(_INSPIRE_CELL).to_numpy(float, na_value=np.nan).T
            layer.shapes = shapely.box(west, south, west + size, south + size)
            layer.crs = pyproj.CRS.from_epsg(3035)
            return


def _field(layer: Layer, quantity: str, rates: Rates, options: Options) -> tuple[str, float]:
    """Return the field that has a quantity, and the factor on its values. Raises InputError."""
    chosen = options.population_field if quantity == "population" else options.jobs_field
    flag = f"--{quantity}-field"
    if chosen is not None:
        if field := lookup(layer.fields, chosen):
            return field, 1.0
        raise InputError(f"{layer.name} has no field '{chosen}' ({flag}). Its fields are {listing(layer.fields, 25)}.")
    if field := layer.field(quantity):
        return field, 1.0
    if quantity == "population" and (field := layer.field("households")):
        size = rates.general("household", "residents")
        layer.findings.note(f"{layer.name} has households, which were taken to have {size:g} residents each.")
        return field, size
    candidates = _fields_of_numbers(layer)
    if len(candidates) == 1:
        layer.findings.warn(
            f"{layer.name}: '{candidates[0]}' is its only field of numbers, and was taken as the {quantity}. "
            f"Confirm that with {flag}.",
            layer.role,
        )
        return candidates[0], 1.0
    raise InputError(
        f"{layer.name} has no field for the {quantity}. Name it with {flag}, or call it '{quantity}'. "
        f"Its fields are {listing(layer.fields, 25) or 'none'}."
    )


def _fields_of_numbers(layer: Layer) -> list[str]:
    """Return the fields that hold only numbers, other than ids, coordinates and those with another usual meaning."""
    known = {plain(name) for role in _NO_AMOUNTS for name in USUAL_NAMES[role]}
    unknown = [field for field in layer.fields if plain(field) not in known and not layer.holds_nothing(field)]
    return [field for field in unknown if not layer.parse(field).unreadable.any()]


def _amounts(layer: Layer, field: str) -> Array:
    """Return a field's numbers. Grids mark a cell without data by leaving it empty, or by a negative number."""
    is_negative = layer.parse(field).values < 0
    values = layer.numbers(field, ~is_negative)
    layer.warn(is_negative, f"field '{field}' is negative", "That was taken to mean no data, and so 0.")
    if empty := int(pd.isna(values).sum()):
        layer.findings.note(f"{layer.name}: field '{field}' is empty in {counted(empty, 'row')}, which count as 0.")
    return np.where(is_negative, 0.0, np.nan_to_num(values))
