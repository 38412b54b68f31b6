"""Array types and small helpers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Kernels index with unsigned numbers, which spares numba a test for negative indexes at every access.
INDEX = np.uint32
NONE = np.uint32(2**32 - 1)

# Stands for zero in a divisor or a logarithm, and is too small to change any other value.
TINY = 1e-300


def dot(left: Array, right: Array) -> float:
    """Return the inner product without BLAS, whose threads spin against ours and change the rounding."""
    return float(np.einsum("i,i->", left.ravel(), right.ravel()))


def offsets(groups: Array, count: int) -> Array:
    """Return where each of `count` groups starts once the items are sorted by group, and the end."""
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))]).astype(INDEX)


def total_of(parts: Sequence[Array]) -> Array:
    """Return the sum of arrays, in their order. It takes the place of the first."""
    total = parts[0]
    for part in parts[1:]:
        total += part
    return total
