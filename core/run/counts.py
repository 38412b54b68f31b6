"""How an equilibrium meets the counts: by count, by kind of road, and on the counts that were held out."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..analysis.count_fit import fit_figures, geh, held_out, rmse_percent
from ..model.arrays import Array
from ..model.counts import Counts
from ..prepare.study import Study
from ..spec.bands import round_up
from ..spec.options import Options
from ..spec.problems import counted, listing
from .tables import with_shapes


def judge_by_counts(
    study: Study, counts: Counts, flow: Array, options: Options
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return the tables `counts` and `count_errors`, and the figures. A count lies on the first edge that it covers."""
    modelled, observed = counts.modelled(flow), counts.observed
    edges = study.edges.iloc[counts.edge[np.unique(counts.site, return_index=True)[1]]].reset_index(drop=True)
    statistic, error, is_held = geh(modelled, observed), modelled - observed, held_out_of(study, counts, options)
    columns = {
        "count_id": counts.ids,
        **{name: edges[name] for name in ("source_id", "name", "road_class")},
        "observed": observed,
        "modelled": modelled,
        "error": error,
        "geh": statistic,
        "signed_geh": np.sign(error) * statistic,
        **({"held_out": is_held} if options.holdout else {}),
        "contradicts": _contradictions(study, counts, edges),
    }
    table = with_shapes(columns, edges["geometry"].to_numpy(), study.roads.ruler.crs)
    figures = {**fit_figures(modelled, observed), **(both_errors(modelled, observed, is_held) if is_held.any() else {})}
    return {"counts": table, "count_errors": _by_kind(pd.DataFrame(columns))}, figures


def held_out_of(study: Study, counts: Counts, options: Options) -> Array:
    """Mark the counts that no fit may see."""
    return held_out(counts, study.network, pd.factorize(study.edges["source_id"])[0], options.holdout or 0.0)


def both_errors(modelled: Array, observed: Array, is_held: Array) -> dict[str, Any]:
    """Return the errors on the counts that a fit may see, and on the others."""
    return {
        "fit_rmse_percent": rmse_percent(modelled[~is_held], observed[~is_held]),
        "holdout_rmse_percent": rmse_percent(modelled[is_held], observed[is_held]),
        "holdout_counts": int(is_held.sum()),
    }


def _contradictions(study: Study, counts: Counts, edges: pd.DataFrame) -> Array:
    # It needs parts of scipy that most runs never load.
    from ..analysis.contradictions import contradicting

    findings, marked = study.roads.layer.findings, contradicting(study.network, counts)
    if marked is None:
        findings.note("The counts were not searched for contradictions, which would have taken too long.")
        return np.zeros(len(counts.ids), bool)
    if marked.any():
        findings.warn(
            f"No flows can meet all of {counted(int(marked.sum()), 'count')} (id {listing(counts.ids[marked])}): they "
            "contradict each other, or lie where no trip can go. Look for wrong directions, missing roads or zones.",
            "counts",
            counts.ids[marked].tolist(),
            edges["geometry"].to_numpy()[marked],
        )
    return marked


def _by_kind(counts: pd.DataFrame) -> pd.DataFrame:
    bounds = sorted({round_up(value) for value in counts["observed"].quantile([0.2, 0.4, 0.6, 0.8]) if value > 0})
    labels = [f"{low:,g} to {high:,g}" for low, high in zip([0, *bounds], bounds)] + [f"{[0, *bounds][-1]:,g} or more"]
    kinds = {
        "road class": counts["road_class"].where(counts["road_class"] != ""),
        "volume": pd.cut(counts["observed"], [0, *bounds, np.inf], right=False, labels=labels),
    }
    rows = [
        {
            "by": by,
            "kind": str(kind),
            "counts": len(own),
            "mean_count": own["observed"].mean(),
            "bias_percent": 100 * own["error"].sum() / (own["observed"].sum() or np.nan),
            "rmse_percent": rmse_percent(own["modelled"].to_numpy(), own["observed"].to_numpy()),
            "geh_below_5_percent": 100 * (own["geh"] < 5).mean(),
        }
        for by, keys in kinds.items()
        for kind, own in counts.groupby(keys, observed=True)
    ]
    return pd.DataFrame(rows).astype({"rmse_percent": float})
