"""The tables of a result, in the user's ids and geometry."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...equilibrium.monitor import Iteration, Residuals
from ...model.arrays import Array
from ...prepare.inputs.layer import Layer
from ...prepare.study import Study
from ...spec.maps.bands import round_up
from ...spec.messages.problems import Finding

_PIECE = 100_000


def with_shapes(columns: Mapping[str, Any] | pd.DataFrame, shapes: Array, crs: Any) -> pd.DataFrame:
    """Return a GeoDataFrame, or a plain one if there is no geometry at all."""
    table = pd.DataFrame(columns)
    if shapely.is_missing(shapes).all():
        return table
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes, table.index, crs))


def link_table(study: Study, computed: Mapping[str, Array]) -> pd.DataFrame:
    """Return a row per directed edge, with the `computed` columns after those that identify it."""
    edges = study.edges
    node_ids = study.roads.node_ids
    columns = {
        **{name: edges[name] for name in ("edge_id", "source_id", "source_direction", "name")},
        "from_node": node_ids[study.network.tail],
        "to_node": node_ids[study.network.head],
        **computed,
        **{
            name: edges[name]
            for name in ("capacity", "free_flow_time", "length", "b", "power", "road_class", "source_position")
        },
        "connector": edges["connector"].astype(bool),
    }
    return with_shapes(columns, edges["geometry"].to_numpy(), study.roads.ruler.crs)


def closed_table(study: Study) -> pd.DataFrame:
    """Return a row per edge that the scenario has closed."""
    edges = study.changed.closed
    columns = edges[["edge_id", "source_id", "source_direction", "name"]].assign(status="closed")
    return with_shapes(columns, edges["geometry"].to_numpy(), study.roads.ruler.crs)


def zone_table(zones: Layer, computed: Mapping[str, Any], centres: Array | None = None) -> pd.DataFrame:
    """Return a row per zone, on its own shape or else at its node."""
    name = zones.field("name")
    shapes = zones.shapes
    if not zones.has_shapes and centres is not None:
        shapes = shapely.points(centres)
        shapes[np.isnan(centres[:, 0])] = None
    names = {"name": zones.frame[name].astype("string").to_numpy(object, na_value=None)} if name else {}
    return with_shapes({"zone_id": zones.ids, **names, **computed}, shapes, zones.crs)


def own_fields(zones: Layer) -> dict[str, Array]:
    """Return the zones' other fields, under names that a GeoPackage can tell apart."""
    reserved = ("fid", "geom", "geometry", "zone_id", "node_id", "name")
    fields = [field for field in zones.fields if field.lower() not in reserved]
    values_by_name: dict[str, Array] = {}
    for field in fields:
        name = field.replace("\0", "") or "field"
        number = 1
        stem = name
        taken = {other.lower() for other in values_by_name}
        while name.lower() in taken or name.lower() in reserved:
            number += 1
            name = f"{stem}_{number}"
            taken = taken | {other.lower() for other in fields}
        if name != field:
            zones.findings.warn(
                f"{zones.name}: field '{field}' is written as '{name}', since a GeoPackage ignores the case of names.",
                zones.role,
            )
        values_by_name[name] = zones.frame[field].to_numpy()
    return values_by_name


def pair_lines(zones: Layer, centres: Array, pairs: tuple[Array, ...], matrices: Mapping[str, Array]) -> pd.DataFrame:
    """Return a straight line for each pair of zones."""
    origin, destination = pairs
    ends = np.stack([centres[origin], centres[destination]], axis=1)
    drawn = ~np.isnan(ends).any(axis=(1, 2))
    lines = np.full(len(origin), None)
    lines[drawn] = shapely.linestrings(ends[drawn])
    values = {name: matrix[origin, destination] for name, matrix in matrices.items()}
    return with_shapes({"origin": zones.ids[origin], "destination": zones.ids[destination], **values}, lines, zones.crs)


def convergence_table(history: Sequence[Iteration]) -> pd.DataFrame:
    """Return a row per iteration."""
    table = pd.DataFrame(
        [(*row[:3], *row.residuals) for row in history], columns=[*Iteration._fields[:3], *Residuals._fields]
    )
    return table.astype(dict.fromkeys(Residuals._fields, float))


def trip_time_table(series: Mapping[str, Sequence[tuple[Array, Array]]]) -> pd.DataFrame:
    """Return trips by band of time, for each series of times with their trips.

    The last band takes the longest thousandth.
    """
    longest = max(map(_long_trip_time, series.values()), default=0.0)
    step = round_up(longest / 40)
    band_count = max(int(np.ceil(longest / step)), 1)
    bounds = step * np.arange(band_count + 1.0)
    trips_by_band = {}
    for name, parts in series.items():
        trips_by_band[name] = np.zeros(band_count)
        for times, trips in _travelled(parts):
            band = np.minimum(times // step, band_count - 1).astype(int)
            trips_by_band[name] += np.bincount(band, trips, band_count)
    return pd.DataFrame({"time_from": bounds[:-1], "time_to": bounds[1:], **trips_by_band})


def _long_trip_time(parts: Sequence[tuple[Array, Array]]) -> float:
    """Return the time within which all but a thousandth of the trips end."""
    bins = 1000
    longest = max((times.max(initial=0.0) for times, _ in _travelled(parts)), default=0.0) or 1.0
    counts = np.zeros(bins)
    for times, trips in _travelled(parts):
        counts += np.histogram(times, bins, (0.0, longest), weights=trips)[0]
    last_bin = np.searchsorted(counts.cumsum(), 0.999 * counts.sum())
    return float(longest / bins * (1 + last_bin))


def _travelled(parts: Sequence[tuple[Array, Array]]) -> Iterator[tuple[Array, Array]]:
    """Yield the times that have trips, and those trips, a piece at a time."""
    for times, trips in parts:
        for start in range(0, trips.size, _PIECE):
            time, count = (matrix.ravel()[start : start + _PIECE] for matrix in (times, trips))
            yield time[count > 0], count[count > 0]


def problem_tables(findings: Sequence[Finding], crs: Any) -> dict[str, pd.DataFrame]:
    """Return `problems`, with a point on each feature concerned, and the features' own lines and areas."""
    rows = []
    shapes = []
    problems = [finding for finding in findings if finding.severity != "note"]
    for number, finding in enumerate(problems, 1):
        is_error = int(finding.severity == "error")
        for index, feature in enumerate(finding.ids or (None,)):
            name = None if feature is None else str(feature)
            rows.append((number, finding.severity, finding.layer, name, finding.message, is_error))
            shapes.append(finding.shapes[index] if finding.shapes else None)
    columns = ["problem", "severity", "layer", "feature_id", "message", "is_error"]
    table = pd.DataFrame(rows, columns=columns).astype({"problem": int, "is_error": int})
    geometry = np.array(shapes, object)
    tables = {"problems": with_shapes(table, shapely.point_on_surface(geometry), crs)}
    for name, dimension in (("problem_lines", 1), ("problem_areas", 2)):
        if (chosen := shapely.get_dimensions(geometry) == dimension).any():
            tables[name] = with_shapes(table[chosen], geometry[chosen], crs)
    return tables
