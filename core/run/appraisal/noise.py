"""How far a net benefit may be off because its two runs stopped at a gap, and what gap would settle it.

The benefit is a small difference of two large costs. Each is off by about its gap times the total time: typically by
twice that, and on the public test networks by up to 47 times. The trip gap matters far less than the others.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import pandas as pd

from ...spec.messages.problems import Findings
from .benefit import Figures

_WEIGHTS = {"route_gap": 100.0, "capacity_gap": 100.0, "queue_gap": 100.0, "trip_gap": 10.0}
# The bound matters where it is above this share of the benefit.
_DOUBTFUL = 0.1
# No run is asked to go further. What noise is left there is below any figure that is worth quoting.
_FINEST_GAP = 1e-11
_OF_THE_RESULT = ("equilibrium", "optimum", "tolled")


def with_earlier_stages(run: Figures, convergence: pd.DataFrame, stages: Sequence[str] = _OF_THE_RESULT) -> Figures:
    """Return a run's figures with the largest residuals that it or any of these stages has ended with.

    Fixed tolls and the most likely routes are only as exact as the stage that they were taken from.
    """
    endings = convergence[convergence["stage"].isin(stages)].drop_duplicates("stage", keep="last")
    worst = {name: max([run.get(name) or 0.0, *endings[name].dropna()]) for name in _WEIGHTS if name in endings}
    return {**run, **worst}


def cost_noise(run: Figures) -> float:
    """Return a bound on the error of a run's social cost, from its residuals and its totals."""
    share = sum(weight * (run.get(name) or 0.0) for name, weight in _WEIGHTS.items())
    return float(share * _total_cost(run))


def judge_noise(benefit: float, runs: Sequence[Figures], findings: Findings) -> dict[str, float]:
    """Return the benefit's bound. Where that matters, warn, and also return the gap that the runs would need."""
    bound = sum(map(cost_noise, runs))
    noise_per_gap = max(_WEIGHTS.values()) * sum(map(_total_cost, runs))
    # A run that has missed its gap has its own warning, and a finer gap would not help it.
    have_converged = all(run["converged"] for run in runs)
    if not have_converged or bound <= max(_DOUBTFUL * abs(benefit), 2 * _FINEST_GAP * noise_per_gap):
        return {"net_benefit_bound": bound}
    # The benefit may turn out smaller than it looks now, so the gap is for a tenth of it.
    wanted = max(0.1 * _DOUBTFUL * abs(benefit) / noise_per_gap, _FINEST_GAP)
    gap = float(f"1e{math.floor(math.log10(wanted) + 1e-9)}")
    findings.warn(
        f"The net benefit of {benefit:,.6g} may be off by up to {_rounded(bound):,g}, as the two runs are only as "
        f"exact as their gap. So may the gains by class and by zone. Solve with --gap {gap:g} to settle it."
    )
    return {"net_benefit_bound": bound, "gap_needed": gap}


def _total_cost(run: Figures) -> float:
    return float(run["total_travel_time"] + (run.get("revenue") or 0.0))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
