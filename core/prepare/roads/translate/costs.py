"""The parameters of the delay curve, and tolls."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Array
from ....spec.fields.names import NO_FIELD, Sided
from ....spec.options import Options
from ..verify.names import is_no_coefficient
from .draft import Draft, record


def read_parameter(draft: Draft, role: str, default: float, label: str) -> Array:
    """Return a BPR parameter, with the default where the layer has none."""
    roads = draft.roads
    fields = draft.fields[role]
    if role == "b_field" and role not in draft.fields.chosen and is_no_coefficient(roads, fields):
        roads.findings.note(f"Not used: {fields}, which holds node numbers and not BPR's b (--b-field).")
        fields = Sided()
    values = draft.read(fields, draft.used)
    record(roads, label, fields, "" if fields.fields else f"{default:g} on every road")
    if fields.fields:
        draft.fill(values, draft.used, default, label, f"{default:g}")
    return np.nan_to_num(values, nan=default)


def read_tolls(draft: Draft, options: Options) -> Array:
    """Return the toll field's values if the run charges them, and else zeros."""
    roads = draft.roads
    fields = draft.fields["toll_field"]
    if options.tolls != "field" and not options.toll_factor:
        if options.toll_field not in (None, NO_FIELD):
            roads.findings.warn("The toll field is not charged. Add --tolls field, or --toll-factor.")
        elif any(not roads.holds_nothing(field, zero_too=True) for field in fields.fields):
            _tell_of_unused_tolls(draft)
        return np.zeros(draft.used.shape)
    if fields.fields:
        record(roads, "Tolls", fields, "where empty is free")
    elif options.toll_field is None and "toll_field" not in draft.fields.blank:
        roads.needs("toll_field", "tolls")
    return np.nan_to_num(draft.read(fields, draft.used))


def _tell_of_unused_tolls(draft: Draft) -> None:
    """Report a toll field that the run does not charge.

    The tolls in another tool's network are those that exist. In a layer of one's own, they are often a scheme.
    """
    roads = draft.roads
    fields = draft.fields["toll_field"]
    if roads.findings.reading and roads.findings.reading.dialect in ("plain", "osm"):
        roads.findings.note(f"Not used: {fields}. --tolls field or --toll-factor would charge it.")
        return
    roads.findings.warn(
        f"{roads.name} has tolls in {fields}, which this run does not charge. If they exist, give --toll-factor.",
        roads.role,
    )
