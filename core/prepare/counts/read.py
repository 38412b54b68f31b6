"""Reading counts: recognise their fields, make one value of a site's rows, find its edges, and verify both."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...model.counts import Counts
from ...spec.fields.names import USUAL_NAMES
from ...spec.messages.problems import InputError, counted, listing
from ...spec.options import Options
from ..inputs.ids import id_text
from ..inputs.layer import Layer
from ..inputs.ruler import only_finite, reproject
from ..roads.road_names import spellings_of_site
from ..zones.coordinates import add_points
from . import verify
from .at_lines import place_at_line
from .at_points import Site, place_at_point
from .by_ids import NamedEdges, place_on_edges
from .clock import read_clock
from .directions import read_directions
from .fields import ValueField, is_daily, value_fields
from .periods import one_value_each
from .road_map import Placement, RoadMap, as_cells
from .stations import with_own_carriageways, with_stations_joined
from .vehicles import with_user_classes


@dataclass
class Survey:
    """The counts of a study.

    Attributes
    ----------
    counts : those that can be compared with the model, for the modelled hour
    sites : a row for every count that was given: its `count_id`, `direction`, `user_class`, any `doubt`, its `point`
        in the roads' CRS, and whether it is `left_out`
    screenlines : by name, the positions of each one's counts
    """

    counts: Counts
    sites: pd.DataFrame
    screenlines: dict[str, Array]

    @property
    def details(self) -> pd.DataFrame:
        """The rows of `sites` that are in use, in the order of `counts`."""
        return self.sites[~self.sites["left_out"]].reset_index(drop=True)


def read_counts(layer: Layer, road_map: RoadMap, classes: Sequence[str], options: Options) -> Survey:
    """Read a layer or table of counts. `classes` are the names of the run's user classes. Raises InputError."""
    fields = value_fields(layer, options.count_field, classes, options.period)
    add_points(layer, road_map.roads)
    layer.shapes = only_finite(reproject(shapely.force_2d(layer.shapes), layer.crs, road_map.roads.ruler.crs))
    _share_shapes(layer)
    places = _Places(layer, road_map)
    by_row = read_clock(layer).assign(
        direction=read_directions(layer, layer.field("count_direction")),
        vehicles=layer.texts(layer.field("count_vehicles"), keep_case=True),
        part=layer.texts(layer.named("lane", "lane_no", "lane_number")),
        screenline=layer.id_texts(layer.field("screenline")),
        place=places.number,
        point=shapely.point_on_surface(layer.shapes),
        **_sites(layer, places),
    )
    by_row["direction"] = by_row["direction"].where(places.named.sides == "", places.named.sides)
    rows = _rows(layer, fields, by_row)
    layer.findings.raise_errors()

    counts = _without_needless(one_value_each(_comparable(rows, layer, classes), layer, options))
    counts["placement"] = as_cells([places.find(row, way) for row, way in zip(counts["row"], counts["direction"])])
    counts = with_stations_joined(with_own_carriageways(counts, layer, road_map), layer, road_map)

    # A line without a value stands for the sites that it crosses.
    without_value = np.setdiff1d(np.flatnonzero(shapely.get_dimensions(layer.shapes) == 1), rows["row"])
    drawn = {by_row["screenline"][row] or by_row["label"][row]: places.find(row, "").edges for row in without_value}
    return _survey(counts, drawn, layer, fields, road_map, options)


def counts_on_roads(road_map: RoadMap, classes: Sequence[str], options: Options) -> Survey:
    """Read counts from the roads' own field: one for both directions together, or one for each. Raises InputError."""
    layer = road_map.roads.layer
    fields = value_fields(layer, options.count_field, classes, options.period)
    by_row = pd.DataFrame({"label": list(map(id_text, layer.ids)), "site": np.arange(len(layer)), "point": None})
    by_row = by_row.assign(direction="", vehicles="", part="", screenline=layer.id_texts(layer.field("screenline")))
    rows = _rows(layer, fields, by_row)
    layer.findings.raise_errors()

    if zeros := int((rows["value"] == 0).sum()):
        layer.findings.note(f"Counts: {counted(zeros, 'value')} of 0 on the roads are taken as not counted.")
    edges_of = road_map.edges.groupby(road_map.row).indices
    rows = rows[(rows["value"] > 0) & rows["row"].isin(edges_of)]
    counts = _without_needless(_comparable(rows, layer, classes).assign(place=0))
    pairs = zip(counts["row"], counts["direction"])
    counts["placement"] = as_cells([place_on_edges(edges_of[row], way, None, road_map) for row, way in pairs])
    return _survey(counts, {}, layer, fields, road_map, options)


class _Places:
    """Where the rows of a layer are: by their ids if they have any, and else by their shapes.

    `number` is the same for rows that are in the same place.
    """

    def __init__(self, layer: Layer, road_map: RoadMap) -> None:
        self.named = NamedEdges(layer, road_map)
        self._road_map = road_map
        is_drawn = layer.has_shapes and road_map.is_drawn
        if not self.named.fields and not is_drawn:
            lack = " The roads need a geometry and a CRS for that." if layer.has_shapes else ""
            layer.findings.error(
                f"{layer.name} does not say where its counts are. Give it link_id, edge_id, from_node and to_node, "
                f"longitude and latitude, or points in a CRS.{lack}",
                "counts",
            )
            raise InputError(layer.findings)
        self._shapes = road_map.flatten(layer.shapes) if is_drawn else np.full(len(layer), None)
        self._ids = [layer.id_texts(field) for field in self.named.fields]
        self.number = pd.MultiIndex.from_arrays([*self._ids, shapely.to_wkb(self._shapes)]).factorize()[0]

        road_fields = [field for name in USUAL_NAMES["count_road_name"] if (field := layer.named(name))]
        site_fields = [field for name in USUAL_NAMES["count_site_name"] if (field := layer.named(name))]
        self._road_names = [layer.texts(field) for field in road_fields if field not in self.named.fields]
        self._site_names = [layer.texts(field) for field in site_fields]

    def find(self, row: int, direction: str) -> Placement:
        """Return what a row covers in a direction."""
        shape = self._shapes[row]
        point = shapely.point_on_surface(shape)
        if point is None or any(ids[row] for ids in self._ids):
            return place_on_edges(self.named.edges[row], direction, point, self._road_map)
        of_road = [name for texts in self._road_names for name in spellings_of_site(texts[row])]
        of_site = [name for texts in self._site_names for name in spellings_of_site(texts[row])]
        site = Site(point, direction, of_road or of_site, states_road=bool(of_road))
        if shapely.get_dimensions(shape) == 1:
            return place_at_line(shape, site, self._road_map)
        return place_at_point(site, self._road_map)


