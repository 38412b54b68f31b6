"""Placing a count that names its road, its edge or its two nodes."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...spec.fields.names import plain
from ..inputs.ids import match_ids
from ..inputs.layer import Layer
from ..roads.edges import Roads
from ..roads.index import RoadIndex, road_directions, split_direction
from .directions import heading_of
from .road_map import NO_EDGES, Placement, RoadMap, unit_vectors

# Fields of these names may as well number the rows of the counts.
_VAGUE_NAMES = ("id", "fid", "no", "nr", "objectid", "road")
# In metres: a site that is further from the road of its id is not on it.
_ASTRAY = 250.0


class NamedEdges:
    """The edges that each row of a layer names by an id.

    Attributes
    ----------
    fields : those that hold the ids, or none
    edges : for each row, its edges in both directions
    sides : for each row, the direction in an id such as 12:ab, or nothing
    """

    def __init__(self, layer: Layer, road_map: RoadMap) -> None:
        roads = road_map.roads
        self.fields: list[str] = []
        self.edges: list[Array] = [NO_EDGES] * len(layer)
        self.sides = np.full(len(layer), "", object)
        ends = [layer.field(role) or layer.named(name) for role, name in (("from_field", "a"), ("to_field", "b"))]
        edge_field = layer.field("count_edge")
        own_field = _id_field_of(roads)

        if edge_field and plain(own_field or "") == "edgeid" and not layer.named("source_id"):
            layer.findings.warn(
                f"{layer.name}: field '{edge_field}' is taken as the roads' own field of that name, and not as a "
                "result's edge_id. For those of a result, keep its source_id too.",
                layer.role,
            )
            self._by_road(layer, edge_field, road_map)
        elif edge_field:
            self.fields = [edge_field]
            matches = match_ids(layer.frame[edge_field].to_numpy(), road_map.edges["edge_id"].to_numpy())
            self.edges = [np.array([edge]) if edge >= 0 else NO_EDGES for edge in matches]
        elif ends[0] and ends[1] and roads.has_node_ids and _name_nodes(layer, ends[0], roads):
            self._by_nodes(layer, [ends[0], ends[1]], road_map)
        elif road_field := _road_field(layer, own_field):
            self._by_road(layer, road_field, road_map)
        if self.fields and not self._are_credible(layer, road_map, own_field):
            self.fields = []
            self.edges = [NO_EDGES] * len(layer)

    def _by_road(self, layer: Layer, field: str, road_map: RoadMap) -> None:
        edges = road_map.edges
        roads = road_map.roads
        namesake = roads.layer.named(field) if plain(field) in ("linkid", "roadid") else None
        if namesake and namesake != _id_field_of(roads):
            # The run names its roads otherwise, as when this field is often empty. The counts still mean this one.
            own_ids = np.array([*roads.layer.id_texts(namesake), ""], object)[road_map.row]
            edges = edges.assign(source_id=np.where(own_ids == "", None, own_ids))
        index = RoadIndex(edges)
        names, sides = zip(*map(split_direction, layer.id_texts(field)))
        of_road = pd.Series(index.road).groupby(index.road).indices
        self.fields = [field]
        self.sides = np.array(sides, object)
        self.edges = [of_road[road] if road >= 0 else NO_EDGES for road in index.numbers(names)]

    def _by_nodes(self, layer: Layer, fields: list[str], road_map: RoadMap) -> None:
        tail, head = (match_ids(layer.frame[name].to_numpy(), road_map.roads.node_ids) for name in fields)
        of_pair = road_map.edges.groupby([road_map.tail, road_map.head]).indices
        self.fields = fields
        self.edges = [of_pair.get(pair, NO_EDGES) for pair in zip(tail, head)]

    def _are_credible(self, layer: Layer, road_map: RoadMap, own_field: str | None) -> bool:
        """Return whether the data bears out that the fields hold the network's ids."""
        field = self.fields[0]
        is_vague = plain(self.fields[0]) in _VAGUE_NAMES
        is_known = np.array([len(edges) > 0 for edges in self.edges])
        if layer.has_shapes and road_map.is_drawn:
            if is_vague:
                return False
            shapes = road_map.flatten(layer.shapes)
            rows = np.flatnonzero((layer.texts(field) != "") & ~shapely.is_missing(shapes))[:500]
            distances = [shapely.distance(road_map.lines[self.edges[row]], shapes[row]) for row in rows]
            agree = not len(rows) or np.mean([(distance <= _ASTRAY).any() for distance in distances]) >= 0.5
            if not agree:
                layer.findings.warn(
                    f"{layer.name}: most sites are not at the roads that field '{field}' names, so they are placed by "
                    "where they are. Check that the ids are of this network, and the CRS.",
                    layer.role,
                )
            return bool(agree)
        if not is_vague or plain(field) == "road":
            return bool(is_known.any()) or not is_vague

        numbers = [str(number) for number in range(len(layer) + 1)]
        is_row_number = layer.id_texts(field) in (numbers[:-1], numbers[1:])
        is_own = plain(own_field or "id") == plain(field)
        if (is_row_number and not is_own) or is_known.mean() < 0.5:
            return False
        if is_row_number or not is_own:
            layer.findings.warn(
                f"{layer.name}: field '{field}' is taken as the ids of the roads, though it may only number the "
                "counts. If it does name roads, call it link_id.",
                layer.role,
            )
        return True


