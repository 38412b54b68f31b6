"""Where a user class may not drive: by a field of the roads, by their modes, or by their access rules."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.messages.problems import InputError, counted, listing
from ..inputs.layer import Layer
from .edges import Roads, on_edges
from .extras import sided_fields
from .modes import lists_by_direction, name_mode, words_of
from .recognise.osm_tags import VEHICLES, access
from .recognise.vehicles import TRUCKS, vehicle_of


def read_barred(roads: Roads, edges: pd.DataFrame, name: str, field: str | None, mode: str | None) -> Array | None:
    """Mark the edges that a user class may not drive, or return None if it may drive all.

    `name`, `field` and `mode` are its cells name, barred and mode in the table of classes.
    """
    layer = roads.layer
    is_barred = roads.access.is_reserved & ~roads.access.admits.get(mode or "", np.False_)
    # Read as true or false, a tag such as hgv=no would bar just the wrong roads. So such a field is taken as a mode.
    if field and _is_access_tag(roads, field):
        mode = field
        field = None
    elif field and layer.named(field) in roads.modes.fields:
        mode = mode or name
        field = None

    if field:
        sides = sided_fields(layer, f"barred, of class '{name}'", field)[1]
        is_barred |= np.array([layer.flags(side) if side else np.zeros(len(layer), bool) for side in sides])
    if mode:
        is_barred |= _closed_to(roads, name, mode)
    elif not field and name.casefold() in TRUCKS:
        _warn_of_unused_truck_rules(roads, name)
    barred = on_edges(is_barred, edges, False)
    if field or mode or barred.any():
        layer.findings.note(f"Class '{name}' is barred from {counted(int(barred.sum()), 'edge')}.")
    return barred if barred.any() else None


def _is_access_tag(roads: Roads, field: str) -> bool:
    # A field called hov is usually the user's own mark of the car-pool lanes.
    return roads.has_osm_tags and field.casefold() in set(VEHICLES) - {"hov"}


def _warn_of_unused_truck_rules(roads: Roads, name: str) -> None:
    has_modes = bool(roads.modes.fields)
    if has_modes or (roads.has_osm_tags and roads.layer.named("hgv")):
        roads.layer.findings.warn(
            f"Class '{name}' may drive wherever cars may, although the roads say where trucks may not. "
            f"To follow that, give it a mode, such as {'truck' if has_modes else 'hgv'}.",
            "user_classes",
        )


def _closed_to(roads: Roads, name: str, mode: str) -> Array:
    """Mark the directions of each feature that the layer closes to the mode of the class `name`."""
    layer = roads.layer
    if roads.modes.fields:
        return _by_lists(roads, name, mode)
    if roads.has_osm_tags:
        return _by_tags(layer, vehicle_of(mode))
    if mode in roads.access.admits:
        return ~roads.access.admits[mode]
    raise InputError(f"{layer.name} has no field of modes or uses for the mode '{mode}' of class '{name}'.")


def _by_tags(layer: Layer, tag: str) -> Array:
    """Mark the directions that OpenStreetMap closes by this vehicle's own tag. Local access only gets a warning."""
    if tag not in VEHICLES:
        raise InputError(f"'{tag}' is no vehicle of OpenStreetMap's. As a class's mode, give {listing(VEHICLES, 10)}.")
    sides = [(layer.named(f"{tag}:{side}"), layer.named(tag)) for side in ("forward", "backward")]
    if local := int(layer.where(lambda value: access([value]) == "local", layer.named(tag)).sum()):
        layer.findings.warn(
            f"{layer.name}: {tag}=destination or the like, on {counted(local, 'road')}, does not stop through traffic "
            "here. To bar such roads, mark them in a field, and name it in the class's column barred.",
            "user_classes",
        )
    return np.array([layer.where(lambda *values: access(values) == "no", *fields) for fields in sides])


def _by_lists(roads: Roads, name: str, mode: str) -> Array:
    """Mark the directions whose list of modes lacks this one. A road that lists no mode is open to all."""
    layer = roads.layer
    fields = roads.modes
    lists = lists_by_direction(layer, fields)
    is_named = name_mode(lists, [mode], layer)
    if not is_named.any():
        listed = listing(sorted({word for text in set(lists.ravel()) for word in words_of(text.casefold())}), 20)
        raise InputError(f"{layer.name}: no road has the mode '{mode}' of class '{name}' in {fields}. It has {listed}.")
    return np.asarray((lists != "") & ~is_named)
