"""Times Wardrop and its peers, and prints the tables of docs/performance.md: python tools/bench/main.py [CASE …]"""

from __future__ import annotations

import json
import os
import platform
import sys

import cases
import release
import waits
from measure import DATA, WORK

CASES = {case.__name__: case for case in (*waits.CASES, *cases.CASES, *release.CASES)}


def main(names: list[str]) -> int:
    """Run the named cases, or all. A missed target is printed; a wrong result stops the run."""
    if unknown := set(names) - set(CASES):
        sys.exit(f"There is no case {', '.join(sorted(unknown))}. The cases are {', '.join(CASES)}.")
    if not DATA.is_dir():
        sys.exit(f"The benchmark needs the public test networks in {DATA}.")
    WORK.mkdir(parents=True, exist_ok=True)
    # An installed copy keeps its bytecode, as the libraries and the peers do.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print(f"{platform.platform()}, Python {platform.python_version()}")
    for name in names or CASES:
        print(f"\n## {name}: {CASES[name].__doc__}\n", flush=True)
        rows = []
        for row in CASES[name]():
            if not rows or list(row) != list(rows[-1]):
                print("\n" * bool(rows) + f"| {' | '.join(row)} |\n{'|---' * len(row)}|")
            print(f"| {' | '.join(map(cell, row.values()))} |", flush=True)
            rows.append(row)
        (WORK / f"{name}.json").write_text(json.dumps(rows, indent=1))
    return 0


def cell(value: object) -> str:
    """Return a number to three digits, and anything else as it is."""
    return (f"{value:,.0f}" if value >= 1000 else f"{value:.3g}") if isinstance(value, float) else str(value)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
