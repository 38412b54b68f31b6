"""Processing parameters for the declared options, and their values read back."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExpression,
    QgsProcessingParameterField,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProperty,
)

from ...core.spec.job import split_source
from ...core.spec.job.sources import RASTER_SUFFIXES
from ...core.spec.options.option import Option
from ...core.spec.options.road_classes import RoadClass
from ..common import tr
from ..labels import choice_label
from ..scenario import FILE_SUFFIXES
from ..snapshot import id_text


def parameter_for(option: Option, parent: str) -> QgsProcessingParameterDefinition:
    """Return an option's parameter, named in capitals. `parent` is the input whose fields a field option lists.

    All are optional, so that a model stays valid when a later version adds one.
    """
    name = option.name.upper()
    label = tr(option.label)
    if option.kind == "choice":
        parameter = QgsProcessingParameterEnum(
            name, label, [choice_label(option, choice) for choice in option.choices], defaultValue=0, optional=True
        )
    elif option.kind == "flag":
        parameter = QgsProcessingParameterBoolean(name, label, False, optional=True)
    elif option.kind in ("number", "integer"):
        kinds = QgsProcessingParameterNumber.Type
        kind = kinds.Integer if option.kind == "integer" else kinds.Double
        parameter = QgsProcessingParameterNumber(
            name, label, kind, option.default, True, option.least, min(option.most, 1e9)
        )
        parameter.setMetadata({"widget_wrapper": {"decimals": 12 if option.name == "gap" else 6}})
    elif option.name in ("productions", "attractions") and parent:
        parameter = QgsProcessingParameterExpression(name, label, parentLayerParameterName=parent, optional=True)
    elif option.kind == "field" and parent:
        parameter = QgsProcessingParameterField(name, label, parentLayerParameterName=parent, optional=True)
    elif option.kind == "table":
        class_headers = [
            tr("Class"),
            tr("Speed (km/h)"),
            tr("Lanes each way"),
            tr("Lane capacity"),
            tr("For cars"),
            tr("Connectors"),
        ]
        parameter = QgsProcessingParameterMatrix(name, label, 1, headers=class_headers, optional=True)
    else:
        parameter = QgsProcessingParameterString(name, label, optional=True)
    parameter.setHelp(tr(option.help))
    return parameter


def advanced(parameter: QgsProcessingParameterDefinition, hidden: bool = True) -> QgsProcessingParameterDefinition:
    """Put a parameter under Advanced."""
    if hidden:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def option_value(
    algorithm: QgsProcessingAlgorithm, option: Option, parameters: dict[str, Any], context: QgsProcessingContext
) -> Any:
    """Return an option's value, or None if it is not set."""
    name = option.name.upper()
    if not id_text(parameters.get(name)):
        return None
    if option.kind == "choice":
        if parameters[name] in option.choices:
            return parameters[name]
        return option.choices[algorithm.parameterAsEnum(parameters, name, context)]
    if option.kind == "flag":
        # An unchecked box cannot be told from one that was never touched.
        return algorithm.parameterAsBoolean(parameters, name, context) or None
    if option.kind in ("number", "integer"):
        return algorithm.parameterAsDouble(parameters, name, context)
    if option.kind == "table":
        cells = [id_text(cell) for cell in algorithm.parameterAsMatrix(parameters, name, context)]
        width = len(RoadClass._fields) + 1
        rows = [cells[start : start + width] for start in range(0, len(cells), width)]
        return {road_class: dict(zip(RoadClass._fields, values)) for road_class, *values in rows if road_class}
    return algorithm.parameterAsString(parameters, name, context) or None


def engine_file(value: Any) -> str | None:
    """Return the value if it names a file that the engine should read itself, such as TNTP, OMX or CSV."""
    if not isinstance(value, str) or not value or len(value) > 1000:
        return None
    path, settings = split_source(value)
    suits = Path(path).suffix.lower() in (*FILE_SUFFIXES, *RASTER_SUFFIXES) or (Path(path) / "link.csv").exists()
    return value if suits and set(settings) <= {"layername"} and Path(path).exists() else None


def is_blank(value: Any) -> bool:
    """Return whether an output has no destination. Batch mode wraps even an empty one in a definition."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink.staticValue() if value.sink.propertyType() == QgsProperty.Type.StaticProperty else value.sink
    return not id_text(value)
