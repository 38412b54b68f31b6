"""One scenario's settings, and the job that they describe."""

from __future__ import annotations

from dataclasses import astuple, dataclass, field, replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsVectorLayer

from ...core.spec.job import COMMANDS, Job, save_job
from ...core.spec.job.job import CONNECTORS_OF_FORMAT_1
from ...core.spec.messages.problems import InputError
from ...core.spec.options import OPTIONS, make_options
from ...core.spec.system.atomic import replacing, unused_name
from ..common import point_text, tr
from ..expressions import expressions_in
from ..labels import input_label
from ..snapshot import Snapshot, road_id_field
from . import relevance
from .change_tables import as_tables
from .drawn import DrawnChange
from .modes import has_shares
from .road_changes import RoadChange
from .road_finder import as_options
from .sources import checksum, field_names, for_engine, is_plain_file, source_key
from .totals import Row
from .turn_bans import TurnBan, as_table
from .user_classes import calibrated, rows_of
from .zone_rows import Zone, zone_id_field, zones_in_file, zones_of

ZONE_MODES = ("layer", "selected", "points")
DEMAND_MODES = ("fields", "table", "totals_from", "trips")
POINT_COLUMNS = ["zone_id", "wkt"]
TOTAL_COLUMNS = ["zone_id", "productions", "attractions"]

Convert = Callable[[str, QgsVectorLayer, bool], Any]


