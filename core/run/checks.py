"""Refusals of a job as a whole, where each input is sound by itself."""

from __future__ import annotations

from ..prepare.study import Study
from ..spec.changes import has_changes
from ..spec.job import COMMANDS, Job
from ..spec.options import Options
from ..spec.problems import InputError, listing
from .model import has_proposed_charges


def check_roles(job: Job) -> None:
    """Raise InputError if the job's inputs and options do not go together."""
    given, command, calibrates = set(job.inputs), job.command, job.options.mean_trip_time is not None
    missing = [f"--{role}" for role in COMMANDS[command].required if role not in given]
    has_classes, is_paper = "user_classes" in given, job.options.solver != "bush"
    has_price = job.options.cordon_toll is not None
    missing = [flag for flag in missing if flag != "--trips" or not has_classes]
    rules = [
        (
            is_paper and bool({"user_classes", "turns", "more_turns"} & given),
            f"--solver {job.options.solver} solves the paper's model, which has one class and no turns. "
            "Use --solver bush.",
        ),
        (
            has_classes and "observed" in given,
            "--observed is the matrix of one class. With --user-classes, give each class its mean_trip_time.",
        ),
        ({"turns", "costs"} <= given, "--costs are given, so --turns would not be used. Give the network instead."),
        (bool(missing), f"{command} needs {' and '.join(missing)}."),
        (
            command == "distribute" and len({"network", "costs"} & given) != 1,
            "distribute needs either --network or --costs.",
        ),
        (
            command in ("solve", "distribute")
            and not {"zones", "totals", "totals_from", "observed", "user_classes"} & given,
            f"{command} needs trip totals: give --zones, or --totals-from a matrix.",
        ),
        (
            "observed" in given and ("gateways" in given or job.options.fit != "none"),
            "--observed decides γ by the trips between the zones, and cannot be used with --gateways or --fit.",
        ),
        (
            "gateways" not in given and (job.options.through_share, job.options.outside_gamma) != (None, None),
            "--through-share and --outside-gamma are about --gateways, and there are none.",
        ),
        (
            "cordon" in given and not has_price and (job.options.tolls == "none" or bool(job.options.toll_links)),
            "--cordon says where to charge. It needs a price with --cordon-toll, or else it needs --tolls, such as "
            "best, and takes the place of --toll-links.",
        ),
        (has_price and "cordon" not in given, "--cordon-toll is the price of entering --cordon, and there is none."),
        (
            "costs" in given and has_changes(given, job.options),
            "--costs are given, so there is no base to change. Give the network instead.",
        ),
        ({"totals", "totals_from"} <= given, "--totals and --totals-from both give the totals. Use one."),
        (calibrates and "observed" in given, "--mean-trip-time and --observed both give the target for γ. Use one."),
        (
            calibrates and command not in ("solve", "check"),
            f"--mean-trip-time calibrates γ to a two-stage equilibrium, which {command} does not find. Use solve.",
        ),
    ]
    for broken, reason in rules:
        if broken:
            raise InputError(reason)


def has_counts(job: Job) -> bool:
    """Return whether a job has traffic counts, in a table or in a field of its roads."""
    return "counts" in job.inputs or job.options.count_field is not None


def check_tolls(study: Study, options: Options) -> None:
    """Raise InputError if the changes state tolls beside a kind of tolls that finds its own."""
    if options.tolls in ("marginal", "fixed", "best") and has_proposed_charges(study, options):
        raise InputError(
            f"--tolls {options.tolls} finds its own tolls, so those of --new-roads or --road-changes would not be "
            "charged. Use one of them. --toll-links names the roads to find tolls for, a new road by its name."
        )


def check_demand(study: Study, job: Job) -> None:
    """Raise InputError if the study lacks what its gateways or its fit need."""
    fit, has_totals = job.options.fit, any(each.totals is not None for each in study.classes)
    if study.gateways.size and not has_totals:
        raise InputError(
            "--gateways add to zone totals, and there are none. In a given matrix, they are zones like any other."
        )
    if fit == "none" or job.command not in ("solve", "assign", "check"):
        return
    rules = [
        (not has_counts(job), "--fit needs counts. Give --counts, or the roads' --count-field."),
        (
            fit == "matrix" and all(each.trips is None for each in study.classes),
            "--fit matrix adjusts a given matrix, and there is none. With totals, use --fit model or totals.",
        ),
        (
            fit != "matrix" and not has_totals,
            f"--fit {fit} needs zone totals. To adjust a given matrix, use --fit matrix.",
        ),
    ]
    for broken, reason in rules:
        if broken:
            raise InputError(reason)


def check_trips(study: Study) -> None:
    """Raise InputError if a class has no demand."""
    if idle := [each.row.name for each in study.classes if each.totals is None and each.trips is None]:
        raise InputError(
            f"The class {listing(idle)} has no trips. "
            "Give it productions and attractions, or trips, or give the run its own."
        )
