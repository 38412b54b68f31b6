"""The solve and assign commands: the equilibria that a job asks for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Callable

from ...analysis.likely_routes import with_likely_routes
from ...analysis.welfare import revenue
from ...equilibrium.answer import Equilibrium, Model
from ...equilibrium.capacity import OverCapacityError
from ...equilibrium.context import Context
from ...equilibrium.monitor import Iteration, Monitor
from ...equilibrium.solve import solve_equilibrium
from ...equilibrium.tolls import solve_charged, solve_tolled
from ...io.result import Result
from ...model.workers import Workers
from ...prepare.study import Study
from ...spec.messages.problems import Findings
from ...spec.options import Options
from ...spec.system.limits import give_memory_back
from ..appraisal.noise import judge_noise, with_earlier_stages
from ..reporting import tables
from ..reporting.describe import describe
from ..reporting.modes import comment_on_modes
from ..reporting.plausibility import LoadWatch, check_result
from ..reporting.toll_comments import comment_on_tolls
from ..setup.model import has_proposed_charges, model_of, needs_routes, pays_existing_tolls, proposed_charges
from .calibration import has_targets, solve_calibrated
from .pricing import add_best_tolls, find_best_tolls, value_of_capacity
from .refusals import explain_overflow, explain_shortage

if TYPE_CHECKING:
    from ...analysis.best_tolls import Best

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
    stopped = next((stage.stop_reason for stage in (final, untolled) if stage and not stage.converged), None)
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
    if untolled:
        result.summary.update(_noise(result, (untolled, final), findings))
    comment_on_tolls(study, options, result.summary, findings)
    return result


def _solve(
    study: Study, model: Model, context: Context, findings: Findings
) -> tuple[Equilibrium, Equilibrium | None, Best | None]:
    """Return the answer; if that has new tolls, the one without them; and any search for the best."""
    options = context.options
    is_tolled = options.tolls != "none" or has_proposed_charges(study, options)
    if has_targets(study):
        final = solve_calibrated(study, model, context, findings)
    else:
        final = solve_equilibrium(model, context.begin("untolled" if is_tolled else "equilibrium"))
    if needs_routes(study, options) and (not is_tolled or _splits_untolled(study)):
        final = _with_routes(final, context, findings, "untolled, " if is_tolled else "")
    if not is_tolled:
        return final, None, None

    untolled = final
    best = find_best_tolls(study, untolled, context) if options.tolls == "best" else None
    if best:
        final = best.found
    elif options.tolls in ("marginal", "fixed"):
        final = solve_tolled(untolled, context, study.changed.tolled)
    else:
        final = solve_charged(untolled, context, proposed_charges(study))
    if needs_routes(study, options):
        final = _with_routes(final, context, findings)
    return final, untolled, best


def _splits_untolled(study: Study) -> bool:
    """Return whether a tolled run reports figures without its tolls that depend on who drives which route."""
    return len(study.classes) > 1 or pays_existing_tolls(study)


def _with_routes(equilibrium: Equilibrium, context: Context, findings: Findings, stage_prefix: str = "") -> Equilibrium:
    """Return the equilibrium with its most likely routes, or say why they are not that."""
    if not equilibrium.converged:
        findings.note(
            "Select link, turn and class flows, and times and tolls by zone, are the solver's own split, "
            "as the run did not converge."
        )
        return equilibrium
    equilibrium, misfit = with_likely_routes(equilibrium, context, f"{stage_prefix}most likely routes")
    if misfit > _ROUGH_SPLIT:
        findings.warn(
            f"The most likely routes were found only roughly: {misfit:.2%} of the loads had to be moved afterwards. "
            "Figures by class, turn, select link and zone may depend on the order of the zones by about as much."
        )
    return equilibrium


def _noise(result: Result, runs: Sequence[Equilibrium], findings: Findings) -> dict[str, float]:
    untolled, tolled = (
        {
            **run.residuals._asdict(),
            "converged": run.converged,
            "total_travel_time": run.total_travel_time,
            "revenue": revenue(run),
        }
        for run in runs
    )
    figures = [
        with_earlier_stages(untolled, result.convergence, ["untolled"]),
        with_earlier_stages(tolled, result.convergence),
    ]
    return judge_noise(result.summary["net_benefit"], figures, findings)


def _comment(study: Study, options: Options, final: Equilibrium, stopped: str | None, findings: Findings) -> None:
    if study.modes:
        comment_on_modes(study, options, final.classes, findings)
    if stopped:
        findings.warn(
            f"The run stopped at the {stopped}, before it reached the gap of {options.gap:g}. "
            "The result is not an equilibrium."
        )
    elif final.residuals.worst > options.gap:
        findings.warn(f"The run stopped on the duality gap. Its largest residual is still {final.residuals.worst:.1e}.")
    if options.solver != "bush" and any(travellers.development is not None for travellers in study.classes):
        findings.note(f"The developments' trips are not traced, as --solver {options.solver} keeps no routes.")
    check_result(study, final, findings)
