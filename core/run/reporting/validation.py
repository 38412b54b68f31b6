"""The tables that an analyst hands in: screenlines, and the published standards with pass or fail."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...analysis.validation import SCREENLINE_PERCENT, link_criteria, screenline_criterion, volume_group_criteria
from ...model.arrays import Array
from ...spec.options import Options

# A --count-scale up to this turns a day into an hour. Without one, the hour is taken as this share of the day.
_LARGEST_DAY_SHARE = 0.2
_USUAL_DAY_SHARE = 0.1


def screenline_table(counts: pd.DataFrame, screenlines: Mapping[str, Array]) -> pd.DataFrame:
    """Return a row for each screenline and class, and for each direction if its counts have just two."""
    rows = []
    for name, members in screenlines.items():
        for user_class, of_class in counts.iloc[members].groupby("user_class", sort=False):
            # ab and ba say nothing of the way across.
            has_sides = of_class["direction"].nunique() <= 2 and not of_class["direction"].isin(["", "ab", "ba"]).any()
            for direction, side in of_class.groupby("direction", sort=False) if has_sides else [("", of_class)]:
                observed = side["observed"].sum()
                modelled = side["modelled"].sum()
                row = {"screenline": name, "direction": direction, "user_class": user_class, "counts": len(side)}
                row.update(observed=observed, modelled=modelled, error_percent=100 * (modelled / observed - 1))
                row["passed"] = abs(row["error_percent"]) < SCREENLINE_PERCENT
                if "held_out" in side:
                    row["held_out"] = side["held_out"].all()
                rows.append(row)
    return pd.DataFrame(rows)


def validation_table(counts: pd.DataFrame, screenlines: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Return a row for each test. Where a fit has seen some counts, the `fitted` and the `unseen` are tested apart."""
    day_share = options.count_scale if options.count_scale <= _LARGEST_DAY_SHARE else _USUAL_DAY_SHARE
    rows = []
    for sample, of_sample in counts.groupby(samples_of(counts)):
        modelled = of_sample["modelled"].to_numpy()
        observed = of_sample["observed"].to_numpy()
        criteria = list(link_criteria(modelled, observed))
        if len(lines := screenlines[samples_of(screenlines) == sample]):
            criteria.append(screenline_criterion(lines["passed"].to_numpy(bool)))
        criteria += volume_group_criteria(modelled, observed, observed / day_share)
        rows += [{"sample": sample, **criterion._asdict()} for criterion in criteria]
    return pd.DataFrame(rows)


def samples_of(table: pd.DataFrame) -> Array:
    """Return `fitted` or `unseen` for each row, or `all` if no fit is known."""
    if "held_out" not in table:
        return np.full(len(table), "all")
    return np.where(table["held_out"].to_numpy(bool), "unseen", "fitted")
