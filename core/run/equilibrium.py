"""The solve and assign commands: the equilibria that a job asks for."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Callable

import numpy as np

from ..analysis.calibrate import calibrate
from ..analysis.likely_routes import with_likely_routes
from ..equilibrium.capacity import OverCapacityError
from ..equilibrium.context import Context
from ..equilibrium.monitor import Iteration, Monitor
from ..equilibrium.solve import Equilibrium, Model, solve_equilibrium
from ..equilibrium.tolls import solve_tolled
from ..io.result import Result
from ..model.network import Demand
from ..model.workers import Workers
from ..prepare.study import Study
from ..spec.limits import give_memory_back
from ..spec.options import Options
from ..spec.problems import Findings, InputError
from . import tables
from .describe import describe
from .model import model_of, new_tolls, wants_turns
from .plausibility import LoadWatch, check_result
from .pricing import add_best_tolls, find_best_tolls, value_of_capacity
from .refusals import explain_overflow, explain_shortage

if TYPE_CHECKING:
    from ..analysis.best_tolls import Best

_ROUGH_SPLIT = 1e-3


def find_equilibrium(
    study: Study,
    options: Options,
    findings: Findings,
    progress: Callable[[Iteration], None] | None,
    warn: Callable[[str], None] | None = None,
) -> Result:
    """Solve without tolls, calibrating if asked, and then with any tolls. `warn` hears what cannot wait."""
    model = model_of(study)
    watch = LoadWatch(study.network, warn) if warn and options.model == "beckmann" else None
    with Workers(options.threads or 0, options.max_seconds) as workers:
        context = Context(options, workers, monitor := Monitor(options, progress, watch))
        try:
            final, untolled, best = _solve(study, model, context, findings)
        except OverCapacityError as shortage:
            raise explain_shortage(shortage, study, options, findings) from None
        except OverflowError:
            raise explain_overflow(study, model, findings) from None
        seconds = monitor.seconds
        give_memory_back()
        result = describe(study, options, final, untolled, workers)
        if best:
            add_best_tolls(result, best, study, options, findings)
        if options.capacity_value and final.converged:
            began = monitor.seconds
            values = value_of_capacity(final, context, findings)
            result.links.insert(result.links.columns.get_loc("capacity") + 1, "capacity_value", values)
            seconds += monitor.seconds - began
        elif options.capacity_value:
            findings.note("There are no capacity values, as the run did not converge.")
    stopped = next((each.stop_reason for each in (final, untolled) if each and not each.converged), None)
    result.tables["convergence"] = tables.convergence_table(monitor.history)
    result.summary = {
        "converged": stopped is None,
        "stop_reason": stopped or "converged",
        "iterations": len(monitor.history),
        **final.residuals._replace(trip_gap=final.residuals.trip_gap or 0.0)._asdict(),
        "solve_seconds": seconds,
        **result.summary,
    }
    _comment(study, options, final, stopped, findings)
    return result


def _solve(
    study: Study, model: Model, context: Context, findings: Findings
) -> tuple[Equilibrium, Equilibrium | None, Best | None]:
    """Return the answer; if that has new tolls, the one without them; and any search for the best."""
    options = context.options
    final, untolled = _solve_untolled(study, model, context, findings), None
    best = find_best_tolls(study, final, context) if options.tolls == "best" else None
    if best:
        final, untolled = best.found, final
    elif _is_tolled(study):
        final, untolled = solve_tolled(final, context, study.changed.tolled, new_tolls(study)), final
    if study.changed.selected.any() or len(study.classes) > 1 or wants_turns(study, options):
        if final.converged:
            final, misfit = with_likely_routes(final, context)
            if misfit > _ROUGH_SPLIT:
                findings.warn(
                    f"The most likely routes were found only roughly: {misfit:.2%} of the loads had to be moved "
                    "afterwards. Traced, turn and class flows may depend on the order of the zones by about as much."
                )
        else:
            findings.note("Traced, turn and class flows are the solver's own split, as the run did not converge.")
    return final, untolled, best


def _is_tolled(study: Study) -> bool:
    return any(each.row.options.new_tolls != "none" for each in study.classes)


def _solve_untolled(study: Study, model: Model, context: Context, findings: Findings) -> Equilibrium:
    options = context.options
    targets = {
        index: target
        for index, each in enumerate(study.classes)
        if (target := each.row.options.mean_trip_time) and each.trips is None
    }
    if study.classes[0].observed is not None:
        targets = {0: _observed_time(study, model, context)}
        findings.note(f"The observed matrix, assigned to this network, has a mean trip time of {targets[0]:.6g}.")
    if not targets:
        return solve_equilibrium(model, context.begin("untolled" if _is_tolled(study) else "equilibrium"))
    scenario = {
        "--close-links": options.close_links,
        "--link-capacity": options.link_capacity,
        "--link-toll": options.link_toll and options.toll_factor,
        "--capacity-scale": options.capacity_scale != 1,
    }
    if changes := [flag for flag, given in scenario.items() if given]:
        findings.warn(
            f"γ was calibrated on a changed network ({', '.join(changes)}), which hides the change's effect on trip "
            "times. Calibrate on the network as it is, and give that γ to the scenario with --gamma."
        )
    found = calibrate(model, context, targets)
    for index, target in targets.items() if found.converged else ():
        own = found.model.classes[index]
        whose = f"The γ of class '{own.name}'" if own.name else "γ"
        findings.note(
            f"{whose} was calibrated to {own.demand.gamma:.6g}, for a mean trip time of {target:.6g} without new tolls."
        )
    return found


def _observed_time(study: Study, model: Model, context: Context) -> float:
    (cars,) = model.classes
    demand = Demand.from_matrix(np.asarray(study.classes[0].observed), cars.demand.intrazonal_cost, cars.demand.loops)
    observed = solve_equilibrium(
        model._replace(classes=[replace(cars, demand=demand)]), context.begin("observed matrix")
    )
    if not observed.converged:
        raise InputError(
            f"Assigning the observed matrix stopped at the {observed.stop_reason}, so there is no target for γ. "
            "Raise the limit or the gap."
        )
    return observed.mean_trip_time


def _comment(study: Study, options: Options, final: Equilibrium, stopped: str | None, findings: Findings) -> None:
    if stopped:
        findings.warn(
            f"The run stopped at the {stopped}, before it reached the gap of {options.gap:g}. "
            "The result is not an equilibrium."
        )
    elif final.residuals.worst > options.gap:
        findings.warn(f"The run stopped on the duality gap. Its largest residual is still {final.residuals.worst:.1e}.")
    tolled = study.changed.tolled
    if options.tolls in ("marginal", "fixed") and not tolled.all():
        findings.warn(
            "Marginal tolls on some links only are not an optimum. "
            "Traffic diverts to free roads, and total time can rise. --tolls best allows for that."
        )
    if any(each.row.options.new_tolls == "field" and not each.row.options.value_of_time for each in study.classes):
        tolls = "the toll field was" if options.tolls == "field" else "the tolls were"
        findings.warn(f"With no --value-of-time, {tolls} taken to be in units of time.")
    if options.tolls == "field" and not study.edges["toll_amount"][tolled].any():
        findings.warn("The toll field is 0 or empty on every road that is to be tolled.")
    check_result(study, final, findings)
