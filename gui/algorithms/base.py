"""What all the algorithms share."""

from __future__ import annotations

import functools
from typing import Any, Callable, ClassVar, NamedTuple

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtGui import QIcon

from ...core.spec.messages.problems import InputError
from ..common import CanceledError, icon, in_own_words, tr
from ..engine.process import EngineError, Event
from .parameters import is_blank

Values = dict[str, Any]


class Call(NamedTuple):
    """What Processing hands to one run of an algorithm."""

    parameters: Values
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback


class Algorithm(QgsProcessingAlgorithm):
    """An algorithm. A subclass gives `NAME`, `GROUP`, its title and help, its parameters, and `work`."""

    NAME: ClassVar[str]
    GROUP: ClassVar[str] = "equilibrium"

    def name(self) -> str:
        return self.NAME

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        titles = {"equilibrium": tr("Equilibrium"), "preparation": tr("Preparation"), "analysis": tr("Analysis")}
        return titles[self.GROUP]

    def icon(self) -> QIcon:
        return icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        """Do the algorithm's work, and return its outputs."""
        raise NotImplementedError

    def file_output(self, name: str, call: Call) -> str:
        """Return the path of a file that is to be written, or nothing if it is not wanted."""
        is_wanted = not is_blank(call.parameters.get(name))
        return self.parameterAsFileOutput(call.parameters, name, call.context) if is_wanted else ""

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        try:
            return self.work(parameters, context, feedback)
        except CanceledError:
            return {}
        except (EngineError, InputError) as error:
            raise QgsProcessingException(in_own_words(str(error))) from None


def reporter(feedback: QgsProcessingFeedback) -> Callable[[Event], None]:
    """Return a function that passes the engine's events on to Processing."""
    return functools.partial(_report, feedback)


def _report(feedback: QgsProcessingFeedback, event: Event) -> None:
    if event["event"] == "iteration":
        feedback.setProgress(event["percent"])
    elif event["event"] == "warning":
        feedback.pushWarning(in_own_words(event["message"]))
    else:
        feedback.setProgressText(tr(event["message"]))
