"""Which options and inputs go together. Every such refusal is here, with its reason.

Some can be decided from the options alone, some need the job's command and inputs, and the last need to know what was
found in the data. Each function returns the reasons that apply, so that an empty list allows the job.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..fields.names import NO_FIELD
from .changes import has_changes
from .declarations import Options

# The kinds of tolls whose amounts the run works out itself.
_FOUND_TOLLS = ("marginal", "fixed", "best")


class StudyFacts(NamedTuple):
    """What a job's data turned out to hold.

    Attributes
    ----------
    has_totals, has_matrix : whether some user class has trip ends, and whether some has a given matrix
    has_gateways, has_counts : whether the study has those
    has_through_share : whether an option or a field splits off the through traffic
    has_stated_tolls : whether the changes state tolls that some class does not pay in the base
    """

    has_totals: bool
    has_matrix: bool
    has_gateways: bool
    has_counts: bool
    has_through_share: bool
    has_stated_tolls: bool


def conflicts(options: Options) -> list[str]:
    """Return why these options make no sense together."""
    return [*_with_the_solver(options), *_with_the_model(options), *_in_the_demand(options), *_in_the_tolls(options)]


def conflicts_with_inputs(command: str, given: Collection[str], options: Options) -> list[str]:
    """Return why the options do not suit a command and its inputs. `given` has the roles of those inputs."""
    roles = set(given)
    return [
        *_in_the_routing_inputs(command, roles, options),
        *_in_the_demand_inputs(command, roles, options),
        *_with_the_cordon(roles, options),
        *_with_the_modes(roles, options),
    ]


def conflicts_with_study(command: str, study: StudyFacts, options: Options) -> list[str]:
    """Return why the options do not suit what was found in a job's data."""
    reasons = []
    if study.has_gateways and not study.has_totals:
        reasons.append(
            "--gateways add to trip ends, and there are none. In a given matrix, they are zones like any other."
        )
    if study.has_through_share and options.solver != "bush":
        reasons.append("A share of through traffic splits the trips into classes. Use --solver bush.")
    if options.fit != "none" and command in ("solve", "assign", "check"):
        reasons += _with_the_fit(study, options.fit)
    if options.tolls in _FOUND_TOLLS and study.has_stated_tolls:
        reasons.append(
            f"--tolls {options.tolls} finds its own tolls, so those of --new-roads or --road-changes would not be "
            "charged. Use one of them. --toll-links names the roads to find tolls for, a new road by its name."
        )
    return reasons


def _is_named(field: str | None) -> bool:
    return field not in (None, NO_FIELD)


def _with_the_solver(options: Options) -> Iterator[str]:
    if options.solver == "bush":
        if options.stop_on == "duality-gap":
            yield "The bush solver has no duality gap to stop on. Use --stop-on residuals, or another solver."
        return

    if options.solver == "frank-wolfe" and options.model == "stable-dynamics":
        yield (
            "Frank-Wolfe cannot solve Stable Dynamics: it needs a time for every flow, and that model has a hard "
            "capacity instead. Use --solver bush, ustm or ugm."
        )
    if options.select_link or options.select_roads:
        yield f"Select link analysis needs routes, and --solver {options.solver} keeps none. Use --solver bush."
    extensions = {
        "--curve": options.curve != "bpr",
        "--curve-field": _is_named(options.curve_field),
        "--preload-field": _is_named(options.preload_field),
        "turn penalties": options.has_turn_penalties,
        "--turn-flows": options.turn_flows,
        "--fit": options.fit != "none",
        "--tolls best": options.tolls == "best",
        "--capacity-value": options.capacity_value and options.model == "beckmann",
    }
    if in_use := [name for name, is_used in extensions.items() if is_used]:
        yield (
            f"--solver {options.solver} solves the paper's model, which has no {' or '.join(in_use)}. "
            "Use --solver bush."
        )


def _with_the_model(options: Options) -> Iterator[str]:
    if options.model != "stable-dynamics":
        return
    if options.curve != "bpr" or _is_named(options.curve_field):
        yield (
            "Stable Dynamics has no volume-delay function: time is free-flow up to the capacity. "
            "Leave out --curve and --curve-field."
        )
    if options.fit != "none":
        yield (
            "--fit needs flows that change smoothly with the demand, and hard capacities do not give those. "
            "Fit with --model beckmann, and run the fitted job with either."
        )
    if options.tolls == "best":
        yield (
            "--tolls best needs flows that change smoothly with the tolls, and hard capacities do not give those. "
            "With Stable Dynamics, --tolls marginal turns each queue into revenue."
        )


def _in_the_demand(options: Options) -> Iterator[str]:
    if options.fit != "none" and options.mean_trip_time is not None:
        yield "--fit and --mean-trip-time would both decide the demand. Use one."


