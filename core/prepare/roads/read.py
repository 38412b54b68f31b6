"""Reading a road layer."""

from __future__ import annotations

from collections.abc import Sequence

from ...spec.limits import check_features
from ...spec.options import Options
from ...spec.reading import Reading
from ..inputs.layer import Layer
from .edges import Roads, build_roads
from .recognise.choose import recognise
from .recognise.dialect import Clues
from .translate.table import translate
from .verify.values import ranges_by_class, verify_values


def read_roads(
    layer: Layer, nodes: Layer | None, options: Options, needs_capacity: bool, modes: Sequence[str] = ()
) -> Roads:
    """Return the edges. Faults in values are recorded; those that leave no graph are raised.

    The edges are those for cars, and those for any of `modes`, which are the user classes'.
    """
    check_features(layer.name, len(layer))
    dialect = recognise(Clues(tuple(layer.fields), layer.source.format), options.dialect)
    reading = layer.findings.reading = Reading(dialect.NAME, dialect.TITLE, is_from_osm=dialect.is_extract(layer))
    layer.findings.note(reading.headline)

    table = translate(layer, nodes or layer.companion(dialect.NODES, "nodes"), dialect, options, needs_capacity, modes)
    verify_values(table)

    roads = build_roads(table, options)
    reading.speed_unit, reading.classes = table.speed_unit, ranges_by_class(roads.edges, table)
    return roads
