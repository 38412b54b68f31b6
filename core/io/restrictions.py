"""The turn restrictions of an OpenStreetMap extract. GDAL does not say which member of a relation has which role."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from .source import Source

_COLUMNS = ["tags", "from_ways", "to_ways", "via_ways", "x", "y"]


def read_restrictions(path: Path) -> Source:
    """Return a row for each relation, under its id. `x` and `y` are those of its node, if it has one in the extract."""
    rows: dict[int, list[object]] = {}
    source = Source(pd.DataFrame(columns=_COLUMNS), f"The turn restrictions of {path.name}")
    try:
        import osmium

        extract = _opened(path)
        relations = osmium.FileProcessor(extract, osmium.osm.RELATION).with_filter(osmium.filter.KeyFilter("type"))
        via_node = {}
        for relation in relations:
            if relation.tags["type"].startswith("restriction"):
                members = [(member.role, member.type, member.ref) for member in relation.members]  # type: ignore[union-attr]
                ways = [[ref for *kind, ref in members if kind == [role, "w"]] for role in ("from", "to", "via")]
                rows[relation.id] = [dict(relation.tags), *ways]
                via_node[relation.id] = next((ref for *kind, ref in members if kind == ["via", "n"]), None)
        places = {}
        if wanted := set(via_node.values()) - {None}:
            # The filter takes no negative ids, which an editor gives to what has not been uploaded.
            nodes = osmium.FileProcessor(extract, osmium.osm.NODE)
            nodes = nodes.with_filter(osmium.filter.IdFilter(wanted)) if min(wanted) > 0 else nodes  # type: ignore[arg-type, type-var, operator]
            places = {node.id: [node.lon, node.lat] for node in nodes if node.id in wanted}  # type: ignore[union-attr]
    except (ImportError, RuntimeError) as error:
        reason = "The package osmium is not installed" if isinstance(error, ImportError) else str(error).rstrip(".")
        source.warnings.append(f"{source.name} could not be read, and are not used. {reason}.")
        return source
    table = [row + places.get(via_node[number] or 0, [None, None]) for number, row in rows.items()]
    source.frame = pd.DataFrame(table, list(rows), _COLUMNS)
    return source


def _opened(path: Path) -> Any:
    """Return the extract as osmium takes it. On Windows it opens only paths in ASCII, so others are read for it."""
    if str(path).isascii():
        return path
    import osmium

    return osmium.io.FileBuffer(path.read_bytes(), "pbf" if path.suffix.lower() == ".pbf" else "osm")