def _share_shapes(layer: Layer) -> None:
    """Give a row without a shape the first of its station, as tables often state a station's place only once."""
    stations = pd.Series(layer.id_texts(layer.field("count_site")))
    first = pd.Series(layer.shapes).groupby(stations).transform("first").to_numpy(object, na_value=None)
    is_filled = shapely.is_missing(layer.shapes) & (stations != "").to_numpy()
    layer.shapes[is_filled] = first[is_filled]


def _sites(layer: Layer, places: _Places) -> dict[str, Array]:
    """Return each row's `label` for the user, and its `site`: its station if it names one, and else its place."""
    field = layer.field("count_site") or layer.named("id")
    stations = np.array(layer.id_texts(None if field in places.named.fields else field), object)
    return {
        "label": np.where(stations == "", np.array(list(map(id_text, layer.ids)), object), stations),
        "site": np.where(stations == "", -1 - places.number, pd.factorize(stations)[0]),
    }


def _rows(layer: Layer, fields: Sequence[ValueField], by_row: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each value that the fields have."""
    parts = []
    for field in fields:
        stated = {name: value for name, value in zip(("direction", "vehicles"), field[1:]) if value}
        parts.append(by_row.assign(row=np.arange(len(layer)), value=layer.numbers(field.name), **stated))
    return pd.concat(parts).dropna(subset="value").sort_values("row", kind="stable", ignore_index=True)


def _comparable(rows: pd.DataFrame, layer: Layer, classes: Sequence[str]) -> pd.DataFrame:
    """Return the rows whose vehicles the run has, with their user class. Raises InputError if they count nothing."""
    if not (rows["value"] > 0).any():
        layer.findings.error(f"{layer.name} has no count above 0.", layer.role)
    elif (comparable := with_user_classes(rows, layer, classes)).empty:
        layer.findings.error(
            f"{layer.name} counts only {listing(rows['vehicles'])}, and the run has no such class. "
            "Name it as in --user-classes, or give counts of all vehicles.",
            layer.role,
        )
    layer.findings.raise_errors()
    return comparable


def _without_needless(counts: pd.DataFrame) -> pd.DataFrame:
    """Drop a site's total where it has two directions as well, which would count its traffic twice."""
    is_directed = (counts["direction"] != "") & (counts["value"] > 0)
    directions = is_directed.groupby([counts[key] for key in ("site", "place", "user_class")]).transform("sum")
    return counts[(counts["direction"] != "") | (directions < 2)].reset_index(drop=True)


def _survey(
    counts: pd.DataFrame,
    drawn: dict[str, Array],
    layer: Layer,
    fields: Sequence[ValueField],
    road_map: RoadMap,
    options: Options,
) -> Survey:
    """Verify the counts, and keep those that can be used. `drawn` has the edges that each line of no value crosses."""
    counts = counts.assign(count_id=_unique_ids(counts), value=counts["value"] * options.count_scale)
    counts = verify.with_verdicts(counts, road_map)
    verify.report(counts, layer)
    used = counts[~counts["left_out"]].reset_index(drop=True)
    verify.check_period(used, is_daily(layer, fields), layer, road_map, options)

    placements: list[Placement] = list(used["placement"])
    sizes = [len(placement.edges) for placement in placements]
    arrays = Counts(
        ids=used["count_id"].to_numpy(object),
        observed=used["value"].to_numpy(float),
        site=np.repeat(np.arange(len(used)), sizes),
        edge=np.concatenate([placement.edges for placement in placements]),
        weight=np.concatenate([np.broadcast_to(placement.weights, size) for placement, size in zip(placements, sizes)]),
    )
    is_line = np.array([placement.is_screenline for placement in placements])
    names = used["screenline"].where(~is_line | (used["screenline"] != ""), used["label"])
    screenlines = {str(name): rows for name, rows in names.groupby(names, sort=False).indices.items() if name}
    for name, edges in drawn.items():
        is_crossed = np.isin(road_map.stretch[arrays.edge], road_map.stretch[edges])
        screenlines[name] = np.setdiff1d(arrays.site[is_crossed], np.flatnonzero(is_line))
    return Survey(arrays, counts[["count_id", "direction", "user_class", "doubt", "point", "left_out"]], screenlines)


def _unique_ids(counts: pd.DataFrame) -> pd.Series:
    """Return ids such as S1, S1:EB and S1:trucks, with a number after any that is still repeated."""
    parts = zip(counts["label"], counts["direction"], counts["user_class"])
    ids = pd.Series([":".join(filter(None, words)) for words in parts], counts.index)
    earlier = ids.groupby(ids).cumcount()
    return ids.where(earlier == 0, ids + " (" + (earlier + 1).astype(str) + ")")
