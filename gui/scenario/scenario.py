"""What the dialog holds, and its three other forms: a job to run, a job file, and an entry in the project."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsFields, QgsProject, QgsVectorLayer

from ..core.spec.atomic import replacing, unused_name
from ..core.spec.field_names import FEATURE_ID, guess, lookup
from ..core.spec.job import COMMANDS, Job, load_job, save_job, split_source
from ..core.spec.options import make_options
from ..core.spec.problems import InputError
from .common import tr
from .snapshot import Snapshot, id_text
from .totals import Row

ZONE_MODES = ("layer", "selected", "points")
DEMAND_MODES = ("fields", "table", "totals_from", "trips")
# The engine reads these better than GDAL does, or GDAL cannot read them at all.
FILE_SUFFIXES = tuple(".tntp .omx .csv .tsv .txt .xlsx .xlsm .xls .ods .net .att .osm .pbf".split())
_POINT_COLUMNS, _TOTAL_COLUMNS = ["zone_id", "wkt"], ["zone_id", "productions", "attractions"]


@dataclass
class Scenario:
    """`sources` maps an input's role to a layer, a path or a job file's table.

    The role `matrix` serves both matrix modes.
    `points` are clicked zones as id, longitude and latitude. `totals` are typed rows.
    """

    sources: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    zone_mode: str = "layer"
    demand_mode: str = "fields"
    points: list[list[Any]] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    output: str = ""

    def zone_rows(self) -> list[Row]:
        """Return a row for each zone in use: as typed, or else from the zones' fields, or else zeros."""
        typed = {row[0]: row for row in self.totals}
        layer = self.sources.get("zones")
        if self.zone_mode == "points" or not isinstance(layer, QgsVectorLayer):
            names = [str(point[0]) for point in self.points] if self.zone_mode == "points" else list(typed)
            return [typed.get(name, [name, 0.0, 0.0]) for name in names]
        fields = layer.fields().names()
        found = {
            role: lookup(fields, self.options[role]) if self.options.get(role) else guess(fields, role)
            for role in _TOTAL_COLUMNS
        }
        id_field = found["zone_id"] or guess(fields, "zone_node") or guess(fields, "name") or lookup(fields, FEATURE_ID)
        rows = []
        for feature in layer.getSelectedFeatures() if self.zone_mode == "selected" else layer.getFeatures():
            name = id_text(feature[id_field] if id_field else feature.id())
            values = [feature[found[role]] if found[role] else 0 for role in _TOTAL_COLUMNS[1:]]
            rows.append(
                typed.get(name, [name, *(float(value) if isinstance(value, (int, float)) else 0.0 for value in values)])
            )
        return rows

    def job(self, check: bool = False, convert: Callable[[str, QgsVectorLayer, bool], Any] | None = None) -> Job:
        """Return the job, with each layer as a snapshot or as `convert(role, layer, selected_only)` gives it."""
        sources, options = dict(self.sources), dict(self.options)
        if "network" not in sources:
            raise InputError(tr("Choose a road layer on the Network tab, or press Load example."))
        matrix = sources.pop("matrix", None)
        if self.zone_mode == "points":
            if len(self.points) < 2:
                raise InputError(tr("Click at least two zones on the map, on the Zones tab."))
            if self.demand_mode == "fields" and "totals" not in sources:
                raise InputError(
                    tr("Clicked zones have no fields. Type their totals into the table on the OD totals tab.")
                )
            sources["zones"] = {
                "columns": _POINT_COLUMNS,
                "rows": [[name, f"POINT ({x!r} {y!r})"] for name, x, y in self.points],
                "crs": "EPSG:4326",
            }
            options.update(zone_id=None, zone_node=None)
        elif self.zone_mode == "selected" and not (
            isinstance(sources.get("zones"), QgsVectorLayer) and sources["zones"].selectedFeatureCount()
        ):
            raise InputError(tr("No zones are selected. Select some on the map, or use the whole layer."))
        if self.demand_mode != "fields":
            sources.pop("totals", None)
            options.update(productions=None, attractions=None)
        if self.demand_mode == "table":
            sources["totals"] = {"columns": _TOTAL_COLUMNS, "rows": self.zone_rows()}
        elif self.demand_mode != "fields":
            if matrix is None:
                raise InputError(tr("Choose a matrix on the OD totals tab."))
            sources[self.demand_mode] = matrix
        elif not {"zones", "totals", "observed"} & set(sources):
            raise InputError(tr("Choose a zone layer on the Zones tab."))
        command = "assign" if self.demand_mode == "trips" else "solve"
        convert = convert or (lambda _, layer, selected: Snapshot(layer, selected))
        inputs = {
            role: convert(role, value, role == "zones" and self.zone_mode == "selected")
            if isinstance(value, QgsVectorLayer)
            else value
            for role, value in sources.items()
            if role in COMMANDS[command].inputs
        }
        return Job("check" if check else command, inputs, make_options(options), self.output or None)

    def save(self, path: Path) -> None:
        """Write a job file. A layer that is more than a plain file is copied beside it."""

        def on_disk(role: str, layer: QgsVectorLayer, selected: bool) -> str:
            if not selected and _is_plain_file(layer):
                return str(layer.source())
            copy = unused_name(path.with_name(f"{path.stem}-{role}.gpkg"))
            with replacing(copy, overwrite=False) as partial:
                Snapshot(layer, selected).write(partial)
            return str(copy)

        job = self.job(convert=on_disk)
        save_job(replace(job, output=job.output or str(path.with_name(f"{path.stem}_result.gpkg"))), path)

    @classmethod
    def load(cls, path: Path, project: QgsProject) -> Scenario:
        """Read a job file, adding its layers to the project if they are not there."""
        job = load_job(path)
        if job.command not in ("solve", "assign", "check"):
            raise InputError(tr("The dialog opens solve and assign jobs, and this one is '{0}'.").format(job.command))
        if missing := [str(source) for source in job.paths() if not source.exists()]:
            raise InputError(tr("The job's input is missing: {0}").format(", ".join(missing)))
        scenario = cls(options=job.options.changed(), output=job.output or "")
        for role, value in sorted(job.inputs.items(), key=lambda item: item[0] != "zones"):
            columns = value.get("columns") if isinstance(value, dict) else None
            if (
                role == "zones"
                and columns == _POINT_COLUMNS
                and value.get("crs") == "EPSG:4326"
                and all(row[1].startswith("POINT (") for row in value["rows"])
            ):
                scenario.zone_mode, scenario.points = (
                    "points",
                    [[name, *map(float, text[7:-1].split())] for name, text in value["rows"]],
                )
            elif role == "totals" and columns == _TOTAL_COLUMNS:
                scenario.demand_mode, scenario.totals = "table", [[id_text(row[0]), *row[1:]] for row in value["rows"]]
            elif role in DEMAND_MODES:
                scenario.demand_mode, scenario.sources["matrix"] = role, value
            else:
                scenario.sources[role] = as_layer(value, project) if isinstance(value, str) else value
        return scenario

    def store(self, project: QgsProject) -> None:
        """Keep the scenario in the project."""
        sources = {
            role: {"layer": value.id()} if isinstance(value, QgsVectorLayer) else value
            for role, value in self.sources.items()
        }
        text = json.dumps({**asdict(replace(self, sources={})), "sources": sources})
        if text != project.readEntry("wardrop", "scenario")[0]:
            project.writeEntry("wardrop", "scenario", text)

    @classmethod
    def restore(cls, project: QgsProject) -> Scenario | None:
        """Return the scenario that the project keeps, without layers that have since been removed."""
        text = project.readEntry("wardrop", "scenario")[0]
        if not text:
            return None
        scenario = cls(**{name: value for name, value in json.loads(text).items() if name in cls.__dataclass_fields__})
        found = {
            role: project.mapLayer(value["layer"]) if isinstance(value, dict) and "layer" in value else value
            for role, value in scenario.sources.items()
        }
        return replace(scenario, sources={role: value for role, value in found.items() if value is not None})


