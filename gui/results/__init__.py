"""Results on the map, in words and on paper."""

from ..common import zoom_to
from .groups import hide_other_results, load_result
from .layers import apply_styles, open_table

__all__ = ["apply_styles", "hide_other_results", "load_result", "open_table", "zoom_to"]
