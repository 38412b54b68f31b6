"""An algorithm that runs one job. Its parameters and outputs are built from what a subclass declares."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from qgis.core import (
    QgsFeatureSink,
    QgsFields,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QThread

from ...core.spec.job import COMMANDS, INPUTS, Job, split_source
from ...core.spec.options import OPTIONS, make_options
from ...core.spec.options.modes import MODE_TABLES
from ...core.spec.options.option import Option
from ...core.spec.summary import FIGURES, headline_table, sketch_notice, verdict, what_differs
from ...core.spec.system.atomic import check_not_input, check_writable
from ..common import CanceledError, in_own_words, is_exact, tr
from ..engine.jobs import finished_job, keep
from ..engine.process import Event
from ..expressions import expressions_in
from ..labels import input_label
from ..results import apply_styles, open_table
from ..results.groups import titled
from ..scenario import modes
from ..scenario.scenarios import Scenarios
from ..scenario.sources import suggest_sources
from ..scenario.user_classes import read_table
from ..snapshot import Snapshot, features_of
from .base import Algorithm, Call, Values, reporter
from .parameters import advanced, engine_file, is_blank, option_value, parameter_for

Kind = QgsProcessing.SourceType
_INPUT_KINDS = {"network": [Kind.TypeVectorLine, Kind.TypeVector], "new_roads": [Kind.TypeVectorLine, Kind.TypeVector]}


class Sink(NamedTuple):
    """A table of the result as an output. `style` names the one to show, if not the default."""

    table: str
    label: str
    kind: Any
    by_default: bool = False
    style: str = ""


class JobAlgorithm(Algorithm):
    """An algorithm for one of the engine's commands.

    `MAIN` lists the inputs and options that are not under Advanced, in order, and `WITHOUT` the options that are left
    out. `FIGURES` become numeric outputs.
    """

    COMMAND: ClassVar[str]
    MAIN: ClassVar[tuple[str, ...]]
    FIGURES: ClassVar[tuple[str, ...]] = ()
    WITHOUT: ClassVar[tuple[str, ...]] = ()

    def sinks(self) -> dict[str, Sink]:
        """Return the sinks by parameter name."""
        raise NotImplementedError

    def roles(self) -> tuple[str, ...]:
        """Return the inputs that the algorithm takes."""
        return COMMANDS[self.COMMAND].inputs

    def options(self) -> list[Option]:
        """Return the options that the algorithm takes."""
        return [
            option
            for option in OPTIONS.values()
            if COMMANDS[self.COMMAND].takes(option) and option.name not in self.WITHOUT
        ]

    def initAlgorithm(self, _: Any = None) -> None:
        parameters = {role: self._input_parameter(role) for role in self.roles() if input_label(role)}
        for option in self.options():
            # The count field may be one of the counts or of the roads, so it cannot list either's fields.
            lists_fields = option.layer in self.roles() and option.layer != "counts"
            parameters[option.name] = parameter_for(option, option.layer.upper() if lists_fields else "")
        parameters.update(self.own_parameters())
        for role, source in self._usual_sources().items() if "network" in parameters else ():
            # The dialog would otherwise start with the active layer, which after a run is a result.
            if role in self.MAIN:
                parameters[role].setGuiDefaultValueOverride(
                    source.id() if isinstance(source, QgsVectorLayer) else source
                )
        for name in dict.fromkeys([*self.MAIN, *parameters]):
            self.addParameter(advanced(parameters[name], name not in self.MAIN))
        self._add_outputs()

    def open_scenarios(self) -> Scenarios | None:
        """Return the scenarios of the panel, if that is there and this is its thread."""
        return self.provider().in_the_panel() if self.provider() is not None and _is_main_thread() else None

    def _usual_sources(self) -> dict[str, Any]:
        """Return the roads and the zones of the panel's base, or else the layers that look like them."""
        if not _is_main_thread():
            return {}
        scenarios = self.open_scenarios()
        chosen = scenarios.scenario(scenarios.base).sources if scenarios else {}
        sources = {**suggest_sources(QgsProject.instance()), **chosen}
        return {
            role: sources[role] for role in ("network", "zones") if isinstance(sources.get(role), (str, QgsVectorLayer))
        }

    def _input_parameter(self, role: str) -> QgsProcessingParameterFeatureSource:
        is_optional = role == "trips" or role not in COMMANDS[self.COMMAND].required
        kinds = _INPUT_KINDS.get(role, [Kind.TypeVector])
        parameter = QgsProcessingParameterFeatureSource(role.upper(), input_label(role), kinds, optional=is_optional)
        parameter.setHelp(tr(INPUTS[role]))
        return parameter

    def _add_outputs(self) -> None:
        for name, sink in self.sinks().items():
            layer = QgsProcessingParameterFeatureSink(
                name, sink.label, sink.kind, optional=name != "OUTPUT", createByDefault=sink.by_default
            )
            self.addParameter(layer)
        whole_result = QgsProcessingParameterFileDestination(
            "RESULT", tr("Whole result"), tr("GeoPackage (*.gpkg)"), optional=True, createByDefault=False
        )
        self.addParameter(whole_result)
        for key in self.FIGURES:
            output_type = QgsProcessingOutputBoolean if FIGURES[key].kind is bool else QgsProcessingOutputNumber
            self.addOutput(output_type(self.output_name(key), tr(FIGURES[key].label)))

    def output_name(self, key: str) -> str:
        """Return a figure's name as an output, which no parameter may share."""
        renamed = {"gamma": "GAMMA_USED", "mean_trip_time": "MEAN_TIME", "zones": "ZONE_COUNT", "edges": "EDGE_COUNT"}
        return renamed.get(key, key.upper())

    def own_parameters(self) -> dict[str, Any]:
        """Return any parameters beyond the command's inputs and options, by their names in lower case."""
        return {}

    def checkParameterValues(self, parameters: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name(), definition.defaultValue())
            # QGIS cannot open TNTP or OMX, and the engine can.
            if not engine_file(value) and not definition.checkValueIsAcceptable(value, context):
                return False, tr("Incorrect parameter value for {0}").format(definition.name())
        return True, ""

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        """Return the job that the parameters describe."""
        values = {option.name: option_value(self, option, parameters, context) for option in self.options()}
        inputs: dict[str, Any] = {}
        for role in self.roles():
            if file := engine_file(parameters.get(role.upper())):
                inputs[role] = str(Path(file).absolute())
            elif (source := self.parameterAsSource(parameters, role.upper(), context)) is not None:
                inputs[role] = self._copy(role, source, values, Call(parameters, context, None))
            elif parameters.get(role.upper()):
                raise QgsProcessingException(self.invalidSourceError(parameters, role.upper()))
        values.update(self.own_options(values, parameters, context))
        command = "assign" if self.COMMAND == "solve" and "trips" in inputs else self.COMMAND
        return Job(command, inputs, make_options(values))

    def _copy(self, role: str, source: Any, values: Values, call: Call) -> Any:
        """Return an input as the job takes it: a snapshot of its features, or the rows of a table that names files."""
        if role in ("user_classes", *MODE_TABLES):
            # A copy of such a file would lose the folder in which its matrices and feeds are.
            layer = self.parameterAsVectorLayer(call.parameters, role.upper(), call.context)
            if layer is not None and layer.featureCount() == source.featureCount():
                return read_table(layer) if role == "user_classes" else modes.read_table(role, layer)
        has_totals = role == ("totals" if call.parameters.get("TOTALS") else "zones")
        texts = [values.get("productions"), values.get("attractions")] if has_totals else []
        return Snapshot(source, expressions=expressions_in(texts, source.fields().names()))

    def own_options(self, values: Values, parameters: Values, context: QgsProcessingContext) -> Values:
        """Return the options that follow from `own_parameters`."""
        return {}

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        self._filled: list[tuple[str, str]] = []
        call = Call(parameters, context, feedback)
        job = self.job(parameters, context)
        whole = self.file_output("RESULT", call)
        if whole:
            check_writable(Path(whole), True, self.input_files(job, call))
        with finished_job(job, reporter(feedback), feedback.isCanceled) as (summary, path):
            self._summary = summary
            _log(summary, feedback)
            outputs = {self.output_name(key): summary.get(key) for key in self.FIGURES}
            outputs.update({name: self._fill(name, sink, path, call) for name, sink in self.sinks().items()})
            outputs.update(self.more_outputs(summary, path, call))
            if whole:
                check_not_input(Path(whole), map(Path, summary["input_files"]))
                keep(path, Path(whole), overwrite=True)
        return {**outputs, "RESULT": whole or None}

    def input_files(self, job: Job, call: Call) -> list[Path]:
        """Return the files that the whole result must not replace."""
        roles = [role.upper() for role, value in job.inputs.items() if isinstance(value, Snapshot)]
        layers = [self.parameterAsVectorLayer(call.parameters, role, call.context) for role in roles]
        stored = [layer for layer in layers if layer is not None and layer.providerType() == "ogr"]
        return [*job.paths(), *(Path(split_source(layer.source())[0]) for layer in stored)]

    def more_outputs(self, summary: Event, path: Path, call: Call) -> Values:
        """Return any further outputs, while the result file lasts."""
        return {}

    def postProcessAlgorithm(self, context: QgsProcessingContext, _: QgsProcessingFeedback) -> Values:
        for destination, style in self._filled:
            layer = QgsProcessingUtils.mapLayerFromString(destination, context)
            if not isinstance(layer, QgsVectorLayer):
                continue
            if apply_styles(layer, self._summary, style) and layer.providerType() == "ogr":
                _store_style(layer)
            if self._summary["command"] != "check":
                _name_with_caveats(destination, context, self._summary)
        return {}

    def _fill(self, name: str, sink: Sink, path: Path, call: Call) -> str | None:
        """Copy a table of the result into a sink, if that is wanted, and return its destination."""
        parameters, context, feedback = call
        layer = None if is_blank(parameters.get(name)) else open_table(path, sink.table)
        if layer is None:
            return None
        fields = QgsFields(layer.fields())
        fields.remove(0)  # the GeoPackage's own fid
        target, destination = self.parameterAsSink(parameters, name, context, fields, layer.wkbType(), layer.crs())
        if target is None:
            raise QgsProcessingException(self.invalidSinkError(parameters, name))
        for feature in features_of(layer):
            if feedback.isCanceled():
                raise CanceledError
            feature.setAttributes(feature.attributes()[1:])
            if not target.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise QgsProcessingException(tr("Could not write {0}: {1}").format(sink.label, target.lastError()))
        target.flushBuffer()
        self._filled.append((destination, sink.style))
        return str(destination)


