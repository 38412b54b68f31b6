"""More room for the arrays that kernels fill."""

from __future__ import annotations

import numpy as np

from .arrays import Array
from .kernels import allocator, helper


@helper
def copy_into(source: Array, target: Array, count: int) -> None:
    """Copy the first items. Room that is never touched takes no memory."""
    for index in range(count):
        target[index] = source[index]


@allocator
def longer(values: Array, length: int) -> Array:
    """Return a copy with more room."""
    copy = np.empty(length, values.dtype)
    copy_into(values, copy, len(values))
    return copy
