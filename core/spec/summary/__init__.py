"""What a result holds: its figures and columns, each declared once, and how its summary is stored and shown."""

from .figures import FIGURES, RESIDUALS
from .headlines import headline_table, sketch_notice, verdict, what_differs
from .storage import od_file, open_result, read_summary, summary_rows

__all__ = [
    "FIGURES", "RESIDUALS", "headline_table", "od_file", "open_result", "read_summary", "sketch_notice",
    "summary_rows", "verdict", "what_differs",
]  # fmt: skip
