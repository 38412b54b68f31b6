"""The roads' geometry and its CRS."""

from __future__ import annotations

import numpy as np
import pyproj
import shapely

from ....model.arrays import Array
from ....spec.fields.units import LENGTH
from ....spec.messages.problems import InputError
from ...inputs.layer import Layer
from ...inputs.ruler import Ruler, looks_like_degrees, reproject
from ..recognise.dialect import MIDDLE, Rules
from ..recognise.fields import Fields
from ..verify.geometry import fit_length_unit

_LINE_TYPES = [shapely.GeometryType.MISSING, shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING]


def with_lines(roads: Layer, has_nodes: bool) -> Layer:
    """Return the features that are lines, and those without a geometry if nodes can place them."""
    if not roads.has_shapes:
        return roads
    roads.shapes = shapely.force_2d(roads.shapes) if shapely.has_z(roads.shapes).any() else roads.shapes
    wrong = ~np.isin(shapely.get_type_id(roads.shapes), _LINE_TYPES)
    roads.error(wrong, "the geometry is not a line", "The network must be a line layer.")
    points, owner = shapely.get_coordinates(roads.shapes, return_index=True)
    broken = np.bincount(owner, ~np.isfinite(points).all(axis=1), len(roads)) > 0
    roads.shapes[broken] = None
    empty = shapely.is_missing(roads.shapes)
    roads.warn(empty, "the geometry is empty", "They are joined by their nodes." if has_nodes else "They are left out.")
    if wrong.all():
        roads.findings.raise_errors()
    return roads.subset(~wrong & (has_nodes | ~empty))


def cut_lines(roads: Layer, breaks: dict[int, list[float]]) -> Layer:
    """Return a feature for each stretch between the breaks, which are shares of a line's true length."""
    breaks = {row: shares for row, shares in breaks.items() if shapely.get_num_points(roads.shapes[row])}
    if not breaks:
        return roads
    ruler = Ruler(roads.crs, roads.shapes, roads.name)
    stretches = {row: _stretches(shapely.get_coordinates(roads.shapes[row]), breaks[row], ruler) for row in breaks}
    rows = np.repeat(np.arange(len(roads)), [len(stretches.get(row, [None])) for row in range(len(roads))])
    cut = roads.subset(rows)
    middles = np.full(len(rows), 0.5)
    for row, parts in stretches.items():
        for position, (line, middle) in enumerate(parts, int(np.searchsorted(rows, row))):
            cut.shapes[position] = line
            middles[position] = middle
    cut.put(MIDDLE, middles)
    return cut


def _stretches(points: Array, shares: list[float], ruler: Ruler) -> list[tuple[shapely.LineString, float]]:
    along = np.concatenate([[0.0], np.cumsum(ruler.steps(points))])
    along /= along[-1] or 1.0
    # Shares are rounded, and a break at a junction must fall on its vertex.
    nearest = along[np.abs(along - np.array(shares)[:, None]).argmin(axis=1)]
    stops = np.unique([0.0, *np.where(np.abs(nearest - shares) < 1e-4, nearest, shares), 1.0])
    stretches = []
    for start, end in zip(stops, stops[1:]):
        distances = np.concatenate([[start], along[(along > start) & (along < end)], [end]])
        stretches.append(
            (
                shapely.LineString(np.transpose([np.interp(distances, along, axis) for axis in points.T])),
                (start + end) / 2,
            )
        )
    return stretches


def find_ruler(roads: Layer, fields: Fields, rules: Rules, length_unit: str) -> Ruler:
    """Return a ruler for the layer's CRS. Without one, degrees are assumed only if the format or the lengths say so."""
    ruler = Ruler(roads.crs, roads.shapes, roads.name)
    if rules.has_own_units or not looks_like_degrees(roads.shapes):
        return ruler
    if ruler.known:
        if not roads.crs.is_geographic and np.nanmedian(shapely.length(roads.shapes)) < 0.2:
            raise InputError(
                f"{roads.name} has coordinates that look like degrees, but its CRS is {roads.crs.name}, in which its "
                "roads would be centimetres long. Assign the layer its true CRS, probably EPSG:4326."
            )
        return ruler
    in_degrees = Ruler(pyproj.CRS.from_epsg(4326), roads.shapes, roads.name)
    field = fields.one("length_field")
    reason = "as the format has it" if rules.in_degrees else ""
    if field and not reason:
        parsed = roads.parse(field, LENGTH)
        fit = fit_length_unit(parsed.values, in_degrees.lengths(roads.shapes) / 1000)
        # Cells that name their unit have been read into km.
        expected_unit = "km" if parsed.unit else length_unit
        agrees = fit.share >= 0.7 and expected_unit in ("auto", fit.unit)
        reason = f"as field '{field}' confirms" if agrees else ""
    if not reason:
        return ruler
    roads.crs = roads.findings.crs = in_degrees.crs
    roads.findings.note(f"CRS: none is given. The coordinates are degrees, {reason}, and were taken as EPSG:4326.")
    return in_degrees


def barrier_points(barriers: Layer | None, ruler: Ruler) -> Array:
    """Return the barriers' coordinates in the roads' CRS."""
    return shapely.get_coordinates(reproject(barriers.shapes, barriers.crs, ruler.crs) if barriers else [])
