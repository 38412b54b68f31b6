"""What a comparison's plain answer needs of its two runs: the scheme in words, and the errors against counts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...io.result import Result
from ...prepare.roads.index import roads_in_words
from ...spec.summary.answer import count_errors
from .differences import base_differences, changes_between


def scheme_figures(before: Result, after: Result, links: pd.DataFrame, inputs: pd.DataFrame) -> dict[str, Any]:
    """Return a comparison's `scheme`, `bases_differ` and `base_errors`.

    `links` are the comparison's, and `inputs` has for the same rows what differs in their capacities and times.
    """
    runs = (before.summary, after.summary)
    errors = [count_errors(run) for run in runs]
    changes = changes_between(*runs)
    return {
        "scheme": changes or list(_edits(links, inputs)),
        "bases_differ": bool(base_differences(*runs)),
        "base_errors": next((of_run for of_run in errors if of_run["rmse_percent"] is not None), errors[0]),
    }


def _edits(links: pd.DataFrame, inputs: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence for each kind of edit to the road layer."""
    kinds = {
        "Added": inputs["status"] == "added",
        "Closed": inputs["status"] == "closed",
        "Another capacity": inputs["other_capacity"],
        "Another free-flow time": inputs["other_free_flow_time"],
    }
    for kind, is_edited in kinds.items():
        if len(roads := links[is_edited & ~links["connector"].astype(bool)]):
            yield f"{kind}: {roads_in_words(roads)}."
