"""The turn restrictions of an OpenStreetMap extract. GDAL does not say which member of a relation has which role."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from .source import Source

_COLUMNS = ["tags", "from_ways", "to_ways", "via_ways", "x", "y"]


def read_restrictions(path: Path) -> Source:
    """Return a row for each relation, under its id. `x` and `y` are those of its node, if it has one in the extract."""
    source = Source(pd.DataFrame(columns=_COLUMNS), f"The turn restrictions of {path.name}")
    try:
        extract = _opened(path)
        rows, via_nodes = _read_relations(extract)
        places = _read_places(extract, set(via_nodes.values()))
    except (ImportError, RuntimeError) as error:
        reason = "The package osmium is not installed" if isinstance(error, ImportError) else str(error).rstrip(".")
        source.warnings.append(f"{source.name} could not be read, and are not used. {reason}.")
        return source
    for relation, row in rows.items():
        row += places.get(via_nodes.get(relation, 0), [None, None])
    source.frame = pd.DataFrame(list(rows.values()), list(rows), _COLUMNS)
    return source


def _read_relations(extract: Any) -> tuple[dict[int, list[Any]], dict[int, int]]:
    """Return, by the id of each restriction, its tags with its from, to and via ways; and its via node, if any."""
    import osmium

    relations: Any = osmium.FileProcessor(extract, osmium.osm.RELATION).with_filter(osmium.filter.KeyFilter("type"))
    rows = {}
    via_nodes = {}
    for relation in relations:
        if not relation.tags["type"].startswith("restriction"):
            continue
        members = defaultdict(list)
        for member in relation.members:
            members[member.role, member.type].append(member.ref)
        rows[relation.id] = [dict(relation.tags), members["from", "w"], members["to", "w"], members["via", "w"]]
        if members["via", "n"]:
            via_nodes[relation.id] = members["via", "n"][0]
    return rows, via_nodes


def _read_places(extract: Any, wanted: set[int]) -> dict[int, list[Any]]:
    """Return the longitude and latitude of the wanted nodes, by their ids."""
    import osmium

    if not wanted:
        return {}
    nodes: Any = osmium.FileProcessor(extract, osmium.osm.NODE)
    # The filter takes no negative ids, which an editor gives to what has not been uploaded.
    if min(wanted) > 0:
        nodes = nodes.with_filter(osmium.filter.IdFilter(wanted))
    return {node.id: [node.lon, node.lat] for node in nodes if node.id in wanted}


def _opened(path: Path) -> Any:
    """Return the extract as osmium takes it. On Windows it opens only paths in ASCII, so others are read for it."""
    if str(path).isascii():
        return path
    import osmium

    return osmium.io.FileBuffer(path.read_bytes(), "pbf" if path.suffix.lower() == ".pbf" else "osm")
