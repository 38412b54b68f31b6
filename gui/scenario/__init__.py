"""A project's scenarios: what each holds, how they are stored, and their runs."""

from .scenario import DEMAND_MODES, ZONE_MODES
from .scripting import Scenario
from .sources import FILE_SUFFIXES, as_layer

__all__ = ["DEMAND_MODES", "FILE_SUFFIXES", "ZONE_MODES", "Scenario", "as_layer"]
