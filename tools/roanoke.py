"""Runs the study of docs/roanoke.md from the published files, prints its errors, and draws its picture."""

from __future__ import annotations

import sys
import time
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

import wardrop
from wardrop.core.io import plots

ROOT = Path(__file__).resolve().parents[1]
TRIP_ENDS = "3 * HH + 1.5 * EMP + 3 * RET"


def study(folder: Path) -> tuple[wardrop.Result, wardrop.Result]:
    """Return the fit to one half of the counts, and the fitted job's result beside the other half."""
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
        counts=folder / "counts_fit.csv",
        count_scale=0.09,
        fit="model",
    )
    job = fit.fitted_job()
    return fit, wardrop.run(replace(job, inputs={**job.inputs, "counts": folder / "counts_test.csv"}))


def main(folder: Path) -> None:
    start = time.perf_counter()
    fit, unseen = study(folder)
    print(f"{fit}\n{fit.fit_values}\n{unseen}\n{unseen.count_errors}\nBoth runs: {time.perf_counter() - start:.0f} s")
    figure = Figure(figsize=(12, 6), dpi=110, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(7, 5))
    plots.draw_map(left, unseen)
    plots.draw_counts(right, unseen)
    right.set_title("Counts that the fit has not seen (vehicles per hour)")
    figure.savefig(ROOT / "docs" / "images" / "roanoke.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT.parent / "shared" / "data" / "real" / "roanoke")
