"""What a run says about its tolls, where they may not be what the user takes them for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ...prepare.study import Study
from ...spec.messages.problems import Findings
from ...spec.options import Options
from ..setup.model import has_proposed_charges, needs_routes, pays_existing_tolls


def comment_on_tolls(study: Study, options: Options, summary: Mapping[str, Any], findings: Findings) -> None:
    """Add warnings and notes about the tolls of a finished run."""
    if options.tolls in ("marginal", "fixed"):
        for reason in _why_no_optimum(study):
            findings.warn(f"{reason} --tolls best allows for that.")
    has_no_rate = any(
        not (travellers.row.options.value_of_time or travellers.row.options.toll_factor) for travellers in study.classes
    )
    if has_no_rate and has_proposed_charges(study, options):
        tolls = "the toll field was" if options.tolls == "field" else "the tolls were"
        findings.warn(f"With no --value-of-time, {tolls} taken to be in units of time.")
    if options.tolls == "field" and not study.edges["toll_amount"][study.changed.tolled].any():
        findings.warn("The toll field is 0 or empty on every road that is to be tolled.")
    if options.solver != "bush" and summary["revenue"]:
        findings.note(f"The revenue is not split by zone, as --solver {options.solver} keeps no routes.")
    elif summary["revenue"] and not needs_routes(study, options):
        findings.note(
            "On a network of this size, the revenue by zone is that of the solver's own split between equally good "
            "routes. --turn-flows finds the most likely routes instead."
        )


def _why_no_optimum(study: Study) -> Iterator[str]:
    """Yield each reason for which marginal tolls need not give the greatest net benefit, or any at all."""
    if not study.changed.tolled.all():
        yield (
            "Marginal tolls on some links only are not an optimum. "
            "Traffic diverts to free roads, and total time can rise."
        )
    if pays_existing_tolls(study):
        yield (
            "Marginal tolls come on top of the tolls that exist, so they are not an optimum, "
            "and the net benefit can be negative."
        )
    # What one car unit's minute counts for in the benefit. Marginal tolls take it to be the same for all.
    rows = [travellers.row for travellers in study.classes]
    has_money = all(row.options.value_of_time for row in rows)
    if has_money:
        weights = {round((row.options.value_of_time or 1.0) * row.options.occupancy / row.pce, 9) for row in rows}
    else:
        weights = {row.options.occupancy / row.pce for row in rows}
    if len(weights) > 1:
        who = "person" if any(row.options.occupancy != 1 for row in rows) else "vehicle"
        counted = f"each {who} by its value of time" if has_money else f"each {who} once"
        yield (
            f"Marginal tolls minimise the time weighted by PCE, but the net benefit counts {counted}. "
            "So they are not an optimum, and it can be negative."
        )
