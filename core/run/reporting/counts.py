"""How an equilibrium meets the counts: by count, by kind of road, and on the counts that were held out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
import shapely

from ...analysis.count_errors import fit_figures, geh, held_out, rmse_percent
from ...model.arrays import Array
from ...model.counts import Counts
from ...prepare.counts.fitted import were_fitted
from ...prepare.counts.read import Survey
from ...prepare.study import Study
from ...spec.maps.bands import round_up
from ...spec.messages.problems import counted, listing
from ...spec.options import Options
from .tables import with_shapes
from .validation import samples_of, screenline_table, validation_table


def judge_by_counts(
    study: Study, survey: Survey, flows: Sequence[Array], options: Options
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return the tables about the counts, and their figures, at these flows by class.

    In the table `counts`, each has the line of the first edge that it covers.
    """
    counts = cast(Counts, study.counts)
    crs = study.roads.ruler.crs
    modelled = counts.modelled(flows)
    observed = counts.observed
    edges = study.edges.iloc[counts.first_edges].reset_index(drop=True)
    statistic = geh(modelled, observed)
    error = modelled - observed
    table = pd.DataFrame(
        {
            "count_id": counts.ids,
            **{name: edges[name] for name in ("source_id", "name", "road_class")},
            **{name: survey.details[name] for name in ("direction", "user_class", "doubt")},
            "observed": observed,
            "modelled": modelled,
            "error": error,
            "geh": statistic,
            "signed_geh": np.sign(error) * statistic,
            "contradicts": _contradictions(study, counts, survey.details["user_class"], edges),
        }
    )
    figures = fit_figures(modelled, observed)
    if study.fitted_roads or options.holdout:
        is_unseen = _unseen(study, counts, options)
        table["held_out"] = is_unseen
        figures.update(both_errors(modelled, observed, is_unseen))

    screenlines = screenline_table(table, survey.screenlines)
    tables = {
        "counts": with_shapes(table, edges["geometry"].to_numpy(), crs),
        "count_edges": _edge_table(study, counts, survey),
        "count_sites": _site_table(survey, crs),
        "count_errors": _by_kind(table),
        "count_validation": validation_table(table, screenlines, options),
    }
    if len(screenlines):
        tables["screenlines"] = screenlines
    return tables, figures


def held_out_of(study: Study, counts: Counts, options: Options) -> Array:
    """Mark the counts that no fit may see."""
    return held_out(counts, study.network, pd.factorize(study.edges["source_id"])[0], options.holdout or 0.0)


def _unseen(study: Study, counts: Counts, options: Options) -> Array:
    """Mark the counts that no fit has seen. A job that was fitted without a record of those has only its share."""
    if study.fitted_roads:
        return ~were_fitted(counts, study.edges, study.fitted_roads)
    return held_out_of(study, counts, options)


def both_errors(modelled: Array, observed: Array, is_held: Array) -> dict[str, Any]:
    """Return the errors on the counts that a fit may see, and on the others. One that has no counts is None."""
    return {
        "fit_rmse_percent": rmse_percent(modelled[~is_held], observed[~is_held]),
        "holdout_rmse_percent": rmse_percent(modelled[is_held], observed[is_held]),
        "holdout_counts": int(is_held.sum()),
    }


def _edge_table(study: Study, counts: Counts, survey: Survey) -> pd.DataFrame:
    """Return a row for each edge of each count, with a line from the site to the edge."""
    edges = study.edges.iloc[counts.edge]
    columns = {"count_id": counts.ids[counts.site], "edge_id": edges["edge_id"].to_numpy(), "weight": counts.weight}
    lines = shapely.shortest_line(survey.details["point"].to_numpy()[counts.site], edges["geometry"].to_numpy())
    return with_shapes(columns, lines, study.roads.ruler.crs)


def _site_table(survey: Survey, crs: Any) -> pd.DataFrame:
    sites = survey.sites
    level = np.select([sites["left_out"], sites["doubt"] != ""], [2, 1], 0)
    status = np.array(["placed", "doubtful", "left out"])[level]
    columns = {"count_id": sites["count_id"], "placement": status, "doubt": sites["doubt"], "doubt_level": level}
    return with_shapes(columns, sites["point"].to_numpy(), crs)


def _contradictions(study: Study, counts: Counts, vehicles: pd.Series, edges: pd.DataFrame) -> Array:
    """Mark the counts that no flows can meet together, and warn of them. `vehicles` has each count's user class."""
    # It needs parts of scipy that most runs never load.
    from ...analysis.contradictions import contradicting

    findings = study.roads.layer.findings
    marked = np.zeros(len(counts.ids), bool)
    # Counts can only contradict those of the same vehicles.
    for is_same in (vehicles.to_numpy() == name for name in vehicles.unique()):
        contradictions = contradicting(study.network, counts.only(is_same))
        if contradictions is None:
            findings.note("The counts were not searched for contradictions, which would have taken too long.")
        else:
            marked[is_same] = contradictions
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
    """Return the errors by road class, and by bands of volume that each hold about a fifth of the counts."""
    quintiles = counts["observed"].quantile([0.2, 0.4, 0.6, 0.8])
    bounds = [0, *sorted({round_up(value) for value in quintiles if value > 0})]
    labels = [f"{low:,g} to {high:,g}" for low, high in zip(bounds, bounds[1:])]
    labels.append(f"{bounds[-1]:,g} or more")
    kinds = {
        "road class": counts["road_class"].where(counts["road_class"] != ""),
        "volume": pd.cut(counts["observed"], [*bounds, np.inf], right=False, labels=labels),
    }
    rows = [
        {
            "by": by,
            "sample": sample,
            "kind": str(kind),
            "counts": len(group),
            "mean_count": group["observed"].mean(),
            "bias_percent": 100 * group["error"].sum() / (group["observed"].sum() or np.nan),
            "rmse_percent": rmse_percent(group["modelled"].to_numpy(), group["observed"].to_numpy()),
            "geh_below_5_percent": 100 * (group["geh"] < 5).mean(),
        }
        for by, keys in kinds.items()
        for (sample, kind), group in counts.groupby([samples_of(counts), keys], observed=True)
    ]
    return pd.DataFrame(rows).astype({"rmse_percent": float})
