"""The benchmark's cases of what a user waits for, from the command or the Run button to the result."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest import mock

from measure import (
    AUSTIN,
    CAMBRIDGESHIRE,
    DATA,
    HERE,
    REGIONAL,
    RESULT,
    ROANOKE,
    ROOT,
    SIOUX_FALLS,
    SKETCH,
    THREADS,
    WARDROP,
    WORK,
    Case,
    Figures,
    made,
    medians,
    ours,
    probe,
    timed,
    verdict,
    verify,
    verify_classes,
    wardrop,
    with_classes,
)

_CITY = partial(wardrop, "run", ROOT / "resources" / "examples" / "city.json")
_IMPORTS = partial(timed, sys.executable, "-c", "import numba, geopandas, scipy.sparse")


def _within(value: float, most: float) -> str:
    return f"{value:.3g} (at most {most:g}: {verdict(value <= most)})"


def _watched(*arguments: str, threads: int = THREADS) -> Figures:
    return probe("watched", *arguments, f"--threads={threads}", "--json", "--overwrite", f"--output={RESULT}")


def _two_stage(case: Case) -> list[str]:
    return ["solve", *case.flags(True), "--intrazonal=exclude"]


def _rutland() -> list[str]:
    """Make zones for Rutland's extract, and return the arguments that solve it."""
    extract = f"--network={DATA / 'real' / 'rutland' / 'rutland.osm.pbf'}"
    zones = WORK / "rutland_zones.gpkg"
    timed(WARDROP, "zones", extract, "--residents=41000", "--overwrite", f"--output={zones}")
    return ["solve", extract, f"--zones={zones}", f"--gateways={zones}"]


def start() -> Iterator[Figures]:
    """the whole process on the bundled city, beside importing its packages, and with nothing compiled"""

    def cold() -> Figures:
        shutil.rmtree(WORK / "cache", ignore_errors=True)
        with mock.patch.dict(os.environ, WARDROP_CACHE=str(WORK / "cache")):
            return _CITY()

    _CITY()
    we, bare = (run["process_seconds"] for run in medians(11, _CITY, _IMPORTS))
    first = medians(3, cold)[0]["process_seconds"]
    yield {"Wardrop s": we, "Imports s": bare, "Ratio": _within(we / bare, 2), "Compiling s": first - we}


def qgis() -> Iterator[Figures]:
    """in real QGIS: a second Run of the bundled city, and opening Chicago Regional's result"""
    ours(REGIONAL, 1e-3, True, f"--nodes={DATA / 'ChicagoRegional_node.tntp'}")
    with mock.patch.dict(os.environ, WARDROP_PYTHON=sys.executable):
        timed(sys.executable, HERE / "in_qgis.py", "waits")
    found = json.loads((WORK / "in_qgis.json").read_text())
    yield {**found, "Second Run / imports": _within(found["Second Run s"] / found["Imports s"], 0.5)}


def scheme() -> Iterator[Figures]:
    """in real QGIS: from Apply on a closure to its comparison, beside a solve from the command to the file"""
    cold = medians(5, partial(wardrop, *ROANOKE), partial(wardrop, *_rutland()))
    with mock.patch.dict(os.environ, WARDROP_PYTHON=sys.executable):
        timed(sys.executable, HERE / "in_qgis.py", "scheme")
    for (title, seconds), run in zip(json.loads((WORK / "in_qgis.json").read_text()).items(), cold):
        most = round(run["process_seconds"] + 1, 2)
        yield {"Case": title, "Cold solve s": run["process_seconds"], "In the panel s": _within(seconds, most)}


