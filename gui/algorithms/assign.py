"""wardrop:assign"""

from __future__ import annotations

from ..common import tr
from .solve import Solve


class Assign(Solve):
    """The equilibrium routes of a given matrix."""

    NAME = "assign"
    COMMAND = "assign"
    MAIN = ("network", "trips", "zones")
    WITHOUT = ("productions", "attractions", "balance", "mean_trip_time")

    def displayName(self) -> str:
        return tr("Assign a matrix (user equilibrium)")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the equilibrium routes of a given trip matrix. "
            "The matrix is a table with origin, destination and trips, "
            "or a square CSV, spreadsheet, TNTP or OMX file.\n\nWithout a zone layer, "
            "the matrix's ids are the network's node ids."
        )
