"""All the inputs of a job, turned into the model's arrays. Every problem is found before any is raised."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..io.source import Source
from ..model.arrays import Array
from ..model.counts import Counts
from ..model.network import Network
from ..model.trip_ends import NO_GATEWAYS, Gateways
from ..spec.messages.problems import Findings, InputError
from ..spec.options import Options
from ..spec.options.changes import has_changes
from .area import Area, Needs, read_area
from .changes.apply import apply_changes
from .changes.by_options import Changed, apply_scenario, unchanged_edges
from .changes.cordon import with_cordon
from .counts.fitted import read_fitted_roads
from .counts.read import Survey, counts_on_roads, read_counts
from .counts.road_map import RoadMap
from .demand.classes import ClassRow
from .inputs.layer import Layer
from .layout import OpenRoads, lay_out
from .memory import check_memory
from .modes.alternatives import Mode, place_modes
from .roads.edges import Roads
from .travellers import Travellers, place_travellers
from .turns.table import describe_rules
from .zones.cut_off import Layout, warn_of_islands
from .zones.zones import Zones


@dataclass
class Study:
    """A prepared job. Arrays by edge follow `edges`, and those by zone follow `zones`.

    Attributes
    ----------
    roads, zones, network : with the scenario's changes
    changed : the open edges, and which of them are tolled or traced
    base : the network without the changes
    changes : a sentence for each change
    classes : the user classes. A run without any has one, with no name
    class_rows : the table of user classes, also with those whose share is 0
    survey, fitted_roads : the traffic counts, and the roads of those that a fit has seen
    gateways : the last of the zones
    is_calibrated : whether the classes have the γ of an earlier run, in place of their targets
    boundary : the area that the roads were clipped to, in flat metres
    modes, mode_times : the alternatives to the car, and once they are found, their minutes as (modes, zones, zones)
    calibrated_modes : the names of those whose constants come from a share
    keeps_cars, kept_cars : whether the totals and matrices are cars, and once they are found, the people around those
    """

    roads: Roads
    changed: Changed
    zones: Zones | None
    network: Network
    base: OpenRoads
    changes: list[str]
    classes: list[Travellers] = field(default_factory=list)
    class_rows: Sequence[ClassRow] = ()
    survey: Survey | None = None
    fitted_roads: set[str] = field(default_factory=set)
    gateways: Gateways = NO_GATEWAYS
    is_calibrated: bool = False
    boundary: shapely.Geometry | None = None
    modes: Sequence[Mode] = ()
    mode_times: Array | None = None
    calibrated_modes: Collection[str] = ()
    keeps_cars: bool = False
    kept_cars: Mapping[str, Any] | None = None

    @property
    def edges(self) -> pd.DataFrame:
        """The open edges."""
        return self.changed.edges

    @property
    def counts(self) -> Counts | None:
        """The counts that can be compared with the model, each with the classes that it sees."""
        if self.survey is None:
            return None
        counted = self.survey.details["user_class"].to_numpy(object)
        sees = [(counted == "") | (counted == travellers.purpose.row.name) for travellers in self.classes]
        return self.survey.counts._replace(sees=None if np.all(sees) else np.array(sees))

    @property
    def has_classes(self) -> bool:
        """Whether the result has classes: the user's, or trips that are split by where they go."""
        return any(travellers.row.name for travellers in self.classes)

    @property
    def given_classes(self) -> list[Travellers]:
        """The classes before any such split."""
        return list(dict.fromkeys(travellers.purpose for travellers in self.classes))

    @property
    def placed_zones(self) -> Zones:
        """The zones, for a command that cannot do without."""
        if self.zones is None:
            raise InputError("There are no zones. Give them with --zones.")
        return self.zones

    @property
    def inner_zones(self) -> int:
        """The number of zones other than gateways."""
        return len(self.network.zone_node) - self.gateways.size

    @property
    def zone_node_ids(self) -> pd.Series:
        """The id of each zone's node, or NULL for a zone that has none."""
        ids = pd.array(self.roads.node_ids, "Int64" if self.roads.node_ids.dtype.kind == "i" else "string")
        return pd.Series(ids.take(self.placed_zones.node, allow_fill=True))