@dataclass
class Scenario:
    """What the panel shows. Settings that do not apply beside the others are kept, and left out of the job.

    Attributes
    ----------
    sources : each input's layer, path or job file's table, by role. The role `matrix` serves both matrix modes
    points : clicked zones as id, longitude and latitude
    totals : typed rows for the zones in use, by each zone's key. A cell that was not typed is None
    other_totals : the rows that were typed for other zones, by their `zones_key`
    roads, bans, drawn : the changes to single roads, the banned turns, and the changes that have their own shapes
    base_bans : for a variant, the keys of the bans that its base has too. With None, all are the base's
    """

    sources: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    zone_mode: str = "layer"
    demand_mode: str = "fields"
    points: list[list[Any]] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    output: str = ""
    roads: list[RoadChange] = field(default_factory=list)
    other_totals: dict[str, list[Row]] = field(default_factory=dict)
    bans: list[TurnBan] = field(default_factory=list)
    drawn: list[DrawnChange] = field(default_factory=list)
    base_bans: frozenset[str] | None = field(default=None, compare=False)

    def network(self) -> Any:
        """Return the roads. Raises InputError."""
        if "network" not in self.sources:
            raise InputError(tr("Choose the roads on the Inputs tab, or press Load example."))
        return self.sources["network"]

    def applies(self, name: str) -> bool:
        """Return whether an option or an input matters beside the other settings."""
        return relevance.applies(name, self)

    @property
    def calibrates(self) -> bool:
        """Whether a run would look for γ or for a mode's constant, or fit its demand."""
        return "fit" in self.options or self.seeks_gamma or has_shares(self.sources.get("modes"))

    @property
    def seeks_gamma(self) -> bool:
        """Whether the run or one of its classes has a target for γ."""
        return self.has_target or any(calibrated(row, False) for row in self.user_classes)

    @property
    def has_target(self) -> bool:
        """Whether the run itself, and not just one of its classes, has a target for γ."""
        return self.applies("gamma") and bool(self.options.get("mean_trip_time") or "observed" in self.sources)

    @property
    def has_money(self) -> bool:
        """Whether tolls are in money, and not in minutes."""
        names = ("value_of_time", "toll_factor")
        return any((self.options.get(name) and self.applies(name)) or self._a_class_has(name) for name in names)

    @property
    def user_classes(self) -> list[dict[str, Any]]:
        """The filled cells of each user class."""
        return rows_of(self.sources.get("user_classes"))

    def _a_class_has(self, column: str) -> bool:
        return any(row.get(column) for row in self.user_classes)

    def zones_key(self) -> str:
        """Return whose the typed totals are. Another layer or id field has other zones under the same ids."""
        zones = self.sources.get("zones")
        if self.zone_mode == "points" or zones is None:
            return "points" if self.zone_mode == "points" else ""
        return f"{source_key(zones)}|{zone_id_field(zones, self.options) or ''}"

    def edited(self, **changes: Any) -> Scenario:
        """Return the scenario with these attributes. If its zones are then others, so are its typed totals."""
        after = replace(self, **changes)
        if after.zones_key() == self.zones_key():
            return after
        typed = {**self.other_totals, self.zones_key(): self.totals}
        return replace(after, totals=typed.pop(after.zones_key(), []), other_totals=typed)

    def zones(self) -> list[Zone]:
        """Return the zones that totals can be typed for."""
        source = self.sources.get("zones")
        if self.zone_mode != "points" and isinstance(source, QgsVectorLayer):
            return zones_of(source, self.options, self.zone_mode == "selected")
        if self.zone_mode != "points" and (in_file := zones_in_file(source, self.options)):
            return in_file
        names = [str(row[0]) for row in (self.points if self.zone_mode == "points" else self.totals)]
        return [Zone(name, name) for name in names]

    def zone_rows(self) -> list[Row]:
        """Return a row for each zone in use. A cell is as typed, or else from the zones' fields, or else 0."""
        typed = {row[0]: row[1:] for row in self.totals}
        rows = []
        for zone in (zone for zone in self.zones() if zone.is_used):
            cells = zip(typed.get(zone.key, (None, None)), (zone.productions, zone.attractions))
            rows.append([zone.name, *(default if cell is None else cell for cell, default in cells)])
        return rows

    def with_typed(self, rows: list[Row]) -> Scenario:
        """Return the scenario with the cells of these rows that differ from `zone_rows`. Others follow their fields."""
        shown = {row[0]: row for row in self.zone_rows()}
        keys = {zone.name: zone.key for zone in self.zones()}
        typed = {row[0]: list(row) for row in self.totals}
        for row in rows:
            name = row[0]
            edited_columns = [column for column in (1, 2) if name in shown and row[column] != shown[name][column]]
            for column in edited_columns:
                typed_row = typed.setdefault(keys[name], [keys[name], None, None])
                typed_row[column] = row[column]
        return replace(self, totals=list(typed.values()))

    def in_words(self, change: DrawnChange) -> str:
        """Return what one of its drawn changes is and does."""
        return change.in_words(self.has_money, self.options.get("cordon_toll") if self.applies("cordon_toll") else None)

    def doubts(self) -> list[str]:
        """Return warnings about settings that the engine will never see."""
        if self.demand_mode != "table" or self.zone_mode == "points":
            return []
        lost = {row[0] for row in self.totals} - {zone.key for zone in self.zones()}
        text = tr(
            "Trip ends were typed for {0} zones that have since been removed, renamed or redrawn. They are not used."
        )
        return [text.format(len(lost))] if lost else []

    def inputs(self) -> dict[str, Any]:
        """Return the sources in use, by the engine's roles."""
        roles = {role: self.demand_mode if role == "matrix" else role for role in self.sources if self.applies(role)}
        return {name: for_engine(self.sources[role]) for role, name in roles.items()}

    def checksum(self) -> str:
        """Return a checksum of all that decides the result, other than the content of the inputs."""
        options = {name: value for name, value in self.options.items() if self.applies(name) and name != "threads"}
        # Earlier results had a fixed number of connectors unless told otherwise, and keep their checksums.
        if options.setdefault("connectors", None) == CONNECTORS_OF_FORMAT_1:
            del options["connectors"]
        roads = sorted(str(astuple(change)) for change in self.roads if self.applies(change.kind))
        points = sorted(map(str, self.points)) if self.zone_mode == "points" else []
        totals = sorted(map(str, self.totals)) if self.demand_mode == "table" else []
        bans = sorted(str(astuple(ban)) for ban in self.bans)
        drawn = [checksum(change.content()) for change in self.drawn if self.applies(change.kind)]
        return checksum([options, roads + bans + drawn, points, totals, self.zone_mode, self.demand_mode])

    def job(self, check: bool = False, convert: Convert | None = None) -> Job:
        """Return the job, with each layer as a snapshot or as `convert(role, layer, selected_only)` gives it."""
        self._check_complete()
        sources = self.inputs()
        options = {name: value for name, value in self.options.items() if self.applies(name)}
        roads = [change for change in self.roads if self.applies(change.kind)]
        options.update(as_options(roads, self.network(), options.get("id_field")))
        sources.update(self._tables_of_bans(options.get("id_field")))
        sources.update(self._tables_of_changes(options.get("id_field")))
        if self.zone_mode == "points":
            rows = [[name, point_text(x, y)] for name, x, y in self.points]
            sources["zones"] = {"columns": POINT_COLUMNS, "rows": rows, "crs": "EPSG:4326"}
        if self.demand_mode == "table":
            sources["totals"] = {"columns": TOTAL_COLUMNS, "rows": self.zone_rows()}
            options.update(productions=None, attractions=None)
        command = "assign" if self.demand_mode == "trips" else "solve"
        convert = convert or (lambda role, layer, selected: Snapshot(layer, selected, self.expressions(role)))
        inputs = {
            role: convert(role, value, self.uses_selection(role)) if isinstance(value, QgsVectorLayer) else value
            for role, value in sources.items()
            if role in COMMANDS[command].inputs
        }
        return Job("check" if check else command, inputs, make_options(options), self.output or None)

    def save(self, path: Path) -> None:
        """Write a job file. A layer that is more than a plain file is copied beside it."""

        def on_disk(role: str, layer: QgsVectorLayer, selected_only: bool) -> str:
            expressions = self.expressions(role)
            if is_plain_file(layer) and not (selected_only or expressions or self._names_features(role, layer)):
                return str(layer.source())
            copy = unused_name(path.with_name(f"{path.stem}-{role}.gpkg"))
            with replacing(copy, overwrite=False) as partial:
                Snapshot(layer, selected_only, expressions).write(partial)
            return str(copy)

        job = self.job(convert=on_disk)
        output = job.output or str(path.with_name(f"{path.stem}_result.gpkg"))
        save_job(replace(job, output=output), path)

    def _names_features(self, role: str, layer: QgsVectorLayer) -> bool:
        """Return whether the job names features of an input by feature ids, which an edit of its file could move."""
        if role == "network":
            names_roads = self.roads or self.bans or any(change.like for change in self.drawn)
            return bool(names_roads) and not road_id_field(layer, self.options.get("id_field"))
        if role == "zones":
            has_zone_rows = self.demand_mode == "table" or "zone_factors" in self.sources
            names_zones = has_zone_rows or any(change.zone for change in self.drawn)
            return names_zones and not zone_id_field(layer, self.options)
        return False

    def _tables_of_bans(self, id_field: str | None) -> dict[str, Any]:
        """Return the turn bans as tables, by the role of input that each has.

        The base's bans are its turn rules, unless it has a table of those. A variant's own are changes.
        """
        of_base = [ban for ban in self.bans if self.base_bans is None or ban.key in self.base_bans]
        as_rules = [] if "turns" in self.sources else of_base
        by_role = {"turns": as_rules, "more_turns": [ban for ban in self.bans if ban not in as_rules]}
        return {role: as_table(bans, self.network(), id_field) for role, bans in by_role.items() if bans}

    def _tables_of_changes(self, id_field: str | None) -> dict[str, Any]:
        drawn = [change for change in self.drawn if self.applies(change.kind)]
        zone_ids = {zone.key: zone.name for zone in self.zones()} if any(change.zone for change in drawn) else {}
        tables = as_tables(drawn, self.roads, self.network(), id_field, zone_ids)
        for role in tables.keys() & self.inputs().keys():
            reason = tr(
                "“{0}” is set to a layer, and changes of that kind were made on the map too. Use one of the two."
            )
            raise InputError(reason.format(input_label(role)))
        return tables

    def job_of_roads(self, command: str) -> Job:
        """Return a job that only reads the roads, and for `prepare` their boundary and counts. Raises InputError."""
        self.network()
        roles = ("network", "nodes", "boundary", "counts") if command == "prepare" else ("network", "nodes")
        inputs = {role: source for role, source in self.inputs().items() if role in roles}
        counting = {name: self.options.get(name) for name in ("count_field", "count_scale") if command == "prepare"}
        copies = {
            role: Snapshot(source) if isinstance(source, QgsVectorLayer) else source for role, source in inputs.items()
        }
        return Job(command, copies, make_options({**self.road_options(), **counting}))

    def road_options(self) -> dict[str, Any]:
        """Return the options that decide how the roads are read."""
        groups = {name: option.group for name, option in OPTIONS.items()}
        return {name: value for name, value in self.options.items() if groups.get(name) in ("network", "files")}

    def expressions(self, role: str) -> list[str]:
        """Return the trip ends that QGIS must compute on an input."""
        if self.demand_mode == "table" or role != ("totals" if "totals" in self.inputs() else "zones"):
            return []
        rows = [self.options, *self.user_classes] if self.applies("productions") else self.user_classes
        return expressions_in(
            (row.get(end) for row in rows for end in TOTAL_COLUMNS[1:]), field_names(self.sources[role])
        )

    def uses_selection(self, role: str) -> bool:
        """Return whether only the selected features of an input count."""
        return role == "zones" and self.zone_mode == "selected"

    def _check_complete(self) -> None:
        """Raise InputError, in the panel's own words, if an input is still missing or cannot be read."""
        self.network()
        sources = self.inputs()
        for source in sources.values():
            if isinstance(source, QgsVectorLayer) and not source.isValid():
                raise InputError(tr("The layer {0} cannot be read. Repair its data source.").format(source.name()))

        are_clicked = self.zone_mode == "points"
        if are_clicked and len(self.points) < 2:
            raise InputError(tr("Click at least two zones on the map, on the Inputs tab."))
        if are_clicked and self.demand_mode == "fields" and "totals" not in sources:
            raise InputError(tr("Clicked zones have no fields. Type their trip ends into the table on the Inputs tab."))

        zones = self.sources.get("zones")
        has_selection = isinstance(zones, QgsVectorLayer) and zones.selectedFeatureCount() > 0
        if self.zone_mode == "selected" and not has_selection:
            raise InputError(tr("No zones are selected. Select some on the map, or use the whole layer."))

        needs_matrix = self.applies("matrix")
        if needs_matrix and "matrix" not in self.sources and not self.user_classes:
            raise InputError(tr("Choose a matrix on the Inputs tab."))
        has_zones = are_clicked or self.totals or {"zones", "totals", "observed", "user_classes"} & set(sources)
        if not needs_matrix and not has_zones:
            raise InputError(tr("Choose the zones on the Inputs tab. If you have none, press Make zones there."))
