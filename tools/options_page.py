"""Writes docs/options.md from the declarations in core/spec: python tools/options_page.py"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from wardrop.core.spec.fields.names import USUAL_NAMES
from wardrop.core.spec.options import OPTIONS
from wardrop.core.spec.options.option import Option
from wardrop.core.spec.options.road_classes import BUILT_IN

PAGE = Path(__file__).resolve().parents[1] / "docs" / "options.md"
HEADINGS = {"gateways": "External stations", "zoning": "Making zones"}
INTRODUCTION = """# Options

<!-- Written by tools/options_page.py. Change the declarations in core/spec, and run it again. -->

An option has one name everywhere: `--demand-scale` on the command line, `demand_scale` in Python and job files,
and `DEMAND_SCALE` in Processing, where a choice is its position in the list, from 0.
The first choice is the default.

A field option that is not set takes the first of its usual names that the layer has, in any letter case.
A [network format's](inputs.md#network-formats) own names come before these. Set it to `none` to use no field.
"""


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    """Return a Markdown table."""
    lines = [" | ".join(map(str, row)) for row in rows]
    return "".join(f"| {line} |\n" for line in [header, " | ".join(["---"] * len(header.split("|"))), *lines])


def names(words: Iterable[str]) -> str:
    """Return a list of words as code."""
    return ", ".join(f"`{word}`" for word in words)


def describe(option: Option) -> tuple[str, str, str, str]:
    """Return an option's row."""
    values = names(option.choices or USUAL_NAMES.get(option.name, ()))
    if isinstance(option.default, (int, float)) or option.kind == "flag":
        values = "off" if option.kind == "flag" else f"{option.default:g}"
    return f"`{option.flag}`", option.label, values, option.help


def page() -> str:
    """Return the whole page."""
    parts = [INTRODUCTION]
    for group in dict.fromkeys(option.group for option in OPTIONS.values()):
        rows = [describe(option) for option in OPTIONS.values() if option.group == group]
        parts += [
            f"## {HEADINGS.get(group, group.capitalize())}\n",
            table("Option | In QGIS | Default, choices or usual names | Meaning", rows),
        ]
    classes = [(f"`{name}`", *row[:3], "yes" if row.connect else "no") for name, row in BUILT_IN.items() if row.use]
    return "\n".join(
        [
            *parts,
            "## Built-in road classes\n",
            "The classes are OpenStreetMap's. The values are round planning figures, not measurements.\n",
            table("Class | Speed (km/h) | Lanes each way | Vehicles per hour and lane | Connectors may join", classes),
            f"Left out as not for cars: {names(name for name, row in BUILT_IN.items() if not row.use)}.\n",
        ]
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
