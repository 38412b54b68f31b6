"""The benchmark's cases of the solver and of preparing a network. Each yields the rows of its tables."""

from __future__ import annotations

import json
import shutil
import sys
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import (
    ANAHEIM,
    AUSTIN,
    DATA,
    PEER_PYTHON,
    RESULT,
    ROANOKE,
    ROANOKE_FIT,
    ROANOKE_THROUGH,
    ROOT,
    SIOUX_FALLS,
    SKETCH,
    WORK,
    Case,
    Figures,
    made,
    medians,
    ours,
    peer,
    probe,
    timed,
    verdict,
    verify,
    verify_classes,
    wardrop,
    with_classes,
)


def against(
    title: str, case: Case, gap: float, tool: str, repeats: int, goal: int = 0, two_stage: bool = False
) -> Figures:
    """Return a row that sets Wardrop beside a peer."""
    we, they = medians(repeats, partial(ours, case, gap, two_stage), partial(peer, tool, case, gap))
    verify(case, gap, two_stage)
    return beside(title, gap, tool, we, they, goal)


def beside(title: str, gap: float, tool: str, we: Figures, they: Figures, goal: int) -> Figures:
    """Return the row for our figures and a peer's."""
    ratio = they["solve_seconds"] / we["solve_seconds"]
    return {
        "Case": f"{title}, {gap:.0e}",
        "Peer": tool,
        "Wardrop s": we["solve_seconds"],
        "Peer s": they["solve_seconds"],
        "Ratio": ratio,
        "Target": f"{goal}: {verdict(ratio >= goal)}" if goal else "",
        "Peer's gap": f"{they['route_gap']:.1e}",
        "Process s": f"{we['process_seconds']:.2f} / {they['process_seconds']:.2f}",
        "Peak MB": f"{we['megabytes']:.0f} / {they['megabytes']:.0f}",
    }


def sized(title: str, run: Figures) -> Figures:
    """Return a row about one of our runs."""
    work = run["zones"] * run["edges"]
    return {
        "Case": title,
        "Zones × edges": f"{run['zones']:,} × {run['edges']:,}",
        "Iterations": run["iterations"],
        "Solve s": run["solve_seconds"],
        "Write s": run["write_seconds"],
        "Peak MB": run["megabytes"],
        "ns per zone, edge and iteration": 1e9 * run["solve_seconds"] / work / run["iterations"],
    }


def peers() -> Iterator[Figures]:
    """solving time beside the peers; pairs are Wardrop / peer"""
    yield against("Sioux Falls", SIOUX_FALLS, 1e-10, "pytraf", 5)
    yield against("Anaheim", ANAHEIM, 1e-10, "pytraf", 5)
    yield against("Chicago Sketch", SKETCH, 1e-10, "pytraf", 5, 15)
    yield against("Chicago Sketch", SKETCH, 1e-6, "AequilibraE", 3, 100)
    yield against("Chicago Sketch, two-stage against one assignment", SKETCH, 1e-6, "pytraf", 5, 2, two_stage=True)
    yield against("Austin", AUSTIN, 1e-4, "pytraf", 3, 6)


def classes() -> Iterator[Figures]:
    """three classes, turns and a preload on Chicago Sketch"""
    case = Case(DATA / "models" / "ChicagoSketch", SKETCH.demand)
    gap = 1e-6
    flags = [*with_classes("ChicagoSketch"), f"--trips={case.demand}", f"--gap={gap}"]
    we, they = medians(3, partial(wardrop, "assign", *flags), partial(peer, "pytraf", case, gap))
    verify_classes("ChicagoSketch", gap, f"--trips={case.demand}")
    yield beside("To the gap", gap, "pytraf", {**we, "solve_seconds": we["equilibrium seconds"]}, they, 10)
    yield beside("With the most likely routes, which the peer lacks", gap, "pytraf", we, they, 0)