def as_layer(source: str, project: QgsProject) -> QgsVectorLayer | str:
    """Return the project's layer for a source, added if need be, or the source if the engine should read it."""
    path, settings = split_source(source)
    if Path(path).suffix.lower() in FILE_SUFFIXES or Path(path).is_dir():
        return source
    for layer in project.mapLayers().values():
        other_path, other_settings = split_source(layer.source())
        if isinstance(layer, QgsVectorLayer) and Path(other_path) == Path(path) and other_settings == settings:
            return layer
    layer = QgsVectorLayer(source, settings.get("layername", Path(path).stem), "ogr")
    if not layer.isValid() or (not settings and len(layer.dataProvider().subLayers()) > 1):
        return source
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer


def _is_plain_file(layer: QgsVectorLayer) -> bool:
    fields = layer.fields()
    own_fields = all(fields.fieldOrigin(index) == QgsFields.FieldOrigin.OriginProvider for index in range(len(fields)))
    path = Path(split_source(layer.source())[0])
    is_file = layer.providerType() == "ogr" and path.is_file() and path.suffix.lower() not in FILE_SUFFIXES
    return bool(
        is_file
        and own_fields
        and not layer.isModified()
        and not layer.subsetString()
        and layer.crs() == layer.dataProvider().crs()
    )
