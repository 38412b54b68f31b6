"""What a run adds about prices: the best tolls, and the value of capacity."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..analysis.welfare import capacity_values
from ..equilibrium.context import Context
from ..equilibrium.sensitivity import GAP_FOR_TOLLS, Trials
from ..equilibrium.solve import Equilibrium
from ..io.result import Result
from ..model.arrays import Array
from ..prepare.roads.index import road_directions, shares_of
from ..prepare.study import Study
from ..spec.options import Options
from ..spec.problems import Findings, InputError, counted

if TYPE_CHECKING:
    from ..analysis.best_tolls import Best


def find_best_tolls(study: Study, untolled: Equilibrium, context: Context) -> Best:
    """Search for the prices that the options ask for. A road's is paid once along it, and a cordon's on each edge."""
    # It needs parts of scipy that most runs never load.
    from ..analysis.best_tolls import Tariff, best_tolls

    options, edges, changed = context.options, study.edges, study.changed
    rates = [each.row.options.value_of_time for each in study.classes]
    if any(rates) and not all(rates):
        raise InputError("--tolls best needs one unit for its prices. Give every class a value_of_time, or none.")
    if changed.is_cordon:
        road, share = np.arange(len(edges)), changed.tolled.astype(float)
    else:
        road = road_directions(edges)
        share = shares_of(edges, road) * changed.tolled * edges["source_id"].notna().to_numpy()
    if not share.any():
        raise InputError("Every road that is to be tolled is closed.")
    price = np.zeros(len(edges), int)
    if options.toll_prices == "each" or (options.toll_prices == "auto" and not changed.is_cordon):
        price[share > 0] = np.unique(road[share > 0], return_inverse=True)[1]
    minutes = [60 / rate if rate else 1.0 for rate in rates]
    return best_tolls(untolled, Tariff(price, share, minutes, options.max_toll or math.inf), context)


def add_best_tolls(result: Result, best: Best, study: Study, options: Options, findings: Findings) -> None:
    """Add the tolls in the toll field's unit, and for one price, the curve."""
    summary = result.summary
    result.links.insert(result.links.columns.get_loc("toll"), "best_toll", best.tolls)
    summary["marginal_net_benefit"] = marginal = summary["untolled_social_cost"] - best.marginal_cost
    if best.curve is not None:
        curve = pd.DataFrame(best.curve, columns=["price", "net_benefit", "revenue"])
        result.tables["toll_prices"] = curve.drop_duplicates("price", ignore_index=True)
        summary["best_price"] = best.price
    unit = "money" if study.classes[0].row.options.value_of_time else "units of time, as there is no --value-of-time"
    findings.note(
        f"These tolls are the best that were found, and not proven to be the best. They charge "
        f"{counted(int((best.tolls > 0).sum()), 'edge')}, and the column best_toll has them in {unit}."
    )
    if not best.tolls.any():
        findings.note("No toll on these roads was found that does better than none.")
    if options.max_toll and best.price >= 0.999 * options.max_toll:
        findings.note("A price is at --max-toll, and a higher one might do better.")
    if marginal > summary["net_benefit"] + 10 * options.gap * summary["total_travel_time"]:
        findings.note(
            "Marginal tolls on the same roads do better. They have no highest price, differ from road to road, "
            "and charge each class by its own value of time."
        )


def value_of_capacity(final: Equilibrium, context: Context, findings: Findings) -> Array:
    """Return it by edge. `final` is used up."""
    network = final.model.network
    if context.options.model == "stable-dynamics":
        return np.asarray(final.time - network.free_flow_time + final.toll - network.toll)
    trials = Trials(context, "capacity value", GAP_FOR_TOLLS)
    values = capacity_values(trials.solve(final.model, final), trials.solve)
    if trials.worst > 100 * GAP_FOR_TOLLS:
        findings.warn(
            f"The capacity values are rough: they need a gap of {GAP_FOR_TOLLS:g}, and {trials.worst:.0e} was reached."
        )
    return values