def modes() -> Iterator[Figures]:
    """Chicago Sketch to 1e-6 with two more modes, whose constants are given"""
    table = WORK / "modes.csv"
    table.write_text("name,speed,constant\nbike,15,-8\ntransit,45,5\n")
    flags = [f"--modes={table}", "--length-unit=mi"]
    for title, two_stage in (("Given matrix", False), ("Two-stage", True)):
        cars, chosen = medians(11, *(partial(ours, SKETCH, 1e-6, two_stage, *more) for more in ([], flags)))
        ratio = chosen["solve_seconds"] / cars["solve_seconds"]
        row = {"Case": title, "Cars alone s": cars["solve_seconds"], "With modes s": chosen["solve_seconds"]}
        yield {**row, "Car's share": chosen["share_car"], "Ratio": ratio, "Target": f"1.5: {verdict(ratio <= 1.5)}"}


def study() -> Iterator[Figures]:
    """Roanoke as in docs/roanoke.md: the price of a through share, and of the fit"""
    runs = medians(5, *(partial(wardrop, *flags) for flags in (ROANOKE, ROANOKE_THROUGH, ROANOKE_FIT)))
    for title, run in zip(("No through share", "A through share", "The same, fitted"), runs):
        seconds = run["solve_seconds"] + run.get("fit_seconds", 0.0)
        ratio = seconds / runs[0]["solve_seconds"]
        yield {"Case": title, "Solving s": seconds, "Ratio": ratio, "Process s": run["process_seconds"]}


def pricing() -> Iterator[Figures]:
    """the value of capacity and a cordon's best price on Chicago Sketch, in solves to 1e-6 beyond the first"""
    places = [f"--nodes={DATA / 'ChicagoSketch_node.tntp'}"]
    cordon = [*places, "--tolls=best", f"--cordon={made('cordon', DATA / 'ChicagoSketch_node.tntp')['path']}"]
    for title, two_stage in (("given matrix", False), ("two-stage", True)):
        plain, best, valued = medians(
            3, *(partial(ours, SKETCH, 1e-6, two_stage, *flags) for flags in (places, cordon, ["--capacity-value"]))
        )
        verify(SKETCH, 1e-6, two_stage)
        for name, run, goal in (("Capacity values", valued, 2), ("A cordon's price", best, 20)):
            solves = run["solve_seconds"] / plain["solve_seconds"] - 1
            row = {"Case": f"{name}, {title}", "One solve s": plain["solve_seconds"], "Seconds": run["solve_seconds"]}
            yield {**row, "More solves": solves, "Target": f"{goal}: {verdict(solves <= goal)}"}


def feedback() -> Iterator[Figures]:
    """what AequilibraE's averaged feedback loop reaches on Chicago Sketch in 100 times our two-stage time"""
    (we,) = medians(5, partial(ours, SKETCH, 1e-6, True))
    verify(SKETCH, 1e-6, True)
    runs = {"Wardrop": {**we, "loops": we["iterations"]}}
    for gap in (1e-3, 1e-4):
        runs[f"Feedback, assignments to {gap:.0e}"] = peer("feedback", SKETCH, gap, 100 * we["solve_seconds"])
    names = {"Loops": "loops", "Seconds": "solve_seconds", "Relative gap": "route_gap", "Trip gap": "trip_gap"}
    for title, run in runs.items():
        yield {"Method": title, **{name: run.get(key, "") for name, key in names.items()}}


def curve() -> Iterator[Figures]:
    """gap against time on Chicago Sketch, drawn in build/bench/gap_against_time.png"""
    tools = {
        "Wardrop": (partial(ours, SKETCH), 10, 3),
        "Wardrop, two-stage": (partial(ours, SKETCH, two_stage=True), 10, 3),
        "pytraf": (partial(peer, "pytraf", SKETCH), 10, 3),
        "AequilibraE": (partial(peer, "AequilibraE", SKETCH), 6, 1),
    }
    rows = []
    for tool, (run, digits, repeats) in tools.items():
        for gap in (10.0**-power for power in range(2, digits + 1, 2)):
            rows.append({"Tool": tool, "Gap": gap, "Seconds": medians(repeats, partial(run, gap))[0]["solve_seconds"]})
            yield rows[-1]
    probe("draw", json.dumps(rows))


