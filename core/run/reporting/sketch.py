"""Whether a model is only a sketch, and what would improve it most."""

from __future__ import annotations

from ...prepare.study import Study
from ...spec.fields.sums import morning_peak
from ...spec.job import Job
from ..setup.checks import has_counts


def advice_for_a_sketch(study: Study, job: Job) -> list[str]:
    """Return what to add to a sketch, the most useful first, or nothing for a model that is none.

    A sketch has zones that Wardrop has made, or trips at its planning rates, and has never been held against counts.
    """
    if has_counts(job) or {"fitted_counts", "zone_factors"} & set(job.inputs):
        return []
    zones = study.placed_zones.layer
    is_made = zones.named("pop_basis") is not None
    are_rates_planned = has_planning_rates(study)
    if not is_made and not are_rates_planned:
        return []

    def is_estimated(field: str) -> bool:
        return bool((zones.texts(zones.named(field)) == "estimated").any())

    steps = {
        "Traffic from outside (--gateways). Without it, main roads near the edge are too empty.": (
            not study.gateways.size and study.classes[0].trips is None
        ),
        "Traffic counts (--counts), to check the model and to fit it (--fit model).": True,
        "A census or a population grid, in place of the estimate from the map.": is_estimated("pop_basis"),
        "Data on jobs, in place of the estimate from the map.": is_estimated("jobs_basis"),
        "Local trip rates (--productions and --attractions), in place of the planning figures.": are_rates_planned,
    }
    return [step for step, is_needed in steps.items() if is_needed]


def has_planning_rates(study: Study) -> bool:
    """Return whether some class's trip ends are the built-in rates on people and jobs."""
    for travellers in study.given_classes:
        options = travellers.row.options
        fields = [field for weighted_sum in travellers.sums or () for field in weighted_sum.fields]
        if None in (options.productions, options.attractions) and morning_peak(fields, "productions"):
            return True
    return False
