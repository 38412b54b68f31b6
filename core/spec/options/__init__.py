"""The options of a run: each declared once, with the rules on which of them go together."""

from .combinations import conflicts
from .declarations import OPTIONS, Options
from .parse import make_options

__all__ = ["OPTIONS", "Options", "conflicts", "make_options"]
