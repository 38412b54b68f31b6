"""Anderson acceleration of a fixed-point iteration."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Array
from ..model.kernels import vector_kernel

_DEPTH = 16
_FARTHEST = 8.0


class Anderson:
    """Combines recent iterates so that their steps cancel, in the least squares with these weights."""

    def __init__(self, weight: Array) -> None:
        self._weight = weight
        self._images = np.empty((_DEPTH, len(weight)))
        self._steps = np.empty((_DEPTH, len(weight)))
        self._gram = np.empty((_DEPTH, _DEPTH))
        self.forget()

    def forget(self) -> None:
        """Start again with no history."""
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def extrapolate(self, image: Array, step: Array) -> Array:
        """Return the next point, given the plain iteration's next point and the step that led to it."""
        last = self._last
        self._last = (image, step)
        if last is None:
            return image
        slot = self._count % _DEPTH
        self._count += 1
        self._images[slot] = image - last[0]
        self._steps[slot] = step - last[1]
        depth = min(self._count, _DEPTH)
        return _mix(self._images[:depth], self._steps[:depth], self._gram, slot, self._weight, image, step)


@vector_kernel
def _mix(images: Array, steps: Array, gram: Array, newest: int, weight: Array, image: Array, step: Array) -> Array:
    depth = len(steps)
    system = np.empty((depth, depth + 1))
    for row in range(depth):
        with_newest = with_step = 0.0
        for zone in range(len(step)):
            weighted = weight[zone] * steps[row, zone]
            with_newest += weighted * steps[newest, zone]
            with_step += weighted * step[zone]
        gram[row, newest] = gram[newest, row] = with_newest
        system[row, depth] = with_step
    for row in range(depth):
        for other in range(depth):
            system[row, other] = gram[row, other]
        system[row, row] = gram[row, row] * (1.0 + 1e-10) + 1e-300

    # The system is positive definite, so elimination needs no pivots. LAPACK would start BLAS's threads.
    for pivot in range(depth):
        for row in range(depth):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for other in range(pivot, depth + 1):
                    system[row, other] -= factor * system[pivot, other]
    jump = np.zeros(len(step))
    longest = _FARTHEST
    for row in range(depth):
        share = system[row, depth] / system[row, row]
        for zone in range(len(step)):
            jump[zone] -= share * images[row, zone]
    for zone in range(len(step)):
        if not np.isfinite(jump[zone]):
            return image.copy()
        longest = max(longest, abs(jump[zone]))
    for zone in range(len(step)):
        jump[zone] = image[zone] + jump[zone] * (_FARTHEST / longest)
    return jump
