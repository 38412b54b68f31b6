"""The words for vehicles that can have roads of their own. A user class names its vehicle as its `mode`."""

from __future__ import annotations

TRUCKS = frozenset({"truck", "trucks", "hgv", "lorry", "lorries", "freight"})
CAR_POOLS = frozenset({"hov", "hov2", "hov2+", "hov3", "hov3+", "carpool"})


def vehicle_of(mode: str) -> str:
    """Return a mode as OpenStreetMap and Overture name it: hgv for any word for trucks, and hov for car pools."""
    word = mode.casefold()
    if word in TRUCKS:
        return "hgv"
    return "hov" if word in CAR_POOLS else word
