"""What a fit says of itself: of its counts, of its values, and of how far it has ended from the counts."""

from __future__ import annotations

import numpy as np

from ...analysis.count_errors import rmse_percent
from ...analysis.fit.matrix import MatrixUnknowns
from ...analysis.fit.search import Search
from ...analysis.fit.totals import TotalsUnknowns
from ...model.arrays import Array
from ...prepare.study import Study
from ...spec.job import Job
from ...spec.messages.problems import Findings, counted, listing
from ...spec.options import Options
from ...spec.options.changes import changes_seen_by_a_fit
from .fitted_values import Changes

_COUNTS_PER_UNKNOWN = 5
# The RMSE in percent above which each kind of fit has failed to meet its counts.
_FAR = {"model": 45.0, "totals": 30.0, "matrix": 20.0}


def doubt_number_of_counts(
    count: int, unknowns: MatrixUnknowns | TotalsUnknowns, study: Study, options: Options, findings: Findings
) -> None:
    """Warn if there are too few counts for what is to be fitted."""
    needed = zones = study.inner_zones
    what = counted(zones, "zone")
    if isinstance(unknowns, TotalsUnknowns) and options.fit == "model":
        needed = _COUNTS_PER_UNKNOWN * len(unknowns.in_use)
        what = counted(len(unknowns.in_use), "value")
    if count < needed:
        findings.warn(
            f"There are too few counts for --fit {options.fit}: {count:,} for {what}, where {needed:,} would be the "
            "least. Many other answers would meet them as well, and this one leans on the starting values.",
            "counts",
        )


def doubt_period(modelled: Array, observed: Array, findings: Findings) -> None:
    """Warn if the flows at the start are of another order than the counts."""
    ratio = float(np.median(modelled) / np.median(observed) or modelled.sum() / observed.sum())
    if not 1 / 3 < ratio < 3:
        findings.warn(
            f"Before the fit, the modelled flows were {ratio:.2g} times the counts. Check that both are for the same "
            "period (--count-scale), and that traffic from outside has its --gateways.",
            "counts",
        )


def judge_counts(search: Search, study: Study, options: Options, findings: Findings) -> list[str]:
    """Return the ids of the counts that a finished search distrusts. Warn of those, and if it misses the others."""
    counts = search.counts
    observed = search.counts.observed
    modelled = counts.modelled(search.flows)
    is_distrusted = search.errors.distrusted(modelled)
    distrusted = [site for site in np.argsort(-np.abs(modelled - observed)) if is_distrusted[site]]
    if distrusted:
        examples = (f"{counts.ids[site]} ({observed[site]:,.0f} against {modelled[site]:,.0f})" for site in distrusted)
        findings.warn(
            f"The fit distrusts {counted(len(distrusted), 'count')}, far from the modelled flow, and gave them next "
            f"to no weight: {listing(examples, 10)}. Look for a mistyped value, a wrong place, or a missing road.",
            "counts",
            counts.ids[distrusted].tolist(),
            study.edges["geometry"].to_numpy()[counts.first_edges[distrusted]],
        )

    error = rmse_percent(np.delete(modelled, distrusted), np.delete(observed, distrusted)) or 0.0
    if error > _FAR[options.fit]:
        cause = "Empty cells stay empty, so check the matrix" if options.fit == "matrix" else "Check the zones"
        findings.warn(
            f"The fit has ended far from the counts: the RMSE on those that it trusts is {error:.0f}%. {cause}, "
            "the counts' places and directions, and that traffic from outside is there.",
            "counts",
        )
    return list(counts.ids[distrusted])


def comment_on_fit(changes: Changes, seen: int, trials: int, stopped: str, job: Job, findings: Findings) -> None:
    """Note the fitted values, and warn of what makes them doubtful."""
    options = job.options
    values = changes.values
    findings.note(f"Fitted to {counted(seen, 'count')} in {counted(trials, 'trial')} (--fit {options.fit}).")
    for row in values.itertuples():
        within = "" if np.isnan(row.low) else f" Its 95% range is {row.low:.3g} to {row.high:.3g}."
        findings.note(f"Fitted {row.value}: {row.fitted:.6g}, from {row.start:.6g}.{within}")
    if stopped:
        findings.warn(f"The fit stopped at the {stopped}. Its values are the best so far.")
    elif not values["settled"].all():
        unsettled = listing(values["value"][~values["settled"]], 10)
        findings.warn(f"The counts do not settle {unsettled}. Other values would meet them as well: see fit_values.")
    if not options.holdout:
        findings.note("The error is that on the very counts that were fitted. --holdout gives one on unseen counts.")
    if seen_changes := changes_seen_by_a_fit(job.inputs, options):
        findings.warn(
            f"The fit was made on a changed network ({', '.join(seen_changes)}). Counts are of the roads as they are: "
            "fit there, and give the changes to the fitted job."
        )
    if options.new_tolls != "none":
        findings.warn(
            "The fit was made without the new tolls, which it takes for a proposal, but the errors in the result are "
            "with them. Tolls that were charged when the counts were made belong in the toll field, with --toll-factor."
        )
    ratio = values["fitted"] / values["start"]
    if (far := values["value"][(ratio > 5) | (ratio < 0.2)]).size:
        findings.warn(
            f"The fit has changed {', '.join(far)} by more than five times. It may be making up for another fault."
        )
