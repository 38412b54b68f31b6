"""Fields of shares, which people write as 0.3 or as 30%."""

from __future__ import annotations

import copy

import numpy as np

from ...model.arrays import Array
from ...spec.fields.units import names_percent
from .layer import Layer


def read_shares(table: Layer, field: str) -> Array:
    """Return a field's shares as fractions, with NaN for an empty cell. The cell or the field's name can say %."""
    cells = table.cells(field)
    has_sign = table.mask(isinstance(cell, str) and cell.strip().endswith("%") for cell in cells)
    bare = copy.copy(table)
    if has_sign.any():
        bare.put(field, [cell.strip()[:-1] if marked else cell for cell, marked in zip(cells, has_sign)])
    return bare.numbers(field) / np.where(has_sign | names_percent(field), 100.0, 1.0)
