"""What a solver hands back."""

from __future__ import annotations

from typing import NamedTuple

from ..model.arrays import Array
from .bush.routes import Routes


class State(NamedTuple):
    """Link flows and costs, the trip matrix, and the least zone-to-zone costs. The bush solver adds its routes."""

    flow: Array
    cost: Array
    trips: Array
    costs: Array
    routes: Routes | None = None
