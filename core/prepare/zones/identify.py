"""Which zones there are, and their ids."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...io.source import Source
from ...model.arrays import Array
from ...spec.fields.names import NO_FIELD
from ...spec.fields.sums import is_sum, morning_peak, read_sum
from ...spec.messages.problems import Findings
from ...spec.options import Options
from ...spec.system.limits import check_size
from ..inputs.ids import UNKNOWN, match_ids, tidy_ids
from ..inputs.layer import Layer
from ..roads.edges import Roads


def identify_zones(layer: Layer, options: Options) -> Layer:
    """Return the layer with the zone ids as its `ids`, and a row for each zone. Ids that repeat are errors."""
    check_size(layer.name, len(layer))
    # A table of totals need not call its ids as the zones do.
    has_own_name = layer.role == "totals" and not layer.named(options.zone_id or "") and layer.field("zone_id")
    is_by_position = options.zone_id == NO_FIELD and not layer.named("zone_id")
    field = layer.field("zone_id", None if has_own_name and not is_by_position else options.zone_id)
    if layer.source.format == "visum" and options.zone_id is None:
        # Connectors and matrices name a zone by its number, which is its feature id, and never by its CODE.
        field = None
    elif field is None and options.zone_id is None:
        field = layer.field("zone_node", options.zone_node if layer.role == "zones" else None) or layer.field("name")
        if field is None and not layer.has_shapes:
            layer.needs("zone_id", "the zone id")
    ids = layer.identifiers(field) if field else None
    layer.ids = tidy_ids(layer.ids) if ids is None else ids
    if layer.role == "zones":
        layer.findings.note(f"Zone ids: {f'field {field!r}' if field else 'the feature ids'}.")
        layer = _merge_rows(layer, options)
    remedy = "Give each zone its own id, or choose --zone-id. A zone of several nodes lists them in one cell, as 3;4."
    layer.error(pd.Index(layer.ids).duplicated(keep=False), f"field '{field}' has a duplicate id", remedy)
    return layer


def _merge_rows(layer: Layer, options: Options) -> Layer:
    """Make one row of those that give a zone several nodes, unless more than one has totals: they may add or repeat."""
    nodes = layer.field("zone_node", options.zone_node)
    repeated = pd.Index(layer.ids).duplicated()
    if nodes is None or not repeated.any():
        return layer
    zone_of_row, _ = pd.factorize(layer.ids)
    groups = layer.frame.groupby(zone_of_row)
    totals = [field for role in ("productions", "attractions") for field in _fields_of(layer, role, options)]
    is_unclear = any((groups[field].count() > 1).any() for field in totals)
    if is_unclear or (groups[nodes].nunique() < groups.size()).any():
        return layer
    merged = layer.subset(~repeated)
    for field in totals:
        merged.put(field, groups[field].first().tolist())
    node_lists = pd.Series(layer.id_texts(nodes)).groupby(zone_of_row).agg(";".join)
    merged.put(nodes, node_lists.tolist())
    return merged


def _fields_of(layer: Layer, role: str, options: Options) -> list[str]:
    text = getattr(options, role) or layer.field(role) or morning_peak(layer.fields, role)
    return list(read_sum(text, layer.fields)) if text and is_sum(text, layer.fields) else []


def implied_zones(roads: Roads | None, named: Array | None, matrix_name: str, findings: Findings) -> Layer | None:
    """Return the zones that the network declares, or else those that a matrix has `named`."""
    ids = named
    name = matrix_name
    if roads and roads.zones and roads.zones.members:
        declared = roads.zones
        name = roads.layer.name
        ids = tidy_ids(pd.unique(np.array([member.zone for member in declared.members], object)))
        is_named = match_ids(ids, named) != UNKNOWN if named is not None else np.zeros(len(ids), bool)
        ids = ids[is_named | ~np.isin(ids.astype(str), declared.dormant)]
        more = named[match_ids(named, ids) == UNKNOWN] if named is not None else ids[:0]
        # A file may count its zones although they are not its first nodes.
        is_miscounted = declared.first_through_node and (match_ids(ids, roads.node_ids) == UNKNOWN).any()
        if len(more) and is_miscounted:
            ids = named
            name = matrix_name
        elif len(more) and declared.numbered_as_nodes:
            ids = tidy_ids(np.concatenate([ids.astype(object), more.astype(object)]))
    if ids is None or not len(ids):
        return None
    zones = Layer(Source(pd.DataFrame({"zone_id": ids}), name), "zones", findings)
    zones.ids = ids
    return zones
