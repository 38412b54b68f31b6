"""wardrop:besttolls and wardrop:capacityvalue"""

from __future__ import annotations

from qgis.core import QgsProcessingContext

from ..common import tr
from .base import Values
from .job_algorithm import Kind, Sink
from .solve import AnyDemand


class BestTolls(AnyDemand):
    """The equilibrium under the best tolls that are found."""

    NAME = "besttolls"
    GROUP = "analysis"
    MAIN = ("network", "zones", "trips", "tolled_roads", "cordon", "toll_prices", "max_toll", "value_of_time", "gamma")
    WITHOUT = ("tolls",)

    def displayName(self) -> str:
        return tr("Find the best tolls")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the tolls on the chosen roads, or on those that enter a polygon, with the greatest net benefit. "
            "They are the best that were found, and not proven to be the best. Give trip ends or a trip matrix.\n\n"
            "The links' field best_toll can be run again as a toll field. For one price, the report plots the "
            "benefit and the revenue against it."
        )

    def sinks(self) -> dict[str, Sink]:
        sinks = super().sinks()
        sinks["OUTPUT"] = sinks["OUTPUT"]._replace(label=tr("Best tolls"), style="Best tolls")
        return {**sinks, "OUTPUT_PRICES": Sink("toll_prices", tr("Benefit and revenue by price"), Kind.TypeVector)}

    def own_options(self, values: Values, parameters: Values, context: QgsProcessingContext) -> Values:
        return {**super().own_options(values, parameters, context), "tolls": "best"}


class CapacityValue(AnyDemand):
    """An equilibrium with the value of more capacity on each link."""

    NAME = "capacityvalue"
    GROUP = "analysis"
    MAIN = ("network", "zones", "trips", "gamma", "model")
    WITHOUT = ("capacity_value",)

    def displayName(self) -> str:
        return tr("Value of capacity")

    def shortHelpString(self) -> str:
        return tr(
            "Maps the social cost that one more vehicle per hour of capacity would save on each link, once drivers "
            "have changed their routes and destinations. Where it is negative, widening does harm. It is a slope, "
            "and holds for small changes. Give trip ends or a trip matrix."
        )

    def sinks(self) -> dict[str, Sink]:
        sinks = super().sinks()
        return {**sinks, "OUTPUT": sinks["OUTPUT"]._replace(label=tr("Value of capacity"), style="Capacity value")}

    def own_options(self, values: Values, parameters: Values, context: QgsProcessingContext) -> Values:
        return {**super().own_options(values, parameters, context), "capacity_value": True}
