"""Reading a road layer, in three steps: recognise its dialect, translate it into one table, and verify that."""

from __future__ import annotations

from collections.abc import Sequence

from ...spec.messages.reading import Reading
from ...spec.options import OPTIONS, Options
from ...spec.system.limits import check_features
from ..inputs.layer import Layer
from .edges import Roads, build_roads
from .recognise.choose import recognise
from .recognise.dialect import Clues
from .translate.table import translate
from .values import ranges_by_class, verify_values

# Beside the options of the network itself, these decide what is read from it, or what is doubted.
_OTHER_OPTIONS = (
    "decimal",
    "connector_speed",
    "distance_factor",
    "toll_factor",
    "toll_field",
    "tolls",
)


def reading_options(options: Options) -> Options:
    """Return the options that reading the roads may depend on, with all others at their defaults."""
    names = [name for name, option in OPTIONS.items() if option.group == "network" or name in _OTHER_OPTIONS]
    return Options(**{name: getattr(options, name) for name in names})


def read_roads(
    layer: Layer, nodes: Layer | None, options: Options, needs_capacity: bool, modes: Sequence[str] = ()
) -> Roads:
    """Return the directed edges of a road layer, for cars and for any of the user classes' `modes`.

    `nodes` gives a table of links its places. Without `needs_capacity`, a road may lack one. Faults in values are
    recorded in the layer's findings, and those that leave no graph are raised as InputError.
    """
    options = reading_options(options)
    check_features(layer.name, len(layer))
    dialect = recognise(Clues(tuple(layer.fields), layer.source.format), options.dialect)
    reading = Reading(dialect.NAME, dialect.TITLE, is_from_osm=dialect.is_extract(layer))
    layer.findings.reading = reading
    layer.findings.note(reading.headline)

    table = translate(layer, nodes or layer.companion(dialect.NODES, "nodes"), dialect, options, needs_capacity, modes)
    verify_values(table)

    roads = build_roads(table, options)
    reading.speed_unit = table.speed_unit
    reading.classes = ranges_by_class(roads.edges, table)
    return roads
