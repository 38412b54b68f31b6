"""Anderson acceleration of a fixed-point iteration x → g(x), in the form of Walker and Ni (2011).

Here g(x) is called the *image* of x, and g(x) - x its *step*. The method finds the combination of the last few
changes of step that best cancels the present step, and applies the same combination to the images.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import TINY, Array
from ..model.kernels import vector_kernel

# How many past iterations are combined.
_DEPTH = 16
# No component is extrapolated further than this. The points are logarithms, so more would risk overflow.
_FARTHEST = 8.0
# Steps become nearly parallel near the answer. This share is added to the diagonal to keep the system solvable.
_RIDGE = 1e-10


class Anderson:
    """Combines recent iterates so that their steps cancel. `weight` weighs each component in the least squares."""

    def __init__(self, weight: Array) -> None:
        self._weight = weight
        self._image_changes = np.empty((_DEPTH, len(weight)))
        self._step_changes = np.empty((_DEPTH, len(weight)))
        self._gram = np.empty((_DEPTH, _DEPTH))
        self.forget()

    def forget(self) -> None:
        """Start again with no history."""
        self._count = 0
        self._previous: tuple[Array, Array] | None = None

    def extrapolate(self, image: Array, step: Array) -> Array:
        """Return the next point, given the plain iteration's next point and the step that led to it."""
        previous = self._previous
        self._previous = (image, step)
        if previous is None:
            return image
        previous_image, previous_step = previous

        # The history is a ring: the newest change replaces the oldest.
        newest = self._count % _DEPTH
        self._count += 1
        self._image_changes[newest] = image - previous_image
        self._step_changes[newest] = step - previous_step
        depth = min(self._count, _DEPTH)
        image_changes = self._image_changes[:depth]
        step_changes = self._step_changes[:depth]
        return _mix(image_changes, step_changes, self._gram, newest, self._weight, image, step)


@vector_kernel
def _mix(
    image_changes: Array, step_changes: Array, gram: Array, newest: int, weight: Array, image: Array, step: Array
) -> Array:
    """Return the image less the shares of its past changes whose changes of step are together nearest to `step`.

    `gram` keeps the inner products of `step_changes` between calls, so only those with the `newest` are computed.
    """
    depth = len(step_changes)
    # The normal equations, with their right-hand side as the last column.
    system = np.empty((depth, depth + 1))
    for row in range(depth):
        with_newest = with_step = 0.0
        for zone in range(len(step)):
            weighted = weight[zone] * step_changes[row, zone]
            with_newest += weighted * step_changes[newest, zone]
            with_step += weighted * step[zone]
        gram[row, newest] = gram[newest, row] = with_newest
        system[row, depth] = with_step
    for row in range(depth):
        for other in range(depth):
            system[row, other] = gram[row, other]
        system[row, row] = gram[row, row] * (1.0 + _RIDGE) + TINY

    # The system is positive definite, so elimination needs no pivots. LAPACK would start BLAS's threads.
    for pivot in range(depth):
        for row in range(depth):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for other in range(pivot, depth + 1):
                    system[row, other] -= factor * system[pivot, other]

    jump = np.zeros(len(step))
    for row in range(depth):
        share = system[row, depth] / system[row, row]
        for zone in range(len(step)):
            jump[zone] -= share * image_changes[row, zone]

    # Shorten a jump that is too long, and give up one that is not finite. The point takes the jump's place.
    longest = _FARTHEST
    for zone in range(len(step)):
        if not np.isfinite(jump[zone]):
            return image.copy()
        longest = max(longest, abs(jump[zone]))
    for zone in range(len(step)):
        jump[zone] = image[zone] + jump[zone] * (_FARTHEST / longest)
    return jump