def hard() -> Iterator[Figures]:
    """two-stage to 1e-8 at a high γ, and at three times the demand"""
    for title, case in (("Sioux Falls", SIOUX_FALLS), ("Chicago Sketch", SKETCH)):
        for gamma, scale in ((1, 1), (0.1, 3)):
            (run,) = medians(3, partial(ours, case, 1e-8, True, f"--gamma={gamma}", f"--demand-scale={scale}"))
            totals = Path(made("totals", case.network, case.demand, scale)["path"])
            verify(case._replace(demand=totals), 1e-8, True, f"--gamma={gamma}")
            yield {
                "Case": title,
                "γ": gamma,
                "Demand": scale,
                "Iterations": run["iterations"],
                "Seconds": run["solve_seconds"],
            }


def streets() -> Iterator[Figures]:
    """Coquimbo, two-stage to 1e-6, and ten copies of it"""
    archive = next(Path(PEER_PYTHON).parents[1].glob("lib/*/site-packages/aequilibrae/reference_files/coquimbo.zip"))
    with zipfile.ZipFile(archive) as files:
        database = files.extract("project_database.sqlite", WORK)
    layers = [f"--network={database}|layername=links", f"--zones={database}|layername=zones"]
    totals = ["--productions=population", "--attractions=population", "--demand-scale=0.1"]
    yield sized("Coquimbo, from its database", medians(3, partial(wardrop, "solve", *layers, *totals))[0])
    solved = shutil.copy(RESULT, WORK / "coquimbo.gpkg")
    for title, copies, zone_sets in (
        ("Ten times the zones and links", 10, 10),
        ("Ten times the links", 10, 1),
        ("As TNTP", 1, 1),
    ):
        made("tile", solved, "tiled", copies, zone_sets)
        case = Case(WORK / "tiled_net.tntp", WORK / "tiled_zones.csv")
        (run,) = medians(3, partial(ours, case, 1e-6, True))
        verify(case, 1e-6, True)
        yield sized(title, run)
    matrix = WORK / "tiled_trips.tntp"
    timed(sys.executable, ROOT / "core" / "launch.py", "export", RESULT, "--output", matrix, "--overwrite")
    yield against("Coquimbo", case._replace(demand=matrix), 1e-8, "pytraf", 3)


def prepare() -> Iterator[Figures]:
    """reading and preparing a street grid"""
    runs = medians(3, *(partial(probe, "preparation", made("grid", count)["path"]) for count in (50_000, 500_000)))
    for lines, run in zip(("50,000", "500,000"), runs):
        yield {"Lines": lines, "Edges": f"{run['edges']:,}", "Seconds": run["seconds"], "Added MB": run["added"]}
    ratios = {name: runs[1][key] / runs[0][key] for name, key in (("Seconds", "seconds"), ("Added MB", "added"))}
    yield {
        "Lines": "Ratio (15)",
        "Edges": "",
        **{name: f"{ratio:.1f}: {verdict(ratio <= 15)}" for name, ratio in ratios.items()},
    }


def paths() -> Iterator[Figures]:
    """seconds by shortest-path method"""
    methods = ("auto", "dijkstra++", "dijkstra", "tradeoff", "t-swsf")
    for title, case, gap, flags in (
        ("Chicago Sketch, bush, 1e-10", SKETCH, 1e-10, []),
        ("Chicago Sketch, Frank-Wolfe, 1e-4", SKETCH, 1e-4, ["--solver=frank-wolfe"]),
        (
            "Anaheim, Stable Dynamics, USTM, duality gap 3e-5",
            ANAHEIM,
            3e-5,
            ["--solver=ustm", "--stop-on=duality-gap", "--model=stable-dynamics", "--capacity-scale=2.5"],
        ),
    ):
        runs = medians(3, *(partial(ours, case, gap, False, *flags, f"--paths={method}") for method in methods))
        yield {"Case": title, **{method: run["solve_seconds"] for method, run in zip(methods, runs)}}


CASES = (peers, classes, modes, study, pricing, feedback, curve, hard, streets, prepare, paths)
