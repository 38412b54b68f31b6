"""Text files of other tools, known by how they begin. Those that are not read are named, with what to export."""

from __future__ import annotations

import re
from pathlib import Path

from ..spec.messages.problems import InputError
from ..spec.options import Options
from . import emme, visum_matrices
from .cube import read_cube_turns
from .source import Source

_TURNS = ("turns", "more_turns")
_NOT_READ = {
    r"<network[\s>]|network_v\d\.dtd": (
        "a MATSim network. Export its links as a shapefile or a GeoPackage, as MATSim's Links2ESRIShape does"
    ),
    r"<net\s[^>]*version": "a SUMO network. Export its edges as GeoJSON, with SUMO's tool net2geojson.py",
}


def read_other_tool(path: Path, role: str, is_matrix: bool, name: str | None, options: Options) -> Source | None:
    """Return the file's table if it is another tool's, or None. `name` chooses among several matrices.

    Raises InputError for a format that is known and not read, or that does not suit the role.
    """
    with path.open("rb") as file:
        start = file.read(20_000).replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    if path.suffix.lower() == ".xml":
        for pattern, remedy in _NOT_READ.items():
            if re.search(pattern, start):
                raise InputError(f"{path.name} is {remedy}.")
    if path.suffix.lower() == ".pen":
        _require(role in _TURNS, path, "Cube's turn penalties", role)
        return read_cube_turns(path, options.encoding)
    if visum_matrices.HEADING.match(start):
        _require(is_matrix, path, "a Visum matrix", role)
        return visum_matrices.read_visum_matrix(path, options.encoding)

    # Only comments may stand before an Emme table.
    table = emme.TABLE.match(re.sub(r"(?mi)^(c(\s.*)?|\s*)\n", "", start))
    if table is None:
        return None
    if table.group(1).lower() == "matrices":
        _require(is_matrix, path, "an Emme matrix", role)
        return emme.read_emme_matrix(path, name, options.encoding)
    if table.group(1).lower() == "turns":
        _require(role in _TURNS, path, "Emme's turns", role)
        return emme.read_emme_turns(path, options.encoding)
    raise InputError(
        f"{path.name} is an Emme network in batch form, which lacks its speeds and capacities. Export it with Emme's "
        "tool 'Export network as shapefile', and give emme_links.shp."
    )


def _require(suits_role: bool, path: Path, what: str, role: str) -> None:
    if not suits_role:
        raise InputError(f"{path.name} holds {what}, and cannot be the {role.replace('_', '-')}.")
