"""The report's sections about counts: their errors, the published standards, doubts, and what a fit has moved."""

from __future__ import annotations

from html import escape

import pandas as pd

from .report_html import frame_table, html_table
from .result import Result

_MOST_ROWS = 40
_SAMPLES = {"all": "All counts", "fitted": "Counts that the fit has seen", "unseen": "Counts that no fit has seen"}


def count_errors(result: Result) -> str:
    """Return the errors by kind of road."""
    if "count_errors" not in result.tables:
        return ""
    figures = ("Counts", "Mean count", "Bias (%)", "RMSE (%)", "GEH below 5 (%)")
    parts = []
    # The earliest results do not tell fitted counts from unseen ones here.
    errors = result.count_errors if "sample" in result.count_errors else result.count_errors.assign(sample="all")
    for sample, of_sample in errors.groupby("sample"):
        parts.append(f"<h3>{_SAMPLES[str(sample)]}</h3>")
        for by, rows in of_sample.groupby("by", sort=False):
            parts.append(frame_table(rows.drop(columns=["by", "sample"]), str(by).capitalize(), *figures) + "<br>")
    return "".join(parts)


def validation(result: Result) -> str:
    """Return each standard's tests with pass or fail, and the screenlines."""
    parts = []
    for sample, of_sample in result.count_validation.groupby("sample"):
        parts.append(f"<h3>{_SAMPLES[str(sample)]}</h3>")
        if sample == "fitted":
            parts.append("<p>These show the calibration. Only counts that no fit has seen can validate a model.</p>")
        for source, rows in of_sample.groupby("source", sort=False):
            is_share = "TAG" in str(source)
            header = (
                ("Criterion", "Cases", "Met (%)", "Guideline")
                if is_share
                else ("Volume group", "Counts", "RMSE (%)", "At most")
            )
            shown = rows[["criterion", "cases"]].assign(
                percent=rows["percent"].map("{:.1f}".format),
                limit=rows["limit"].map("{:.0f}%".format),
                passed=_verdicts(rows["passed"]),
            )
            parts.append(frame_table(shown, *header, "Result") + f"<p>Source: {escape(str(source))}.</p>")

    if "screenlines" in result.tables:
        lines = result.screenlines
        names = lines[["screenline", "direction", "user_class"]].fillna("").agg(" ".join, axis=1).str.strip()
        if "held_out" in lines:
            names += lines["held_out"].astype(bool).map({True: " (unseen)", False: " (fitted)"})
        shown = pd.concat([names, lines[["counts", "observed", "modelled", "error_percent"]]], axis=1)
        titles = ("Screenline", "Counts", "Observed", "Modelled", "Difference (%)", "Result")
        parts.append("<h3>Screenlines</h3>" + frame_table(shown.assign(passed=_verdicts(lines["passed"])), *titles))
    return "".join(parts)


def doubtful_counts(result: Result) -> str:
    """Return the counts that the fit distrusts, that contradict each other, or whose place is in doubt."""
    counts = result.counts
    parts = []
    for column, heading in (("distrusted", "Distrusted by the fit"), ("contradicts", "Contradicting each other")):
        if column in counts and len(odd := counts[counts[column].astype(bool)]):
            shown = odd[["count_id", "name", "observed", "modelled"]]
            parts.append(_first_rows(heading, shown, "Count", "Name", "Observed", "Modelled"))
    if "count_sites" in result.tables:
        sites = result.count_sites.query("doubt_level > 0").sort_values("doubt_level", kind="stable")
        if len(sites):
            shown = sites[["count_id", "placement", "doubt"]]
            parts.append(_first_rows("In doubt, or left out", shown, "Count", "Status", "Reason"))
    return "".join(parts)


def fit_moves(result: Result) -> str:
    """Return how far a fit has moved the values, the figures and the zones, and how well the values are known."""
    summary = result.summary
    zones = result.zones
    labels = {
        "total_trips": "Trips",
        "mean_trip_time": "Mean trip time",
        "rmse_percent": "RMSE on all counts (%)",
        "holdout_rmse_percent": "RMSE on unseen counts (%)",
    }
    rows = [
        [label, _number(summary[f"start_{key}"]), _number(summary[key] or 0), "", ""]
        for key, label in labels.items()
        if f"start_{key}" in summary
    ]
    for row in result.fit_values.to_dict("records"):
        known = ["", ""]
        if pd.notna(row.get("low")):
            known = [f"{_number(row['low'])} to {_number(row['high'])}", "yes" if row["settled"] else "NO"]
        rows.append([row["value"], _number(row["start"]), _number(row["fitted"]), *known])

    columns = ["zone_id", "start_productions", "productions", "start_attractions", "attractions"]
    moved = zones.eval("abs(productions - start_productions) + abs(attractions - start_attractions)")
    header = ("Zone", "Productions before", "After", "Attractions before", "After")
    most = frame_table(zones.loc[moved.nlargest(10).index, columns], *header)
    return (
        html_table([["", "Start", "Fitted", "95% range", "Settled by the counts"], *rows])
        + f"<p>Trip ends moved by {summary['totals_moved_percent']:.1f}% and cells by "
        f"{summary['cells_moved_percent']:.1f}%, as sums of absolute changes. These zones moved most:</p>{most}"
    )


def _first_rows(heading: str, table: pd.DataFrame, *header: str) -> str:
    more = f"<p>And {len(table) - _MOST_ROWS:,} more.</p>" if len(table) > _MOST_ROWS else ""
    return f"<h3>{heading}</h3>{frame_table(table.head(_MOST_ROWS), *header)}{more}"


def _verdicts(passed: pd.Series) -> pd.Series:
    return passed.astype(bool).map({True: "pass", False: "FAIL"})


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e4 else f"{value:.4g}"
