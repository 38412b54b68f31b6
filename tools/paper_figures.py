"""Redraws the paper's Figures 2 to 5 into docs/images, and prints the figures that docs/paper.md quotes."""

from __future__ import annotations

import statistics
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import wardrop
from wardrop.core.io.plots import draw_map

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
ANAHEIM = {"model": "stable-dynamics", "capacity_scale": 2.5, "stop_on": "duality-gap", "threads": 1}
PATHS = ("dijkstra", "t-swsf", "tradeoff", "dijkstra++", "auto")
GAPS = (1e-3, 3e-4, 1e-4, 5e-5, 3e-5)


def run(name: str, two_stage: bool, **options: Any) -> wardrop.Result:
    """Solve a public network, with no trips within zones."""
    demand = {"totals_from" if two_stage else "trips": DATA / f"{name}_trips.tntp"}
    solve: Any = wardrop.solve if two_stage else wardrop.assign
    return solve(DATA / f"{name}_net.tntp", intrazonal="exclude", **demand, **options)


def panels(count: int, width: float, height: float = 4.0) -> tuple[Figure, Any]:
    """Return a figure and its row of axes."""
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(1, count)


def matrices() -> Figure:
    """Figure 2: the difference between Sinkhorn's and AAM's matrices."""
    runs = [run("SiouxFalls", True, distribution=name, gap=1e-10) for name in ("sinkhorn", "aam")]
    difference = (runs[0].matrix() - runs[1].matrix()).to_numpy()
    seconds = ", ".join(f"{each.summary['solve_seconds']:.3f}" for each in runs)
    print(f"Figure 2: largest difference {np.abs(difference).max():.1e} trips; seconds {seconds}")
    figure, axes = panels(1, 5.5)
    image = axes.imshow(difference**2 / len(difference) ** 2, extent=(0.5, 24.5, 24.5, 0.5))
    figure.colorbar(image, label="(Sinkhorn − AAM)² / n²")
    axes.set(xlabel="Destination", ylabel="Origin", title="Sioux Falls, two-stage")
    return figure


def duality_gaps() -> Figure:
    """Figure 3: the simultaneous two-stage loop with either method."""
    figure, axes = panels(1, 6.5)
    curves = []
    for name, style in (("sinkhorn", "-"), ("aam", "--")):
        result = run("SiouxFalls", True, solver="ustm", distribution=name, gap=1e-3, max_iterations=300)
        curves.append(result.convergence["duality_gap"])
        axes.semilogy(result.convergence["iteration"], curves[-1], style, label=name)
        print(f"Figure 3, {name}: last gap {curves[-1].iloc[-1]:.4e}; seconds {result.summary['solve_seconds']:.2f}")
    print(f"Figure 3: within 1% for {np.cumprod(np.abs(curves[0] / curves[1] - 1) < 0.01).sum()} iterations")
    axes.set(xlabel="Iteration", ylabel="Relative duality gap", title="Sioux Falls, two-stage, Beckmann, USTM")
    axes.legend()
    return figure


def path_methods() -> Figure:
    """Figure 4: the time to reach a duality gap with each shortest-path method."""
    figure, both = panels(2, 10)
    for axes, solver in zip(both, ("ustm", "ugm")):
        for paths in PATHS:
            points = []
            for gap in GAPS:
                runs = [run("Anaheim", False, solver=solver, paths=paths, gap=gap, **ANAHEIM).summary for _ in range(3)]
                if runs[0]["converged"]:
                    points.append(
                        (1 / gap, statistics.median(each["solve_seconds"] for each in runs), runs[0]["iterations"])
                    )
            axes.loglog(*list(zip(*points))[:2], "o-", label=paths)
            inverse, seconds, iterations = points[-1]
            print(f"Figure 4, {solver}, {paths}: gap {1 / inverse:g} in {seconds:.2f} s, {iterations} iterations")
        axes.set(
            xlabel="1 / relative duality gap", ylabel="Seconds", title=f"Anaheim, Stable Dynamics, {solver.upper()}"
        )
        axes.legend()
    return figure


def tolls() -> Figure:
    """Figure 5: Sioux Falls without and with marginal tolls."""
    for two_stage in (False, True):
        result = run("SiouxFalls", two_stage, tolls="marginal", gap=1e-10, nodes=DATA / "SiouxFalls_node.tntp")
        print(f"Figure 5, {'two-stage' if two_stage else 'given matrix'}: {result!r}")
    figure, both = panels(2, 9, 6.5)
    for axes, prefix in zip(both, ("untolled_", "")):
        draw_map(axes, result, prefix)
    return figure


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"The figures need the public test networks in {DATA}.")
    for number, draw in enumerate((matrices, duality_gaps, path_methods, tolls), 2):
        draw().savefig(ROOT / "docs" / "images" / f"paper_{number}.png", dpi=100)
