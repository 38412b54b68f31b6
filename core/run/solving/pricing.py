"""What a run adds about prices: the best tolls, and the value of capacity."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...analysis.welfare import capacity_values, queue_capacity_values
from ...equilibrium.answer import Equilibrium
from ...equilibrium.context import Context
from ...equilibrium.sensitivity import GAP_FOR_TOLLS, Trials
from ...io.result import Result
from ...model.arrays import Array
from ...prepare.roads.index import road_directions, shares_of
from ...prepare.study import Study
from ...spec.messages.problems import Findings, InputError, counted
from ...spec.options import Options
from ..setup.model import pays_existing_tolls, time_for_money

if TYPE_CHECKING:
    from ...analysis.best_tolls import Best, Trial

_GAP_FOR_QUEUES = 1e-10


def find_best_tolls(study: Study, untolled: Equilibrium, context: Context) -> Best:
    """Search for the prices that the options ask for. A road's is paid once along it, and a cordon's on each edge."""
    # It needs parts of scipy that most runs never load.
    from ...analysis.best_tolls import Tariff, best_tolls

    options = context.options
    edges = study.edges
    changed = study.changed
    rates = [travellers.row.options.value_of_time for travellers in study.classes]
    if any(rates) and not all(rates):
        raise InputError("--tolls best needs one unit for its prices. Give every class a value_of_time, or none.")
    if changed.is_cordon:
        road = np.arange(len(edges))
        share = changed.tolled.astype(float)
    else:
        road = road_directions(edges)
        share = shares_of(edges, road) * changed.tolled * edges["source_id"].notna().to_numpy()
    if not share.any():
        raise InputError("Every road that is to be tolled is closed.")
    price = np.zeros(len(edges), int)
    if options.toll_prices == "each" or (options.toll_prices == "auto" and not changed.is_cordon):
        price[share > 0] = np.unique(road[share > 0], return_inverse=True)[1]
    tariff = Tariff(
        price=price,
        share=share,
        minutes=[time_for_money(travellers.row.options, changed.is_cordon) for travellers in study.classes],
        highest=options.max_toll or math.inf,
        replaced=edges["toll_amount"].to_numpy(float) * (share > 0) * _replaces_tolls(study),
    )
    return best_tolls(untolled, tariff, context, _money_per_minute(study))


def _replaces_tolls(study: Study) -> bool:
    """Return whether the prices replace existing tolls. A road's does, and a cordon's comes on top."""
    return pays_existing_tolls(study) and not study.changed.is_cordon


def _money_per_minute(study: Study) -> list[float] | None:
    """Return what each class's time is worth, if all have a value of time."""
    rates = [travellers.row.options.value_of_time for travellers in study.classes]
    return [rate / 60 for rate in rates if rate] if all(rates) else None


def add_best_tolls(result: Result, best: Best, study: Study, options: Options, findings: Findings) -> None:
    """Add the tolls in the toll field's unit, what marginal tolls would gain, and for one price, the curve."""
    summary = result.summary
    rates = _money_per_minute(study)
    result.links.insert(result.links.columns.get_loc("toll"), "best_toll", best.tolls)
    summary["marginal_net_benefit"] = float(best.marginal_gains.sum())
    if rates:
        summary["marginal_net_benefit_money"] = float(best.marginal_gains @ rates)
    if best.curve is not None:
        result.tables["toll_prices"] = _price_table(best.curve, rates)
        summary["best_price"] = best.price
    _comment(best, study, options, summary, findings)


def _price_table(curve: Sequence[Trial], rates: Sequence[float] | None) -> pd.DataFrame:
    gains = np.array([trial.gains for trial in curve])
    table = pd.DataFrame(
        {
            "price": [trial.prices[0] for trial in curve],
            "net_benefit": gains.sum(axis=1),
            "revenue": [trial.revenue for trial in curve],
        }
    )
    if rates:
        table["net_benefit_money"] = gains @ rates
    return table.sort_values("price").drop_duplicates("price", ignore_index=True)


def _comment(best: Best, study: Study, options: Options, summary: Mapping[str, Any], findings: Findings) -> None:
    rates = _money_per_minute(study)
    has_money = rates or any(travellers.row.options.toll_factor for travellers in study.classes)
    unit = "money" if has_money else "units of time, as there is no --value-of-time"
    findings.note(
        f"These tolls are the best that were found, and not proven to be the best. They charge "
        f"{counted(int((best.tolls > 0).sum()), 'edge')}, and the column best_toll has them in {unit}."
    )
    if _replaces_tolls(study):
        findings.note("On the chosen roads, they take the place of the tolls that exist.")
    if not best.is_better:
        today = "those that exist" if pays_existing_tolls(study) else "none"
        findings.note(f"No toll on these roads was found that does better than {today}.")
    if options.max_toll and best.is_better and best.price >= 0.999 * options.max_toll:
        findings.note("A price is at --max-toll, and a higher one might do better.")
    suffix = "_money" if rates else ""
    noise = 10 * options.gap * summary["total_travel_time"] * max(rates or [1.0])
    if summary[f"marginal_net_benefit{suffix}"] > summary[f"net_benefit{suffix}"] + noise:
        findings.note(
            "Marginal tolls on the same roads do better. They have no highest price, differ from road to road, "
            "and charge each class by its own value of time."
        )


def value_of_capacity(final: Equilibrium, context: Context, findings: Findings) -> Array:
    """Return the social cost that one more unit of capacity saves on each edge. `final` hands over its routes."""
    has_queues = context.options.model == "stable-dynamics"
    gap = _GAP_FOR_QUEUES if has_queues else GAP_FOR_TOLLS
    # Slopes need more digits than the paper's solvers reach.
    options = replace(context.options, solver="bush", stop_on="residuals")
    trials = Trials(context._replace(options=options), "capacity value", gap)
    exact = trials.solve(final.model, final if final.traffic else None)
    values = queue_capacity_values(exact, trials.solve_near) if has_queues else capacity_values(exact, trials.solve)
    if trials.worst > 100 * gap:
        findings.warn(f"The capacity values are rough: they need a gap of {gap:g}, and {trials.worst:.0e} was reached.")
    return values
