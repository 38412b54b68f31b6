"""wardrop:style"""

from __future__ import annotations

import contextlib
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterEnum,
    QgsProcessingParameterVectorLayer,
)

from ...core.spec.job import split_source
from ...core.spec.maps.styles import STYLES
from ...core.spec.messages.problems import InputError
from ...core.spec.options import OPTIONS
from ...core.spec.summary import read_summary
from ..common import tr
from ..results import apply_styles
from .base import Algorithm, Values
from .parameters import option_value, parameter_for


class Style(Algorithm):
    """The result styles, on any layer that has a result's fields."""

    NAME = "style"
    GROUP = "analysis"

    def displayName(self) -> str:
        return tr("Style result")

    def shortHelpString(self) -> str:
        return tr(
            "Gives a layer the result styles that its fields allow, such as a copy or an extract of the links. "
            "All of them are then under the layer's Styles menu."
        )

    def flags(self) -> Any:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def initAlgorithm(self, _: Any = None) -> None:
        self.addParameter(QgsProcessingParameterVectorLayer("INPUT", tr("Result layer")))
        self.addParameter(
            QgsProcessingParameterEnum("STYLE", tr("Style"), [tr("Default"), *map(tr, STYLES)], defaultValue=0)
        )
        self.addParameter(parameter_for(OPTIONS["driving_side"], ""))
        self.addOutput(QgsProcessingOutputVectorLayer("OUTPUT", tr("Styled layer")))
        self.addOutput(QgsProcessingOutputNumber("STYLE_COUNT", tr("Styles")))

    def work(self, parameters: Values, context: QgsProcessingContext, _: QgsProcessingFeedback) -> Values:
        layer = self.parameterAsVectorLayer(parameters, "INPUT", context)
        if layer is None:
            raise InputError(self.invalidSourceError(parameters, "INPUT"))
        wanted = ["", *STYLES][self.parameterAsEnum(parameters, "STYLE", context)]
        options = {}
        with contextlib.suppress(InputError, OSError):
            options = read_summary(split_source(layer.source())[0])["options"]
        options["driving_side"] = option_value(self, OPTIONS["driving_side"], parameters, context) or "right"
        styles = apply_styles(layer, {"options": options}, wanted)
        if not styles or (wanted and wanted not in styles):
            raise InputError(
                tr("{0} lacks the geometry or the fields for that style. It suits: {1}").format(
                    layer.name(), ", ".join(map(tr, styles)) or tr("none")
                )
            )
        return {"OUTPUT": layer.id(), "STYLE_COUNT": len(styles)}
