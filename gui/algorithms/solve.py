"""wardrop:solve"""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from qgis.core import QgsProcessingContext, QgsProcessingParameterFeatureSource

from ...core.spec.messages.problems import InputError
from ..common import tr
from ..engine.process import Event
from ..snapshot import features_of, id_text, road_ids
from .base import Call, Values
from .job_algorithm import JobAlgorithm, Kind, Sink
from .parameters import engine_file, is_blank
from .report import report_parameter, write_report

_ROAD_CHOICES = {"tolled_roads": "toll_links", "closed_roads": "close_links", "traced_roads": "select_roads"}


class Solve(JobAlgorithm):
    """The two-stage equilibrium. The other equilibrium algorithms are this one with other parameters in front."""

    NAME = "solve"
    COMMAND = "solve"
    MAIN: ClassVar[tuple[str, ...]] = ("network", "zones", "productions", "attractions", "gamma")
    FIGURES: ClassVar[tuple[str, ...]] = (
        "converged", "iterations", "route_gap", "trip_gap", "total_trips", "total_travel_time", "mean_trip_time",
        "links_over_capacity", "worst_vc_ratio", "revenue", "revenue_money", "untolled_total_travel_time", "gamma",
        "selected_trips", "geh_mean", "geh_below_5_percent", "rmse_percent", "r_squared", "solve_seconds",
        "net_benefit", "net_benefit_money", "traveller_gain", "best_price", "development_trips", "net_benefit_bound",
        "share_car", "vehicle_trips", "left_the_car",
    )  # fmt: skip

    def displayName(self) -> str:
        return tr("Solve two-stage equilibrium")

    def shortHelpString(self) -> str:
        return tr(
            "Finds who travels where and by which roads, from a road layer and zones with trip ends. Fields with "
            "usual names are recognised, and the log says what was chosen and assumed.\n\n"
            "The links come back coloured by their V/C ratio. Times are in minutes and flows in vehicles per "
            "hour. Keep the whole result to compare it with another."
        )

    def sinks(self) -> dict[str, Sink]:
        return {
            "OUTPUT": Sink("links", tr("Links"), Kind.TypeVectorLine, True),
            "OUTPUT_ZONES": Sink("zones", tr("Zones with trip times and accessibility"), Kind.TypeVectorAnyGeometry),
            "OUTPUT_OD": Sink("od", tr("OD matrix and skims"), Kind.TypeVector),
            "OUTPUT_DESIRE_LINES": Sink("desire_lines", tr("Desire lines"), Kind.TypeVectorLine),
            "OUTPUT_SELECT_OD": Sink("select_od", tr("Zone pairs on the selected links"), Kind.TypeVectorLine),
            "OUTPUT_COUNTS": Sink("counts", tr("Count errors"), Kind.TypeVectorLine),
            "OUTPUT_TURNS": Sink("turns", tr("Turning flows"), Kind.TypeVector),
        }

    def own_parameters(self) -> dict[str, Any]:
        labels = (
            tr("Roads to toll (features)"),
            tr("Roads to close (features)"),
            tr("Select links (roads, or a result's links)"),
        )
        built = {
            name: QgsProcessingParameterFeatureSource(name.upper(), label, [Kind.TypeVectorLine], optional=True)
            for name, label in zip(_ROAD_CHOICES, labels)
        }
        for parameter in built.values():
            parameter.setHelp(
                tr(
                    "Choose the road layer or a result's links, and tick 'Selected features only'. "
                    "A copy of the roads needs an id field."
                )
            )
        return built

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        self.addParameter(report_parameter("REPORT", optional=True))

    def own_options(self, values: Values, parameters: Values, context: QgsProcessingContext) -> Values:
        network = (
            None if engine_file(parameters.get("NETWORK")) else self.parameterAsSource(parameters, "NETWORK", context)
        )
        options: Values = {} if is_blank(parameters.get("OUTPUT_TURNS")) else {"turn_flows": True}
        if values["od"] in ("none", "omx") and not is_blank(parameters.get("OUTPUT_OD")):
            raise InputError(tr("OUTPUT_OD needs the trips and costs between zones as a table. Set OD to that."))
        if values["od"] == "omx" and is_blank(parameters.get("RESULT")):
            raise InputError(tr("The OMX file goes beside the whole result. Give RESULT a file."))
        for name, option in _ROAD_CHOICES.items():
            if (source := self.parameterAsSource(parameters, name.upper(), context)) is None:
                continue
            if option == "select_roads" and {"edge_id", "vc_ratio"} <= set(source.fields().names()):
                option = "select_link"
                ids = [id_text(feature["edge_id"]) for feature in features_of(source)]
            else:
                ids = road_ids(features_of(source), network, values["id_field"])
            if not ids:
                raise InputError(tr("{0} has no roads. Select some, or leave it empty.").format(name.upper()))
            options[option] = [*(values[option] or "").split(","), *ids]
        return options

    def more_outputs(self, summary: Event, path: Path, call: Call) -> Values:
        return {"REPORT": write_report(path, self.file_output("REPORT", call), call.feedback)}


class AnyDemand(Solve):
    """An equilibrium of zone totals, or of a given matrix if there is one."""

    def roles(self) -> tuple[str, ...]:
        return (*super().roles(), "trips")
