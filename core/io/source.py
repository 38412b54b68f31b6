"""An input as it was read."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass
class Source:
    """A table or layer whose index holds its feature ids, with what its format says about it.

    Attributes
    ----------
    name : how messages refer to it
    format : tntp or gmns where that format's rules apply; matrix for a square frame labelled with zone ids
    decimal : the decimal mark that a text file uses: point, comma, unsure, or empty if nothing tells
    defaults : option values that the format implies
    zones : zone id to node id, where the format names its zones
    first_through_node : TNTP's; nodes numbered below it are closed
    warnings : guesses made in reading
    """

    frame: pd.DataFrame
    name: str
    format: str = ""
    decimal: str = ""
    defaults: dict[str, Any] = field(default_factory=dict)
    zones: pd.Series | None = None
    first_through_node: int | None = None
    nodes: Source | None = None
    warnings: list[str] = field(default_factory=list)
