"""The compare command: two results, link by link and zone by zone."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...io.result import Result
from ...model.arrays import Array
from ...prepare.inputs.ids import id_text
from ...prepare.roads.index import roads_in_words
from ...spec.messages.problems import Findings, InputError, listing
from ...spec.summary.columns import class_flow
from ...spec.summary.figures import COMPARED
from ..appraisal.noise import judge_noise, with_earlier_stages
from ..reporting.tables import trip_time_table, with_shapes
from ..solving.calibration import gammas_in
from .compared_benefit import compare_benefits
from .differences import NOTHING_DIFFERS, list_differences, note_options
from .matching.links import Matching
from .matching.side import Side, shapes_in
from .modes import compare_modes
from .scheme import scheme_figures

# Times that come from lengths differ this much between map projections.
_SAME_INPUT = 1e-3


def compare_results(before: Result, after: Result, findings: Findings) -> Result:
    """Return the changes from one equilibrium to another. Geometry is in the CRS of `after`."""
    runs = {"before": before, "after": after}
    for name, result in runs.items():
        if result.summary["command"] not in ("solve", "assign"):
            raise InputError(
                f"The '{name}' result is one of {result.summary['command']}. Compare results of solve or assign."
            )
        if not result.converged:
            findings.warn(f"The '{name}' run did not converge, so small changes may be noise.")
    note_options(before.summary, after.summary, findings)
    links, inputs = _compare_links(before, after, findings)
    _doubt_empty_roads(links, findings)
    summary = {
        "differences": list_differences(before, after, inputs, findings),
        **scheme_figures(before, after, links, inputs),
        **{key: after.summary.get(key) for key in COMPARED},
        **{f"before_{key}": before.summary.get(key) for key in COMPARED},
        "total_travel_time_change": after.summary["total_travel_time"] - before.summary["total_travel_time"],
        "mean_trip_time_change": after.summary["mean_trip_time"] - before.summary["mean_trip_time"],
        "both_converged": before.converged and after.converged,
        "links_added": int((links["status"] == "added").sum()),
        "links_closed": int((links["status"] == "closed").sum()),
        "length_unit": after.summary["length_unit"],
        "time_unit": after.summary.get("time_unit"),
    }
    summary.update(compare_modes(before.summary, after.summary))
    gains, by_zone = compare_benefits(before, after, findings)
    summary.update(gains)
    if by_zone is None:
        findings.note(f"A net benefit has no meaning here, because {gains['no_benefit_because']}.")
    elif summary["differences"] == [NOTHING_DIFFERS] and _is_rounding(gains["net_benefit"], after):
        # The same run twice has the same error twice.
        summary["net_benefit_bound"] = abs(gains["net_benefit"])
    else:
        figures = [with_earlier_stages(run.summary, run.convergence) for run in (before, after)]
        summary.update(judge_noise(gains["net_benefit"], figures, findings))
    for key, result in (("before_user_classes", before), ("user_classes", after)):
        if "user_classes" in result.summary:
            summary[key] = result.summary["user_classes"]
    if advice := after.summary.get("sketch") or before.summary.get("sketch"):
        summary["sketch"] = advice
    if "reading" in after.summary:
        summary["reading"] = after.summary["reading"]
    if before.summary["length_unit"] != after.summary["length_unit"]:
        summary["before_total_distance"] = None
    series = {f"trips_{name}": [_times_and_trips(run, name, findings)] for name, run in runs.items()}
    histories = [
        run.convergence.assign(stage=(f"{name}, " + run.convergence["stage"]).str.removesuffix(", equilibrium"))
        for name, run in runs.items()
    ]
    return Result(
        {
            "links": links,
            "zones": _compare_zones(before.zones, after.zones, by_zone, findings),
            "trip_times": trip_time_table(series),
            "convergence": pd.concat(histories, ignore_index=True),
        },
        summary,
    )


def _doubt_empty_roads(links: pd.DataFrame, findings: Findings) -> None:
    added = links[(links["status"] == "added") & ~links["connector"].astype(bool)]
    if len(added) and not (added["flow_after"] > 0).any():
        findings.warn(
            f"No traffic uses what was added: {roads_in_words(added)}. Check that it joins the network at both ends."
        )


def _is_rounding(benefit: float, run: Result) -> bool:
    """Return whether a benefit is no more than two computers can differ by, on one run."""
    return bool(abs(benefit) <= 1e-11 * run.summary["total_travel_time"])


def _compare_links(before: Result, after: Result, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the comparison's `links`, and for the same rows, what differs in their inputs."""
    crs = getattr(after.links, "crs", None) or getattr(before.links, "crs", None)
    sides = Side(before, crs), Side(after, crs)
    matching = Matching(*sides, crs)
    pieces = matching.pieces
    _check_related(pieces, sides, findings)
    if not matching.road_ids_hold:
        findings.note("The roads were renumbered, so links were matched by their ends and shapes.")
    rows = pieces[["before", "after"]].to_numpy().T
    shares = pieces[["before_share", "after_share"]].to_numpy().T
    in_before, in_after = rows >= 0

    def column(side: int, name: str, absent: float = np.nan) -> Array:
        """Return each piece's value before (side 0) or after (side 1). Of a time, a piece has only its share."""
        values = np.append(sides[side].links[name].to_numpy(float), absent)[rows[side]]
        return values * shares[side] if name in ("time", "free_flow_time") else values

    # A piece is shown as the edge that it is the greater part of.
    is_shown_as_after = in_after & (shares[1] >= shares[0] - 1e-9)
    shown = np.where(is_shown_as_after, len(sides[0]) + rows[1], rows[0])
    names = ["source_id", "source_direction", "name", "from_node", "to_node", "connector"]
    table = pd.concat([pd.DataFrame(side.links[names]) for side in sides]).iloc[shown].reset_index(drop=True)
    table.insert(0, "edge_id", pd.array(column(1, "edge_id"), "Int64"))
    table["edge_id_before"] = pd.array(column(0, "edge_id"), "Int64")
    table["status"] = np.where(in_before & in_after, "kept", np.where(in_after, "added", "closed"))

    # On a link that one side lacks, a flow is 0, and a time or a ratio is unknown.
    shared_classes = [name for name in gammas_in(after.summary) if name and name in gammas_in(before.summary)]
    where_absent = {
        "flow": 0.0,
        "time": np.nan,
        "vc_ratio": np.nan,
        "toll": 0.0,
        **dict.fromkeys(map(class_flow, shared_classes), 0.0),
    }
    for name, absent in where_absent.items():
        old = column(0, name, absent)
        new = column(1, name, absent)
        table = table.assign(**{f"{name}_before": old, f"{name}_after": new, f"{name}_change": new - old})

    inputs = table[["status", "connector"]].assign(
        has_toll_before=column(0, "toll") > 0, has_toll_after=column(1, "toll") > 0
    )
    for name in ("free_flow_time", "capacity"):
        is_same = np.isclose(column(0, name), column(1, name), rtol=_SAME_INPUT, atol=1e-6)
        inputs[f"other_{name}"] = in_before & in_after & ~is_same
    return with_shapes(table, np.concatenate([side.shapes for side in sides])[shown], crs), inputs