def idle() -> Iterator[Figures]:
    """the engine's memory between runs, on Linux"""
    with subprocess.Popen([WARDROP, "serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as engine:
        for title, case in (("Sioux Falls", SIOUX_FALLS), ("Chicago Regional", REGIONAL)):
            arguments = [*_two_stage(case), "--gap=1e-3", "--json", "--overwrite", f"--output={RESULT}"]
            print(json.dumps(arguments), file=engine.stdin, flush=True)
            next(line for line in engine.stdout if line.startswith('{"event": "ended", "code"'))
            time.sleep(1)
            status = Path(f"/proc/{engine.pid}/status").read_text()
            peak, now = (int(re.search(rf"{name}:\s*(\d+)", status)[1]) * 1.024e-3 for name in ("VmHWM", "VmRSS"))
            yield {"After": title, "Peak MB": peak, "Idle MB": now}


def large() -> Iterator[Figures]:
    """the large networks, two-stage to 1e-6, from the command to the file"""
    for title, case in (("Austin", AUSTIN), ("Chicago Regional", REGIONAL)):
        one = _watched(*_two_stage(case), threads=1)
        digest = probe("digest")["digest"]
        two, skim = medians(3, partial(ours, case, 1e-6, True), partial(probe, "skim", case.network))
        verify(case, 1e-6, True)
        limited = _within if case is REGIONAL else lambda value, _: value
        yield {
            "Case": title,
            "Iterations": two["iterations"],
            "Solve s": two["solve_seconds"],
            "Write s": two["write_seconds"],
            "Process s": two["process_seconds"],
            "Skim s": skim["seconds"],
            "Skims": limited(two["process_seconds"] / skim["seconds"], 6),
            "Peak MB": limited(two["megabytes"], 800),
            "Estimate / peak": one["estimate"] / two["megabytes"],
            "One thread s": one["solve_seconds"],
            "Serial %": limited(100 * one["serial"], 5),
            "Identical flows": verdict(probe("digest")["digest"] == digest),
        }


def models() -> Iterator[Figures]:
    """three classes, turns and a preload, against one plain class: two-stage to 1e-6"""
    for name, case, repeats in (("ChicagoSketch", SKETCH, 5), ("ChicagoRegional", REGIONAL, 1)):
        flags = ["solve", *with_classes(name), f"--zones={DATA / 'models' / name / 'zones.csv'}"]
        plain, full = medians(repeats, partial(_watched, *_two_stage(case)), partial(_watched, *flags))
        verify_classes(name, 1e-6)
        yield {
            "Case": name,
            "Solve s": f"{full['solve_seconds']:.3g} / {plain['solve_seconds']:.3g}",
            "Process s": f"{full['process_seconds']:.3g} / {plain['process_seconds']:.3g}",
            "Process ratio": _within(full["process_seconds"] / plain["process_seconds"], 12),
            "Peak GB": _within(full["megabytes"] / 1000, 6),
            "Estimate / peak": full["estimate"] / full["megabytes"],
        }


def regions() -> Iterator[Figures]:
    """synthetic regions, two-stage to 1e-6"""
    case = Case(WORK / "region_net.tntp", WORK / "region_zones.csv")
    for zones, edges, od in (
        (500, 15_000, "table"),
        (2500, 20_000, "none"),
        (2500, 20_000, "omx"),
        (2500, 20_000, "table"),
        (5000, 150_000, "table"),
    ):
        made("region", zones, edges)
        run = _watched(*_two_stage(case), f"--od={od}")
        if od == "table":
            verify(case, 1e-6, True)
        yield {
            "Zones × edges": f"{run['zones']:,} × {run['edges']:,}",
            "od": od,
            "Iterations": run["iterations"],
            "Over capacity": run["links_over_capacity"],
            "Solve s": run["solve_seconds"],
            "Process s": run["process_seconds"],
            "Peak GB": _within(run["megabytes"] / 1000, 5),
            "Estimate / peak": run["estimate"] / run["megabytes"],
        }


def memory() -> Iterator[Figures]:
    """the estimate of memory beside the peak, on street networks and with modes"""
    modes = WORK / "modes.csv"
    modes.write_text("name,speed,constant\nbike,15,-8\ntransit,45,5\n")
    for title, arguments in (
        ("Rutland", _rutland()),
        ("Rutland, with two modes", [*_rutland(), f"--modes={modes}"]),
        ("Cambridgeshire", CAMBRIDGESHIRE),
        ("Austin, with two modes", [*_two_stage(AUSTIN), f"--modes={modes}", "--length-unit=mi"]),
    ):
        run = _watched(*arguments, "--gap=1e-3")
        yield {
            "Case": title,
            "Zones × edges": f"{run['zones']:,} × {run['edges']:,}",
            "Estimate MB": run["estimate"],
            "Peak MB": run["megabytes"],
            "Error": _within(abs(run["estimate"] / run["megabytes"] - 1), 0.3),
        }


def matrix() -> Iterator[Figures]:
    """a long CSV matrix on Austin"""
    table = made("long_matrix", 1117)
    (run,) = medians(3, partial(probe, "reading", AUSTIN.network, table["path"]))
    whole = _watched(
        "assign", f"--network={AUSTIN.network}", f"--trips={table['path']}", "--demand-scale=0.3", "--gap=1e-4"
    )
    yield {
        "Rows": f"{table['rows']:,}",
        "Reading s": run["seconds"],
        "Bytes a row": _within(1e6 * run["added"] / table["rows"], 150),
        "Assigning, peak MB": whole["megabytes"],
        "Estimate / peak": whole["estimate"] / whole["megabytes"],
    }


CASES = (start, qgis, scheme, idle, large, models, regions, memory, matrix)
