"""Where a user class may not drive: by a field of the roads, by their modes, or by OpenStreetMap's access tags."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.problems import InputError, counted, listing
from ..inputs.layer import Layer
from .edges import Roads
from .extras import on_edges, sided_fields
from .recognise.osm_tags import VEHICLES, access

_TRUCKS = {"truck", "trucks", "hgv", "lorry", "lorries", "freight"}
_EVERYONE = {"all", "any"}


def read_barred(roads: Roads, edges: pd.DataFrame, name: str, field: str | None, mode: str | None) -> Array | None:
    """Mark the edges that the class of this name may not drive, or return None if it may drive all."""
    layer, modes, by_side = roads.layer, roads.modes.fields, np.zeros((2, len(roads.layer)), bool)
    # Read as true or false, a tag such as hgv=no would bar just the wrong roads.
    if field and roads.has_osm_tags and field.casefold() in VEHICLES:
        field, mode = None, field
    elif field and layer.named(field) in modes:
        field, mode = None, mode or name
    if field:
        sides = sided_fields(layer, f"barred, of class '{name}'", field)[1]
        by_side |= np.array([layer.flags(side) if side else np.zeros(len(layer), bool) for side in sides])
    if mode:
        by_side |= (
            _by_tags(layer, mode.casefold()) if roads.has_osm_tags and not modes else _by_modes(roads, name, mode)
        )
    elif not field and name.casefold() in _TRUCKS and (modes or (roads.has_osm_tags and layer.named("hgv"))):
        layer.findings.warn(
            f"Class '{name}' may drive wherever cars may, although the roads say where trucks may not. "
            f"To follow that, give it a mode, such as {'truck' if modes else 'hgv'}.",
            "user_classes",
        )
    barred = on_edges(by_side, edges, False)
    if field or mode:
        layer.findings.note(f"Class '{name}' is barred from {counted(int(barred.sum()), 'edge')}.")
    return barred if barred.any() else None


def _by_tags(layer: Layer, mode: str) -> Array:
    """The roads are those for cars, so only the vehicle's own tag can bar it. Access for deliveries is none to pass."""
    tag = "hgv" if mode in _TRUCKS else mode
    if tag not in VEHICLES:
        raise InputError(f"'{mode}' is no vehicle of OpenStreetMap's. As a class's mode, give {listing(VEHICLES, 10)}.")
    sides = [(layer.named(f"{tag}:{side}"), layer.named(tag)) for side in ("forward", "backward")]
    if local := int(layer.where(lambda value: access([value]) == "local", layer.named(tag)).sum()):
        layer.findings.warn(
            f"{layer.name}: {tag}=destination or the like, on {counted(local, 'road')}, does not stop through traffic "
            "here. To bar such roads, mark them in a field, and name it in the class's column barred.",
            "user_classes",
        )
    return np.array([layer.where(lambda *values: access(values) == "no", *fields) for fields in sides])


def _by_modes(roads: Roads, name: str, mode: str) -> Array:
    layer, fields = roads.layer, roads.modes
    if not fields.fields:
        raise InputError(f"{layer.name} has no field of modes or uses for the mode '{mode}' of class '{name}'.")
    texts = np.array([layer.texts(field or fields.both, keep_case=True) for field in fields[1:]])
    words = {text: set(re.findall(r"[^\s,;|'\"\[\]{}]+", text.casefold())) for text in set(texts.ravel())}
    own = _with_groups(layer, {mode.casefold()} | (_TRUCKS if mode.casefold() in _TRUCKS else set()))
    if len(mode) == 1 and not any(own & each for each in words.values() if max(map(len, each), default=0) > 1):
        admits = {text: mode in text for text in words}
    else:
        admits = {text: bool(each & (own | _EVERYONE)) for text, each in words.items()}
    if not any(admits.values()):
        found = listing(sorted(set().union(*words.values())), 20)
        raise InputError(f"{layer.name}: no road has the mode '{mode}' of class '{name}' in {fields}. It has {found}.")
    return np.array([[bool(text) and not admits[text] for text in side] for side in texts])


def _with_groups(layer: Layer, uses: set[str]) -> set[str]:
    """Return the uses with the groups of a GMNS network that hold one of them."""
    table = layer.companion("use_group")
    if table is None:
        return uses
    names = table.texts(table.named("use_group") or table.fields[0])
    groups = {name: set(re.split(r"[\s,;]+", text)) for name, text in zip(names, table.texts(table.named("uses")))}
    while more := {name for name, members in groups.items() if members & uses} - uses:
        uses = uses | more
    return uses