def _check_related(pieces: pd.DataFrame, sides: tuple[Side, Side], findings: Findings) -> None:
    """Refuse networks whose links have only met by chance, as node numbers do."""
    kept = pieces[(pieces["before"] >= 0) & (pieces["after"] >= 0)]

    def shares_of_links(part: pd.DataFrame) -> list[float]:
        return [part[name].nunique() / len(side) for name, side in zip(("before", "after"), sides)]

    matched = shares_of_links(kept)
    alike = shares_of_links(kept[kept["alike"]])
    if min(matched) >= 0.5:
        return
    common = f"{matched[0]:.0%} of the links before and {matched[1]:.0%} of those after"
    if max(alike) < 0.25:
        raise InputError(
            f"The two results are of unrelated networks: they have next to no road in common. Only {common} "
            "join the same nodes. Were they made from the same layer, in the right CRS?"
        )
    findings.warn(f"The two networks have only {common} in common.")


def _times_and_trips(run: Result, name: str, findings: Findings) -> tuple[Array, Array]:
    if "od" in run.tables:
        if "modes" not in run.summary:
            return run.od["time"].to_numpy(), run.od["trips"].to_numpy()
        people = run.od["trips_car"].to_numpy()
        return run.od["time"].to_numpy(), people * run.summary["vehicle_trips"] / people.sum()
    findings.note(f"The '{name}' result has no table 'od', so its trip times are only roughly in their bands.")
    bands = run.trip_times
    # Each band's trips are spread evenly over a hundred times within it.
    bounds = np.linspace(bands["time_from"], bands["time_to"], 101)
    middles = (bounds[1:] + bounds[:-1]) / 2
    return middles.ravel(), np.tile(bands["trips"].to_numpy() / 100, 100)


def _compare_zones(
    before: pd.DataFrame, after: pd.DataFrame, gains: pd.DataFrame | None, findings: Findings
) -> pd.DataFrame:
    crs = getattr(after, "crs", None)
    sides = [
        pd.DataFrame(zones).assign(geometry=shapes_in(zones, crs)).set_index(zones["zone_id"].map(id_text).rename(None))
        for zones in (before, after)
    ]
    only_before = sides[0].index.difference(sides[1].index)
    if len(unmatched := sides[0].index.symmetric_difference(sides[1].index)):
        findings.warn(f"The zones {listing(unmatched)} are in only one of the results.")
    both = pd.concat([sides[1], sides[0].loc[only_before]])
    table = both[[name for name in ("zone_id", "name") if name in both]].copy()
    if "gateway" in both:
        table["gateway"] = both["gateway"].eq(True)
    of_modes = [name for name in after if name.startswith(("share_", "accessibility_")) and name in before]
    for name in ("mean_trip_time", "accessibility", "reachable", "productions", "attractions", *of_modes):
        old, new = (side[name].reindex(both.index) for side in sides)
        table = table.assign(**{f"{name}_before": old, f"{name}_after": new, f"{name}_change": new - old})
    table = table if gains is None else table.join(gains)
    return with_shapes(table.reset_index(drop=True), both["geometry"].to_numpy(), crs)
