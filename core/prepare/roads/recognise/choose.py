"""Choosing the dialect of a layer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from .aequilibrae import AequilibraE
from .cube import Cube
from .dialect import Clues, Dialect
from .emme import Emme
from .gmns import Dtalite, Gmns, Osm2gmns
from .osm import Osm
from .osmnx import Osmnx
from .overture import Overture
from .roles import assign_roles
from .tntp import Tntp
from .transcad import TransCad
from .visum import Visum

# The first that fits is taken, so a variant stands before its parent, and weak marks come last.
_IN_ORDER = (Tntp, Visum, Osm2gmns, Dtalite, Gmns, Overture, Osmnx, AequilibraE, Emme, Cube, Osm, TransCad, Dialect)
DIALECTS = {kind.NAME: kind() for kind in _IN_ORDER}


def recognise(clues: Clues, chosen: str = "auto") -> Dialect:
    """Return the dialect that the user has chosen, or else the first that fits."""
    return DIALECTS.get(chosen) or next(dialect for dialect in DIALECTS.values() if dialect.fits(clues))


def guess_fields(names: Iterable[str], options: Mapping[str, Any]) -> dict[str, str]:
    """Return the field that the engine would give each role, as far as the names tell."""
    clues = Clues(tuple(names))
    dialect = recognise(clues, options.get("dialect") or "auto")
    roles = assign_roles(dialect, clues, {}, options.get("period")).found
    return {role: sided.fields[0] for role, sided in roles.items() if sided.fields}
