"""Observed flows, matched to edges."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...model.counts import Counts
from ...spec import field_names
from ..inputs.ids import id_text, match_ids
from ..inputs.layer import Layer
from ..inputs.ruler import reproject
from ..roads.edges import Roads
from ..roads.recognise.columns import with_partner

_REACH_METRES = 50.0
_SIDES = {"ab": "ab", "1": "ab", "forward": "ab", "ba": "ba", "-1": "ba", "backward": "ba", "": "", "0": "", "both": ""}


def counts_on_roads(roads: Roads, edges: pd.DataFrame, name: str) -> Counts:
    """Read counts from fields of the network: one for both directions together, or one for each."""
    layer, fields = roads.layer, with_partner(roads.layer.fields, name)
    if not fields.fields:
        layer.lacks("count_field", name)
    sites = [
        pd.DataFrame({"id": layer.ids, "observed": layer.numbers(field), "row": np.arange(len(layer)), "side": side})
        for field, side in zip(fields, ("", "ab", "ba"))
        if field
    ]
    layer.findings.raise_errors()
    table = pd.concat(sites).dropna(subset="observed")
    return _match(table[table["row"].isin(edges["row"])], edges, ["row"], layer)[0]


def read_counts(layer: Layer, roads: Roads, edges: pd.DataFrame, chosen: str | None) -> Counts:
    """Read a table of counts by edge, by node pair or by road, or points beside the roads."""
    field = layer.required("count_field", "the counts", chosen)
    if field is None:
        layer.findings.raise_errors()
    layer.shapes = reproject(layer.shapes, layer.crs, roads.ruler.crs)
    side_field = layer.field("count_direction")
    side = pd.Series(layer.texts(side_field)).map(_SIDES)
    layer.error(side.isna().to_numpy(), f"field '{side_field}' is not ab, ba or empty", "Recode it.")
    ids = layer.id_texts(own) if (own := layer.named("count_id")) else layer.ids
    table = pd.DataFrame({"id": ids, "observed": layer.numbers(str(field)), "side": side.fillna("")})
    ends = [layer.field(role) or layer.named(name) for role, name in (("from_field", "a"), ("to_field", "b"))]
    road_field = layer.field("count_road")
    if edge_field := layer.field("count_edge"):
        keys = {"edge_id": _known(layer.frame[edge_field], edges["edge_id"])}
    elif all(ends) and roads.has_node_ids:
        keys = {
            end: match_ids(layer.frame[name].to_numpy(), roads.node_ids) for end, name in zip(("tail", "head"), ends)
        }
    elif road_field and (field_names.plain(road_field) != "id" or not layer.has_shapes):
        keys = {"source_id": _known(layer.frame[road_field], edges["source_id"])}
    elif layer.has_shapes and roads.ruler.known:
        keys = _nearest_pieces(layer, roads, edges)
    else:
        layer.findings.error(
            f"{layer.name} does not say where its counts are. "
            "Give it link_id, edge_id, from_node and to_node, or points in a CRS.",
            "counts",
        )
        layer.findings.raise_errors()
    given = table["observed"].notna().to_numpy()
    counts, matched = _match(table.assign(**keys)[given], edges, list(keys), layer)
    layer.subset(given).warn(~matched, "no open road matches", "Those counts are left out.")
    return counts


def _known(wanted: pd.Series, column: pd.Series) -> Array:
    known = np.asarray(column.dropna().unique())
    return np.append(known.astype(object), [None, None])[match_ids(wanted.to_numpy(), known)]


def _nearest_pieces(layer: Layer, roads: Roads, edges: pd.DataFrame) -> dict[str, Array]:
    lines = edges[~edges["connector"].to_numpy(bool)]
    points, shapes = (
        shapely.transform(each, roads.ruler.flatten)
        for each in (shapely.point_on_surface(layer.shapes), lines["geometry"].to_numpy())
    )
    site, line = shapely.STRtree(shapes).query_nearest(points, max_distance=_REACH_METRES, all_matches=False)
    keys = {"row": np.full(len(layer), -2), "source_position": np.zeros(len(layer))}
    for name, values in keys.items():
        values[site] = lines[name].to_numpy()[line]
    return keys


def _match(table: pd.DataFrame, edges: pd.DataFrame, keys: list[str], layer: Layer) -> tuple[Counts, Array]:
    """Join counts to edges. Directions add up, and the pieces of a split road are averaged."""
    pieces = (
        edges[list({*keys, "source_direction", "source_position"})]
        .assign(edge=np.arange(len(edges)))
        .dropna(subset=keys)
    )
    as_objects = dict.fromkeys(keys, object)
    joined = table.assign(site=np.arange(len(table))).astype(as_objects).merge(pieces.astype(as_objects), on=keys)
    joined = joined[(joined["side"] == "") | (joined["side"] == joined["source_direction"])]
    if joined.empty:
        layer.findings.error(f"{layer.name}: no count matches a road. Check its ids or its CRS.", layer.role)
    weight = 1 / joined.groupby(["site", "source_direction"])["source_position"].transform("nunique").to_numpy()
    kept, site = np.unique(joined["site"].to_numpy(), return_inverse=True)
    ids = np.array([id_text(name) + (side and f":{side}") for name, side in zip(table["id"], table["side"])], object)
    return Counts(ids[kept], table["observed"].to_numpy()[kept], site, joined["edge"].to_numpy(), weight), np.isin(
        np.arange(len(table)), kept
    )