def _in_the_tolls(options: Options) -> Iterator[str]:
    tolls = options.tolls
    if tolls != "best" and (options.toll_prices != "auto" or options.max_toll is not None):
        yield "--toll-prices and --max-toll are for --tolls best."
    if options.capacity_value and tolls == "marginal" and options.model == "beckmann":
        yield (
            "--capacity-value holds the tolls constant, and marginal ones change with the capacity. Use --tolls fixed."
        )
    if options.toll_links and tolls == "none":
        yield "--toll-links says where to charge but not what. Add --tolls marginal, fixed, field or best."
    if options.toll_scale != 1 and options.new_tolls not in ("fixed", "field"):
        yield "--toll-scale multiplies constant tolls, so it needs --tolls fixed or field."
    if options.link_toll and tolls in _FOUND_TOLLS and not options.toll_factor:
        yield f"--tolls {tolls} finds its own tolls, so --link-toll would not be charged. Use one of them."
    if options.cordon_toll is not None and tolls in _FOUND_TOLLS:
        yield f"--tolls {tolls} finds its own tolls, so it cannot be used with --cordon-toll. Use one of them."
    if tolls == "field" and options.toll_factor > 0:
        yield (
            "--tolls field and --toll-factor would charge the toll field twice. "
            "Convert it with --value-of-time instead."
        )


def _in_the_routing_inputs(command: str, roles: set[str], options: Options) -> Iterator[str]:
    if options.solver != "bush" and roles & {"user_classes", "turns", "more_turns"}:
        yield (
            f"--solver {options.solver} solves the paper's model, which has one class and no turns. Use --solver bush."
        )
    for role in ("turns", "boundary"):
        if roles >= {role, "costs"}:
            yield f"--costs are given, so --{role} would not be used. Give the network instead."
    if command == "distribute" and len(roles & {"network", "costs"}) != 1:
        yield "distribute needs either --network or --costs."
    if "costs" in roles and has_changes(roles, options):
        yield "--costs are given, so there is no base to change. Give the network instead."


def _in_the_demand_inputs(command: str, roles: set[str], options: Options) -> Iterator[str]:
    if roles >= {"user_classes", "observed"}:
        yield "--observed is the matrix of one class. With --user-classes, give each class its mean_trip_time."
    has_totals = roles & {"zones", "totals", "totals_from", "observed", "user_classes"}
    if command in ("solve", "distribute") and not has_totals:
        yield (
            f"{command} needs trip ends (totals by zone): give --zones, or --totals-from a matrix. "
            "If you have no zones, the command 'wardrop zones' makes them from the roads."
        )
    if options.population_field and "population" not in roles:
        yield "--population-field names a field of --population, and there is none."
    if options.jobs_field and not roles & {"population", "jobs"}:
        yield "--jobs-field names a field of --jobs or of --population, and there is neither."
    if command != "zones" and (options.residents or options.zone_count):
        yield f"--residents and --zone-count are for making zones, which {command} does not do. Use 'wardrop zones'."
    if "observed" in roles and ("gateways" in roles or options.fit != "none"):
        yield "--observed decides γ by the trips between the zones, and cannot be used with --gateways or --fit."
    if "gateways" not in roles and (options.through_share is not None or options.outside_gamma is not None):
        yield "--through-share and --outside-gamma are about --gateways, and there are none."
    if roles >= {"totals", "totals_from"}:
        yield "--totals and --totals-from both give the trip ends. Use one."
    if options.mean_trip_time is not None and "observed" in roles:
        yield "--mean-trip-time and --observed both give the target for γ. Use one."
    if options.mean_trip_time is not None and command not in ("solve", "check"):
        yield f"--mean-trip-time calibrates γ to a two-stage equilibrium, which {command} does not find. Use solve."


def _with_the_cordon(roles: set[str], options: Options) -> Iterator[str]:
    has_price = options.cordon_toll is not None
    if "cordon" in roles and not has_price and (options.tolls == "none" or options.toll_links):
        yield (
            "--cordon says where to charge. It needs a price with --cordon-toll, or else it needs --tolls, such as "
            "best, and takes the place of --toll-links."
        )
    if has_price and "cordon" not in roles:
        yield "--cordon-toll is the price of entering --cordon, and there is none."


def _with_the_modes(roles: set[str], options: Options) -> Iterator[str]:
    if "modes" not in roles:
        in_use = {
            "--mode-changes": "mode_changes" in roles,
            "--mode-sensitivity": options.mode_sensitivity is not None,
            "--occupancy": options.occupancy != 1,
        }
        yield from (f"{flag} is about --modes, and there are none." for flag, is_used in in_use.items() if is_used)
        return
    if options.solver != "bush":
        yield f"--solver {options.solver} solves the paper's model, which has no choice of mode. Use --solver bush."
    if options.model == "stable-dynamics":
        yield (
            "--modes need --model beckmann. Under Stable Dynamics, whether the demand fits the capacities would depend "
            "on how many can leave the car, and that is not worked out."
        )
    if "observed" in roles:
        yield "--observed is a matrix of cars, and with --modes the trips are of people. Give --mean-trip-time."


def _with_the_fit(study: StudyFacts, fit: str) -> Iterator[str]:
    if not study.has_counts:
        yield "--fit needs counts. Give --counts, or the roads' --count-field."
    if fit == "matrix" and not study.has_matrix:
        yield "--fit matrix adjusts a given matrix, and there is none. With trip ends, use --fit model or totals."
    if fit != "matrix" and not study.has_totals:
        yield f"--fit {fit} needs trip ends. To adjust a given matrix, use --fit matrix."
