"""Runs one tool in a process of its own, and measures it.

This process stays small, because a child's peak memory starts at its parent's.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, Callable, NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
DATA = ROOT.parent / "shared" / "data"
WORK = ROOT / "build" / "bench"
CHECKER = DATA.parent / "tools" / "check_equilibrium.py"
PEER_PYTHON = os.environ.get("WARDROP_PEER_PYTHON", ROOT / ".venv-bench" / "bin" / "python")
WARDROP = Path(sys.executable).with_name("wardrop")
RESULT = WORK / "result.gpkg"
THREADS = 2

Figures = dict[str, Any]


class Case(NamedTuple):
    """A TNTP network. `demand` is a matrix, or a CSV of zone totals."""

    network: Path
    demand: Path
    distance_factor: float = 0.0
    toll_factor: float = 0.0

    def flags(self, two_stage: bool) -> list[str]:
        """Return the arguments that both Wardrop and the checker take."""
        demand = "zones" if self.demand.suffix == ".csv" else "totals-from" if two_stage else "trips"
        factors = [f"--distance-factor={self.distance_factor}", f"--toll-factor={self.toll_factor}"]
        return [f"--network={self.network}", f"--{demand}={self.demand}", *factors]


def public(name: str, *factors: float) -> Case:
    """Return one of the public networks with its matrix."""
    return Case(DATA / f"{name}_net.tntp", DATA / f"{name}_trips.tntp", *factors)


SIOUX_FALLS = public("SiouxFalls")
ANAHEIM = public("Anaheim")
AUSTIN = public("Austin")
SKETCH = public("ChicagoSketch", 0.04, 0.02)
REGIONAL = Case(DATA / "ChicagoRegional_net.tntp", DATA / "ChicagoRegional_zones.csv", 0.25, 0.1)

_ROANOKE = DATA / "real" / "roanoke"
_ROANOKE_FILES = {
    "network": "gmns",
    "zones": "zones.csv",
    "gateways": "gateways.csv",
    "road-classes": "road_classes.csv",
}
# The command of docs/roanoke.md, without its through share and its fit.
ROANOKE = [
    "solve",
    *(f"--{role}={_ROANOKE / name}" for role, name in _ROANOKE_FILES.items()),
    *(f"--{ends}=3 * HH + 1.5 * EMP + 3 * RET" for ends in ("productions", "attractions")),
    *("--zone-id=Z", "--demand-scale=0.09", "--curve=conical", "--distance-factor=0.5"),
]
ROANOKE_THROUGH = [*ROANOKE, "--through-share=0.3", "--outside-gamma=0.05"]
ROANOKE_FIT = [*ROANOKE_THROUGH, f"--counts={_ROANOKE / 'counts_fit.csv'}", "--count-scale=0.09", "--fit=model"]

_COUNTY = DATA / "real" / "cambridgeshire"
CAMBRIDGESHIRE = ["solve", f"--network={_COUNTY / 'roads.zip'}", f"--zones={_COUNTY / 'zones.geojson'}"]


def timed(*command: object) -> Figures:
    """Return a process's last JSON line, with its wall time, its peak memory and the time after its last iteration."""
    start = solved = time.perf_counter()
    figures: Figures = {}
    stages: Figures = {}
    with (WORK / "errors.log").open("w") as errors:
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=errors, text=True, cwd=WORK)
        for line in process.stdout or ():
            if line.startswith("{"):
                figures = json.loads(line)
                if figures.get("event") == "iteration":
                    solved = time.perf_counter()
                    stages[f"{figures['stage']} seconds"] = figures["seconds"]
        _, status, usage = os.wait4(process.pid, 0)
    end = time.perf_counter()
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed:\n{figures}\n{(WORK / 'errors.log').read_text()[-2000:]}")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    figures.update(stages)
    return {**figures, "process_seconds": end - start, "write_seconds": end - solved, "megabytes": megabytes}


def wardrop(*arguments: object, threads: int = THREADS) -> Figures:
    """Run the command. It must converge."""
    return timed(WARDROP, *arguments, f"--threads={threads}", "--json", "--overwrite", "--output", RESULT)


def ours(case: Case, gap: float, two_stage: bool = False, *more: str, threads: int = THREADS) -> Figures:
    """Solve a case."""
    flags = [*case.flags(two_stage), f"--gap={gap}", "--intrazonal=exclude", *more]
    return wardrop("solve" if two_stage else "assign", *flags, threads=threads)


def with_classes(name: str) -> list[str]:
    """Return the arguments for one of the public networks with three classes, turns and a preload."""
    files = {"network": "links", "user-classes": "user_classes", "turns": "turns"}
    flags = [f"--{role}={DATA / 'models' / name / file}.csv" for role, file in files.items()]
    return [*flags, "--preload-field=buses", "--intrazonal=exclude"]


def verify_classes(name: str, gap: float, *more: str) -> None:
    """Stop the benchmark unless the checker of such models passes the latest result."""
    parts = ["--user-classes", "--turns", "--preload", f"--tol={gap}", *more]
    timed(sys.executable, CHECKER.with_name("check_model.py"), RESULT, DATA / "models" / name, *parts)


def verify(case: Case, gap: float, two_stage: bool = False, *more: str) -> None:
    """Stop the benchmark unless the independent checker passes the latest result at this gap."""
    timed(sys.executable, CHECKER, RESULT, *case.flags(two_stage), f"--tol={gap}", *more)


def peer(tool: str, case: Case, gap: float, *more: object) -> Figures:
    """Run one of the tools in peers.py."""
    return timed(PEER_PYTHON, HERE / "peers.py", tool, *case, gap, THREADS, *more)


def probe(name: str, *arguments: object) -> Figures:
    """Run one of the functions in probes.py."""
    return timed(sys.executable, HERE / "probes.py", name, *arguments)


def made(name: str, *arguments: object) -> Figures:
    """Run one of the functions in inputs.py."""
    return timed(sys.executable, HERE / "inputs.py", name, *arguments)


def verdict(met: bool) -> str:
    """Return the word for a target."""
    return "met" if met else "MISSED"


def medians(repeats: int, *runs: Callable[[], Figures]) -> list[Figures]:
    """Do the runs in turn, several times over, and return the median of each one's figures."""
    rounds = [[run() for run in runs] for _ in range(repeats)]
    return [
        {
            key: statistics.median_low(each[key] for each in same) if isinstance(value, (int, float)) else value
            for key, value in same[0].items()
        }
        for same in zip(*rounds)
    ]