def prepare_study(
    sources: Mapping[str, Source], options: Options, findings: Findings, needs: Needs, unread: Collection[str] = ()
) -> Study:
    """Return the study, or raise InputError with all the findings. The roles in `unread` have errors already."""
    layers = {role: Layer(source, role, findings, options.decimal) for role, source in sources.items()}
    options = _with_trip_unit(options, layers, findings)
    base = read_area(layers, options, findings, needs, unread)
    area = apply_changes(base, layers, options)
    changed = apply_scenario(area.roads.edges, options, findings)
    if "cordon" in layers:
        with findings.collecting():
            changed = with_cordon(changed, layers["cordon"], area.roads, options)

    turn_tables = [layers[role] for role in ("turns", "more_turns") if role in layers]
    open_roads = lay_out(area, changed.edges, turn_tables if needs.routes else None, options)
    warn_of_islands(area.roads, changed.edges, open_roads.network)
    has_other_routes = area.roads is not base.roads or options.close_links or "more_turns" in layers
    study = Study(
        roads=area.roads,
        changed=changed,
        zones=area.zones,
        network=open_roads.network,
        base=_base_roads(base, layers, options) if has_other_routes and needs.routes else open_roads,
        changes=[*area.changes, *changed.sentences, *_turn_changes(layers)],
        class_rows=area.class_rows,
        boundary=area.boundary,
    )
    if not has_changes(layers, options):
        with findings.collecting():
            study.survey = _survey(study, layers, [row.name for row in area.classes if row.name], options, unread)
    if "fitted_counts" in layers:
        study.fitted_roads = read_fitted_roads(layers["fitted_counts"])
    if area.zones and area.demand:
        study.gateways = area.demand.gateways
        with findings.collecting():
            is_split = study.gateways.through_share is not None
            check_memory(study.network, area.zones.layer, layers, area.classes, is_split)
            layout = Layout(area.roads, study.edges, area.zones, study.network, open_roads.bans)
            observed = area.demand.matrices.get("observed")
            for row, trips in zip(area.classes, area.demand.classes):
                barred = open_roads.barred[row.name]
                study.classes += place_travellers(layout, row, barred, trips, observed, study.gateways)
        if area.modes:
            gateways = study.gateways.size
            unchanged = study.base.edges, study.base.network
            study.modes = place_modes(area.modes, area.roads, area.zones, study.network, unchanged, gateways, options)
            study.calibrated_modes = [mode.name for mode in area.modes if mode.share]
            study.keeps_cars = bool(options.keep_cars)
    findings.raise_errors()
    return study


def _with_trip_unit(options: Options, roles: Collection[str], findings: Findings) -> Options:
    """Return the options with `keep_cars` decided. A job that was fitted without modes has its trips in cars."""
    if "modes" not in roles or options.keep_cars is not None or "fitted_counts" not in roles:
        return options
    findings.warn(
        "This model was fitted in car trips. So its cars are kept, and the people of the other modes are added to "
        "them. Confirm that with --keep-cars. With --no-keep-cars, its trips are people, and fewer will drive than "
        "were counted.",
        "modes",
    )
    return replace(options, keep_cars=True)


def _base_roads(base: Area, layers: Mapping[str, Layer], options: Options) -> OpenRoads:
    """Return the network of the base. What there is to say of it has been said of the changed one."""
    turn_tables = [layers["turns"]] if "turns" in layers else []
    with base.roads.layer.findings.ignored():
        return lay_out(base, unchanged_edges(base.roads.edges), turn_tables, options)


def _turn_changes(layers: Mapping[str, Layer]) -> list[str]:
    return [describe_rules(layers["more_turns"])] if "more_turns" in layers else []


def _survey(
    study: Study, layers: Mapping[str, Layer], classes: Sequence[str], options: Options, unread: Collection[str]
) -> Survey | None:
    if "counts" not in layers and (not options.count_field or "counts" in unread):
        return None
    road_map = RoadMap(study.roads, study.edges, study.changed.closed)
    if "counts" in layers:
        return read_counts(layers["counts"], road_map, classes, options)
    return counts_on_roads(road_map, classes, options)
