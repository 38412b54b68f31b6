"""What is read from the roads only if the user asks for it: a preload and delay curves."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.curves import AKCELIK, BPR, CONICAL, Curves
from ...spec.fields.names import NO_FIELD, Sided, plain
from ...spec.fields.units import LENGTH
from ...spec.messages.problems import InputError, counted, listing
from ...spec.options import Options
from ..inputs.layer import Layer
from .edges import Roads, on_edges
from .recognise.columns import with_partner
from .translate.draft import record

_CURVES = {"bpr": BPR, "conical": CONICAL, "spiess": CONICAL, "akcelik": AKCELIK, "akçelik": AKCELIK}


def sided_fields(layer: Layer, role: str, name: str) -> tuple[Sided, list[str | None]]:
    """Return the fields that the user means by a name, and that of each direction. Raises InputError."""
    fields = with_partner(layer.fields, name)
    if not fields.fields:
        raise InputError(f"{layer.name} has no field '{name}' ({role}). Its fields are {listing(layer.fields, 25)}.")
    return fields, [fields.forward or fields.both, fields.backward or fields.both]


def read_preload(roads: Roads, edges: pd.DataFrame, options: Options) -> Array | float:
    """Return each edge's fixed traffic in car units."""
    if options.preload_field in (None, NO_FIELD):
        return 0.0
    layer = roads.layer
    fields, sides = sided_fields(layer, "--preload-field", str(options.preload_field))
    record(layer, "Preload", fields, "in PCE per hour and direction")
    by_side = np.array([np.nan_to_num(layer.numbers(field)) if field else np.zeros(len(layer)) for field in sides])
    preload = on_edges(by_side, edges, 0.0)
    is_full = layer.mark(edges["row"][preload >= edges["capacity"].to_numpy(float)])
    report = layer.error if options.model == "stable-dynamics" else layer.warn
    report(is_full, "the preload alone fills the capacity", "Check both, and that the preload is that of one hour.")
    return preload


def read_curves(roads: Roads, edges: pd.DataFrame, options: Options) -> Curves | None:
    """Return each edge's curve, or None if all are BPR's."""
    layer = roads.layer
    default = _CURVES[options.curve]
    by_side = np.full((2, len(layer)), default)
    fields = Sided()
    if options.curve_field not in (None, NO_FIELD):
        fields, sides = sided_fields(layer, "--curve-field", str(options.curve_field))
        texts = np.array([layer.texts(field) for field in sides])
        by_side = np.array([[_CURVES.get(plain(text), -1) if text else default for text in side] for side in texts])
        unknown = listing(f"'{text}'" for text in texts[by_side < 0])
        layer.error((by_side < 0).any(axis=0), f"{fields} is no curve ({unknown})", "Write bpr, conical or akcelik.")
    kind = on_edges(by_side, edges, BPR)
    like_row = edges["like_row"].to_numpy(np.int64)
    of_new_road = np.where(like_row < 0, default, by_side[0, like_row])
    kind = np.where(edges["is_new"].to_numpy(bool), of_new_road, kind)
    if (kind <= BPR).all():
        return None
    sizes = [
        f"{name} on {counted(int((kind == _CURVES[name]).sum()), 'edge')}"
        for name in ("conical", "akcelik")
        if (kind == _CURVES[name]).any()
    ]
    record(layer, "Delay curve", fields, ", ".join(sizes))

    time = edges["free_flow_time"].to_numpy(float)
    kilometres = edges["length"].to_numpy(float) * LENGTH.sizes.get(roads.length_unit, np.nan)
    unmeasured = layer.mark(edges["row"][(kind == AKCELIK) & np.isnan(kilometres)])
    layer.error(
        unmeasured,
        "the length in km is unknown",
        "Akçelik's curve needs it. Give --length-field and --length-unit, or a CRS.",
    )
    chosen = [kind == CONICAL, kind == AKCELIK]
    return Curves(
        kind=np.maximum(kind, BPR),
        # An hour's overflow queue makes its drivers wait a quarter of an hour for each unit of the formula.
        scale=np.select(chosen, [time, 15 * np.nan_to_num(kilometres)], time * edges["b"].to_numpy(float)),
        shape=np.select(chosen, [options.conical_alpha, options.akcelik_j], edges["power"].to_numpy(float)),
    )
