"""Runs the study of docs/roanoke.md from the published files, prints its errors, and draws its picture."""

from __future__ import annotations

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import wardrop
from wardrop.core.analysis.count_errors import rmse_percent
from wardrop.core.io import plots

ROOT = Path(__file__).resolve().parents[1]
TRIP_ENDS = "3 * HH + 1.5 * EMP + 3 * RET"
SPLITS = 10


def halves(folder: Path, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the counts in two random halves. A station's two directions have the same value, and stay together."""
    published = pd.read_csv(folder / "links_vol.csv").query("AAWDT > 0")
    counts = published[["link_id"]].assign(count=published["AAWDT"], agency_model=published["mpo_vol_total"])
    stations = np.random.default_rng(seed).permutation(counts["count"].unique())
    is_fitted = counts["count"].isin(stations[: len(stations) // 2])
    return counts[is_fitted], counts[~is_fitted]


def study(folder: Path, to_fit: pd.DataFrame, unseen: pd.DataFrame) -> tuple[wardrop.Result, wardrop.Result]:
    """Return the fit to some counts, and the fitted job's result beside the others."""
    fit = wardrop.solve(
        folder / "gmns",
        folder / "zones.csv",
        zone_id="Z",
        road_classes=folder / "road_classes.csv",
        productions=TRIP_ENDS,
        attractions=TRIP_ENDS,
        gateways=folder / "gateways.csv",
        through_share=0.3,
        outside_gamma=0.05,
        curve="conical",
        distance_factor=0.5,
        demand_scale=0.09,
        counts=to_fit,
        count_scale=0.09,
        fit="model",
    )
    job = fit.fitted_job()
    return fit, wardrop.run(replace(job, inputs={**job.inputs, "counts": unseen}))


def mistyped(counts: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Return the counts with a zero too many on three of them."""
    is_wrong = counts.index.isin(counts.sample(3, random_state=seed).index)
    return counts.assign(count=counts["count"].mask(is_wrong, 10 * counts["count"]))


def errors(folder: Path, seed: int) -> dict[str, float | None]:
    """Return one split's errors in percent, its fitted values, and its seconds."""
    to_fit, unseen = halves(folder, seed)
    start = time.perf_counter()
    fit, tested = study(folder, to_fit, unseen)
    seconds = time.perf_counter() - start
    misled = study(folder, mistyped(to_fit, seed), unseen)[1]
    return {
        "fitted": fit.summary["rmse_percent"],
        "unseen": tested.summary["rmse_percent"],
        "agency": rmse_percent(unseen["agency_model"].to_numpy(), unseen["count"].to_numpy()),
        "moved by mistakes": abs(misled.summary["rmse_percent"] - tested.summary["rmse_percent"]),
        "GEH below 5": tested.summary["geh_below_5_percent"],
        **fit.fit_values.set_index("value")["fitted"],
        "trips over the start": fit.summary["total_trips"] / fit.summary["start_total_trips"],
        "seconds": seconds,
    }


def draw(unseen: wardrop.Result) -> None:
    figure = Figure(figsize=(12, 6), dpi=110, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(7, 5))
    plots.draw_map(left, unseen)
    plots.draw_counts(right, unseen)
    right.set_title("Counts that the fit has not seen (vehicles per hour)")
    figure.savefig(ROOT / "docs" / "images" / "roanoke.png")


def main(folder: Path) -> None:
    table = pd.DataFrame([errors(folder, seed) for seed in range(SPLITS)])
    print(table.agg(["mean", "min", "max"]).T.round(3))
    fit, unseen = study(folder, *halves(folder, 0))
    print(f"The first split:\n{fit.fit_values}\n{unseen.count_validation.drop(columns='source').to_string()}")
    draw(unseen)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT.parent / "shared" / "data" / "real" / "roanoke")
