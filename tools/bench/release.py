"""The benchmark's case that sets this checkout beside the last release, which it takes from git."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from measure import (
    AUSTIN,
    CAMBRIDGESHIRE,
    DATA,
    RESULT,
    ROANOKE_FIT,
    ROOT,
    SKETCH,
    THREADS,
    WORK,
    Figures,
    made,
    medians,
    timed,
    verdict,
    verify,
    wardrop,
)

_RELEASE = "8beaf6e"
_FOLDER = WORK / "release"


def _released(*arguments: str) -> Figures:
    flags = [f"--threads={THREADS}", "--json", "--overwrite", f"--output={RESULT}"]
    return timed(sys.executable, _FOLDER / "core" / "launch.py", *arguments, *flags)


def _row(title: str, arguments: list[str], repeats: int, goal: float) -> Figures:
    """Run the release and then this checkout, whose result is left in the file."""
    old, new = medians(repeats, partial(_released, *arguments), partial(wardrop, *arguments))
    old_seconds, new_seconds = (run["solve_seconds"] + run.get("fit_seconds", 0.0) for run in (old, new))
    ratio = old_seconds / new_seconds
    return {
        "Case": title,
        "Release s": old_seconds,
        "Now s": new_seconds,
        "Ratio": ratio,
        "Target": f"{goal}: {verdict(ratio >= goal)}",
        "Process s": f"{old['process_seconds']:.3g} / {new['process_seconds']:.3g}",
        "RMSE %": f"{old['rmse_percent']:.2f} / {new['rmse_percent']:.2f}" if "fit_seconds" in new else "",
    }


def release() -> Iterator[Figures]:
    """solving and fitting beside the last release; pairs are release / now"""
    _FOLDER.mkdir(exist_ok=True)
    archive = subprocess.run(["git", "-C", ROOT, "archive", _RELEASE], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", _FOLDER], input=archive, check=True)
    for title, case, gap, repeats in (("Chicago Sketch", SKETCH, 1e-10, 7), ("Austin", AUSTIN, 1e-6, 3)):
        arguments = ["assign", *case.flags(False), f"--gap={gap}", "--intrazonal=exclude"]
        yield _row(f"{title}, {gap:.0e}", arguments, repeats, 1.5)
        verify(case, gap)
    yield _row("Cambridgeshire", CAMBRIDGESHIRE, 3, 2)
    yield _row("Roanoke, fitted", ROANOKE_FIT, 3, 3)
    counts = made("count_points", DATA / "real" / "cambridgeshire" / "dft_2018.csv")["path"]
    fit = [f"--counts={counts}", "--count-scale=0.09", "--fit=model"]
    yield _row("Cambridgeshire, fitted", [*CAMBRIDGESHIRE, *fit], 1, 3)


CASES = (release,)