def _name_nodes(layer: Layer, field: str, roads: Roads) -> bool:
    """Return whether a field holds any node's id. One called "from" may as well hold streets, or times."""
    return bool((match_ids(layer.frame[field].to_numpy(), roads.node_ids) >= 0).any())


def _id_field_of(roads: Roads) -> str | None:
    reading = roads.layer.findings.reading
    return next((fields for role, fields, _ in (reading.fields if reading else []) if role == "Road ids"), None) or None


def _road_field(layer: Layer, own_field: str | None) -> str | None:
    clear_own = [own_field] if own_field and plain(own_field) not in _VAGUE_NAMES else []
    return layer.named("source_id", *clear_own) or layer.field("count_road") or layer.named(own_field or "id")


def place_on_edges(edges: Array, direction: str, point: shapely.Point | None, road_map: RoadMap) -> Placement:
    """Return what a count of these edges covers. Their directions add up.

    Of a road in several pieces it is the piece beside the site's point in metres, or with no point, their mean.
    """
    if direction in ("ab", "ba"):
        edges = edges[road_map.side[edges] == direction]
    if not len(edges):
        return Placement(doubt="no open road matches")
    way = road_directions(road_map.edges.iloc[edges]) if len(edges) > 1 else np.zeros(1, int)
    doubt = "ab and ba do not tell apart two rows with one id" if direction in ("ab", "ba") and way.max() else ""

    wanted = heading_of(direction)
    if wanted is not None:
        courses = pd.DataFrame(road_map.chords(edges)).groupby(way).transform("sum").to_numpy()
        cosine = unit_vectors(courses) @ wanted
        if not cosine.any():
            return Placement(doubt="the road's geometry does not show which way its direction is")
        if cosine.max() < 0:
            return Placement(doubt="no open road matches its direction")
        doubt = "the road runs across its direction" if cosine.max() < 0.3 else ""
        edges = edges[cosine > 0]
        way = way[cosine > 0]

    if point is not None and not shapely.is_missing(road_map.lines[edges]).any():
        distance = shapely.distance(road_map.lines[edges], point)
        doubt = doubt or (f"it lies over {_ASTRAY:g} m from the road of its id" if distance.min() > _ASTRAY else "")
        return Placement(edges[pd.Series(distance).groupby(way).idxmin()], doubt=doubt)
    return Placement(edges, 1 / np.bincount(way)[way], doubt)