def _is_main_thread() -> bool:
    return bool(QThread.currentThread() == QCoreApplication.instance().thread())


def _store_style(layer: QgsVectorLayer) -> None:
    if layer.dataProvider().storageType() == "GPKG":
        layer.saveStyleToDatabase(layer.styleManager().currentStyle(), "", True, "")
    else:
        layer.saveNamedStyle(str(Path(split_source(layer.source())[0]).with_suffix(".qml")))


def _name_with_caveats(destination: str, context: QgsProcessingContext, summary: Event) -> None:
    """Say in the layer's name if its run did not converge or is a sketch, since the log is soon closed."""
    is_sketch = bool(summary.get("sketch"))
    if context.willLoadLayerOnCompletion(destination) and (is_sketch or not is_exact(summary)):
        details = context.layerToLoadOnCompletionDetails(destination)
        details.name = titled(details.name, is_exact(summary), is_sketch=is_sketch)
        details.forceName = True


def _log(summary: Event, feedback: QgsProcessingFeedback) -> None:
    _, differences = what_differs(summary)
    figures = ["  ".join(row) for row in headline_table(summary)[1:]]
    for line in filter(None, [*differences, *summary["notes"], verdict(summary), *figures]):
        feedback.pushInfo(in_own_words(line))
    sketch_warning, advice = sketch_notice(summary)
    if sketch_warning:
        feedback.pushWarning(in_own_words(" ".join([sketch_warning, *advice])))
    for warning in summary["warnings"]:
        feedback.pushWarning(in_own_words(warning))
    for error in summary.get("errors", []):
        feedback.reportError(in_own_words(error))
