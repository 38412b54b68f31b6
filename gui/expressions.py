"""Trip ends that are QGIS expressions. Each reaches the engine as a field that has the expression for its name."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from ..core.spec.fields.sums import read_sum
from ..core.spec.messages.problems import InputError
from .common import tr


def expressions_in(texts: Iterable[Any], fields: list[str]) -> list[str]:
    """Return the fields that would have to be computed for these texts to be weighted sums.

    A fit writes an expression as a quoted name within a sum. What is neither is left for the engine to refuse.
    """
    expressions: list[str] = []
    for text in (str(text) for text in texts if text):
        while True:
            try:
                read_sum(text, [*fields, *expressions])
                break
            except KeyError as missing:
                candidates = [missing.args[0], text]
            except ValueError:
                candidates = [text]
            valid = [
                candidate
                for candidate in candidates
                if candidate not in expressions and _is_expression(candidate, fields)
            ]
            if not valid:
                break
            expressions.append(valid[0])
    return expressions


def _is_expression(text: str, fields: list[str]) -> bool:
    expression = QgsExpression(text)
    known = {name.casefold() for name in (*fields, QgsFeatureRequest.ALL_ATTRIBUTES)}
    return not expression.hasParserError() and {name.casefold() for name in expression.referencedColumns()} <= known


class Calculator:
    """Evaluates expressions on a layer's features. Make it on the thread that owns the layer."""

    def __init__(self, source: Any, texts: Iterable[str]) -> None:
        self.expressions = {text: QgsExpression(text) for text in texts}
        self._context = QgsExpressionContext()
        if not self.expressions:
            return
        if isinstance(source, QgsVectorLayer):
            self._context.appendScopes(QgsExpressionContextUtils.globalProjectLayerScopes(source))
        elif isinstance(source, QgsProcessingFeatureSource):
            self._context.appendScope(QgsExpressionContextUtils.globalScope())
            self._context.appendScope(QgsExpressionContextUtils.projectScope(QgsProject.instance()))
            if (scope := source.createExpressionContextScope()) is not None:
                self._context.appendScope(scope)
        self._context.setFields(source.fields())
        for expression in self.expressions.values():
            expression.prepare(self._context)

    def values(self, feature: QgsFeature) -> list[float | None]:
        """Return each expression's number, or None for NULL. Raises InputError."""
        self._context.setFeature(feature)
        values: list[float | None] = []
        for text, expression in self.expressions.items():
            value = expression.evaluate(self._context)
            try:
                values.append(None if value is None or isinstance(value, QVariant) else float(value))
                reason = expression.evalErrorString()
            except (TypeError, ValueError):
                reason = tr("'{0}' is no number").format(value)
            if reason:
                raise InputError(tr("The expression {0} fails on feature {1}: {2}").format(text, feature.id(), reason))
        return values
