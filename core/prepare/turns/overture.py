"""The prohibited transitions of Overture's segments, as they hold for cars.

Each is a sequence of connectors and segments that may not be driven from the segment that lists it.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...spec.messages.problems import counted
from ..inputs.layer import Layer
from ..roads.edges import Roads
from ..roads.recognise.overture import CARS, MOTOR_VEHICLES, Rule, nested, read_rules
from .movements import Movements, Path
from .paths import PathFinder

FIELD = "prohibited_transitions"
_DIRECTIONS = {"forward": "ab", "backward": "ba"}


def apply_transitions(segments: Layer, movements: Movements) -> None:
    """Ban the transitions that the roads' own layer lists."""
    roads = movements.roads
    segment_ids = segments.id_texts(segments.named("id"))
    number_of_row, distinct_ids = pd.factorize(np.array(segment_ids, object))
    numbers = {segment_id: number for number, segment_id in enumerate(distinct_ids)}
    finder = PathFinder(movements, np.append(number_of_row, -1)[roads.edges["row"].to_numpy(np.int64)])
    direction = roads.edges["source_direction"].to_numpy(object)

    # A segment that was cut into stretches has its rules on each of them.
    is_first_stretch = ~segments.frame.index.duplicated()
    listed = read_rules(segments, FIELD)
    rules = [(row, rule) for row in np.flatnonzero(is_first_stretch) for rule in listed[row]]
    named = {step.get("segment_id") for _, rule in rules for step in _steps(rule)}
    places = _connector_places(roads, named)

    banned: list[Path] = []
    applied = 0
    idle = 0
    is_conditional = np.zeros(len(segments), bool)
    is_incomplete = np.zeros(len(segments), bool)
    for row, rule in rules:
        when = rule.get("when", {})
        modes = set(when.get("mode") or CARS)
        steps = _steps(rule)
        if not modes & MOTOR_VEHICLES:
            continue
        if not modes & CARS or any(when.get(key) for key in ("during", "using", "recognized", "vehicle")):
            is_conditional[row] = True
            continue
        if not steps:
            is_incomplete[row] = True
            continue

        sequence = [number_of_row[row], *(numbers.get(step["segment_id"], -2) for step in steps)]
        junctions = np.array([places.get(step.get("connector_id"), (np.nan, np.nan)) for step in steps])
        paths = [
            path
            for path in finder.along(sequence, junctions)
            if _has_heading(direction[movements.from_edge[path[0]]], when.get("heading"))
            if _has_heading(direction[movements.to_edge[path[-1]]], rule.get("final_heading"))
        ]
        banned += paths
        applied += bool(paths)
        idle += not paths
    movements.ban(banned)

    findings = segments.findings
    if applied:
        findings.note(f"Turns: {counted(applied, 'prohibited transition')} of the segments (--ignore-network-turns).")
    if idle:
        findings.note(f"Without effect: {counted(idle, 'prohibited transition')} that cars cannot make anyway.")
    remedy = "It was left out. Where it matters, give it with --turns."
    segments.warn(is_conditional, "a prohibited transition holds only at some times or for some vehicles", remedy)
    segments.warn(is_incomplete, "a prohibited transition does not name the segments that it leads onto", remedy)


def _steps(rule: Rule) -> list[Rule]:
    """Return a transition's connectors and segments, or nothing if they are not all there."""
    steps = rule.get("sequence")
    is_whole = isinstance(steps, list) and all(isinstance(step, dict) and "segment_id" in step for step in steps)
    return [{**step, "segment_id": str(step["segment_id"])} for step in steps or ()] if is_whole else []


def _has_heading(direction: str, heading: str | None) -> bool:
    return heading is None or _DIRECTIONS.get(heading) == direction


def _connector_places(roads: Roads, segment_ids: Collection[object]) -> dict[object, Array]:
    """Return the place, in flat metres, of each connector of these segments. Two segments can meet at several."""
    # A connector's share is one of the whole segment, so this needs the layer as it was before any was cut.
    whole = Layer(roads.layer.source, roads.layer.role, roads.layer.findings)
    whole = whole.subset(whole.mask(segment in segment_ids for segment in whole.id_texts(whole.named("id"))))
    places = {}
    for line, cell in zip(whole.shapes, whole.cells(whole.named("connectors"))):
        vertices = shapely.get_coordinates(line)
        connectors = nested(cell)
        if len(vertices) < 2 or not isinstance(connectors, list):
            continue
        distance = np.append(0.0, np.cumsum(roads.ruler.steps(vertices)))
        for connector in connectors:
            if isinstance(connector, dict) and "at" in connector:
                nearest = np.abs(distance - connector["at"] * distance[-1]).argmin()
                places[connector.get("connector_id")] = vertices[nearest]
    return dict(zip(places, roads.ruler.flatten(np.reshape(list(places.values()), (-1, 2)))))
