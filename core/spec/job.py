"""A job: one command with its inputs and options, and the JSON file that stores it."""

from __future__ import annotations

import difflib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, NamedTuple

from .atomic import replacing
from .option import Option
from .options import Options, make_options
from .problems import Finding, InputError

FORMAT_VERSION = 1
_DEEPEST = 30

INPUTS = {
    "network": "Roads: a line layer or table, an OpenStreetMap extract, a TNTP or Visum file, or a GMNS folder. "
    "Name a layer as 'city.gpkg|layername=roads'.",
    "nodes": "Node coordinates, for a network without geometry.",
    "zones": "Zones: polygons, points, or a table with node ids.",
    "totals": "A table of productions and attractions, joined to the zones by id.",
    "totals_from": "A trip matrix whose row and column sums are the totals.",
    "trips": "The trip matrix: long or square CSV, spreadsheet, TNTP, OMX, or the text of Visum or Emme.",
    "observed": "An observed trip matrix. γ is calibrated to its mean trip time.",
    "counts": "Traffic counts: points, lines along or across the roads, or a table with coordinates, link ids, "
    "edge ids or node pairs.",
    "gateways": "Where traffic enters and leaves: points, or a table with node_id; with inflow and outflow.",
    "cordon": "Polygons. The edges that enter them are those that are tolled.",
    "new_roads": "Lines with speed (km/h, unless it names a unit) and capacity, or class and lanes, or a road to be "
    "like; and any of oneway, name and toll. Each end joins the nearest road within 50 m.",
    "road_changes": "Roads by their id in the field road, or polygons around them; "
    "with any of closed, speed, capacity, lanes and toll.",
    "zone_changes": "Zones by their id in the field zone, or points that become new zones; "
    "with amounts to add to the zones' own fields, such as HH.",
    "zone_factors": "Factors on each zone's productions and attractions, by zone_id. A fit to counts writes them.",
    "fitted_counts": "The roads whose counts a fit has seen, to tell them from unseen ones. A fit writes them.",
    "costs": "A cost matrix to distribute on, instead of the network's free-flow costs.",
    "user_classes": "A row for each class of vehicle or purpose: name, and any of share, productions, attractions, "
    "trips, gamma, mean_trip_time, pce, value_of_time, distance_factor, toll_factor, barred and mode.",
    "turns": "Turn rules: from_node, via_node and to_node, or from_road and to_road; "
    "with banned, or penalty in minutes.",
    "more_turns": "A second such table, which has the last word. The panel keeps the bans that were clicked in it.",
    "before": "The result to compare against.",
    "after": "The result of the changed scenario.",
}


class Command(NamedTuple):
    """What a command does, the inputs that it takes and needs, and the options or groups of them that matter to it."""

    help: str
    inputs: tuple[str, ...]
    required: tuple[str, ...]
    groups: tuple[str, ...]

    def takes(self, option: Option) -> bool:
        """Return whether the command offers an option."""
        return option.group in self.groups or option.name in self.groups


_PLACES, _EXTRAS = ("network", "nodes", "zones"), ("user_classes", "turns", "more_turns", "cordon")
_ROAD_CHANGES = ("new_roads", "road_changes")
_CHANGES = (*_ROAD_CHANGES, "zone_changes")
_FROM_A_FIT = ("zone_factors", "fitted_counts")
_ALL = ("network", "turns", "zones", "demand", "solver", "tolls", "scenario", "analysis", "files")
_TURNING = ("far_turn_penalty", "near_turn_penalty", "u_turn_penalty", "ignore_network_turns")
_ROUTING = (
    *_TURNING,
    "network",
    "zones",
    "files",
    "close_links",
    "toll_field",
    "toll_factor",
    "distance_factor",
    "threads",
)
_BALANCING = ("demand", "growth", "gamma", "gap", "distribution", "max_iterations", "max_seconds", "access_time")
COMMANDS = {
    "solve": Command(
        "Find the two-stage equilibrium from zone totals.",
        (*_PLACES, "totals", "totals_from", "observed", "counts", *_EXTRAS, "gateways", *_CHANGES, *_FROM_A_FIT),
        ("network",),
        (*_ALL, "gateways"),
    ),
    "assign": Command(
        "Find the equilibrium routes of a given matrix.",
        (*_PLACES, "trips", "counts", *_EXTRAS, *_CHANGES, *_FROM_A_FIT),
        ("network", "trips"),
        _ALL,
    ),
    "check": Command(
        "Show how the input is read and report every problem, without solving.",
        (
            *_PLACES,
            "totals",
            "totals_from",
            "trips",
            "observed",
            "counts",
            *_EXTRAS,
            "gateways",
            *_CHANGES,
            *_FROM_A_FIT,
        ),
        ("network",),
        (*_ALL, "gateways"),
    ),
    "prepare": Command(
        "Turn roads and zones into directed edges with connectors.",
        (*_PLACES, *_ROAD_CHANGES),
        ("network",),
        ("network", "zones", "capacity_scale", "close_links", "link_capacity", "link_toll", "files"),
    ),
    "distribute": Command(
        "Find the entropy matrix at free-flow or given costs.",
        (*_PLACES, "totals", "totals_from", "costs", "turns", *_CHANGES, "zone_factors"),
        (),
        _ROUTING + _BALANCING,
    ),
    "skim": Command(
        "Find free-flow costs, times and distances between zones.",
        (*_PLACES, "turns", *_ROAD_CHANGES),
        ("network",),
        (*_ROUTING, "intrazonal", "intrazonal_field"),
    ),
    "compare": Command(
        "Compare two results, link by link and zone by zone.", ("before", "after"), ("before", "after"), ()
    ),
}


@dataclass(frozen=True)
class Job:
    """An input is a path, a table written out as {"columns", "rows"}, or in Python a DataFrame.

    `class_table` is the file that the option `road_classes` was read from, and `class_findings` what was found in it.
    """

    command: str
    inputs: Mapping[str, Any]
    options: Options = field(default_factory=Options)
    output: str | None = None
    class_table: str | None = field(default=None, compare=False, repr=False)
    class_findings: tuple[Finding, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.command not in COMMANDS:
            raise InputError(f"There is no command '{self.command}'. The commands are {', '.join(COMMANDS)}.")
        command = COMMANDS[self.command]
        for role in self.inputs:
            if role not in command.inputs:
                raise InputError(f"{self.command} takes no input '{role}'. Its inputs are {', '.join(command.inputs)}.")

    def paths(self) -> list[Path]:
        """Return the files and folders that the job reads."""
        return [Path(split_source(value)[0]) for value in self.inputs.values() if isinstance(value, (str, os.PathLike))]

    def to_json(self, folder: Path | None = None) -> dict[str, Any]:
        """Return the job file's content. Paths within `folder` are written relative to it, so the folder can move."""
        inputs = {
            role: value if isinstance(value, dict) else _relative(value, folder) for role, value in self.inputs.items()
        }
        inputs = _with_class_files(inputs, lambda file: _relative(file, folder))
        content = {
            "format_version": FORMAT_VERSION,
            "command": self.command,
            "inputs": inputs,
            "options": self.options.changed(),
        }
        return {**content, "output": _relative(self.output, folder)} if self.output else content

    @classmethod
    def from_json(cls, content: Any, folder: Path, name: str = "The job") -> Job:
        """Return the job that a file's content describes. Relative paths start at `folder`."""
        if not isinstance(content, dict) or type(content.get("format_version")) is not int:
            raise InputError(f'{name} is not a Wardrop job file: it has no "format_version": {FORMAT_VERSION}.')
        if not 1 <= content["format_version"] <= FORMAT_VERSION:
            raise InputError(
                f"{name} has format version {content['format_version']}, "
                f"and this Wardrop reads up to {FORMAT_VERSION}. Update Wardrop."
            )
        kinds = {"format_version": int, "command": str, "inputs": dict, "options": dict, "output": (str, type(None))}
        for key, value in content.items():
            if key not in kinds:
                close = difflib.get_close_matches(key, kinds, 1) or ['inputs" or "options']
                raise InputError(f'{name} has the unknown key "{key}". Does it belong under "{close[0]}"?')
            if not isinstance(value, kinds[key]):  # type: ignore[arg-type]
                raise InputError(f'{name}: "{key}" cannot be {json.dumps(value)}.')
        inputs = {}
        for role, value in content.get("inputs", {}).items():
            if not isinstance(value, (str, dict, type(None))):
                raise InputError(f'{name}: the input "{role}" must be a path or a table, not {json.dumps(value)}.')
            if value:
                inputs[role] = _absolute(value, folder) if isinstance(value, str) else value
        inputs = _with_class_files(inputs, lambda file: _absolute(file, folder))
        output = _absolute(content["output"], folder) if content.get("output") else None
        return cls(content.get("command", "solve"), inputs, make_options(content.get("options")), output)


def load_job(path: str | os.PathLike[str]) -> Job:
    """Read a job file."""
    path = Path(path)
    try:
        content = json.loads(path.read_bytes())
        _check_depth(content)
    except RecursionError:
        raise InputError(f"{path.name} is not a job file: its brackets are nested too deeply.") from None
    except OSError as error:
        raise InputError(f"Cannot read the job file {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not a job file in UTF-8 or UTF-16. Save it as UTF-8.") from None
    except ValueError as error:
        raise InputError(f"{path.name} is not valid JSON: {error}. In paths, write / or \\\\.") from None
    return Job.from_json(content, path.absolute().parent, path.name)


def save_job(job: Job, path: str | os.PathLike[str], overwrite: bool = True) -> None:
    """Write a job file. It never replaces one of the job's inputs."""
    path = Path(path)
    text = json.dumps(job.to_json(path.absolute().parent), indent=2, ensure_ascii=False)
    with replacing(path, overwrite, job.paths()) as partial:
        partial.write_text(text + "\n", encoding="utf-8")


def split_source(source: str | os.PathLike[str]) -> tuple[str, dict[str, str]]:
    """Split 'city.gpkg|layername=roads' into the path and its settings."""
    path, *settings = os.fspath(source).split("|")
    return os.path.expanduser(path), {
        key.strip().lower(): value for key, _, value in (part.partition("=") for part in settings)
    }


def names_file(cell: Any) -> bool:
    """Return whether a class's `trips` cell is a file's path, and not the name of one of the run's matrices."""
    return isinstance(cell, str) and bool(re.search(r"\.[A-Za-z]\w{1,7}$", cell.partition("|")[0].strip()))


def with_matrix_files(table: Any, convert: Callable[[str], str]) -> Any:
    """Return a job file's table of classes with the paths in its `trips` column converted."""
    try:
        column = table["columns"].index("trips")
        rows = [
            [convert(cell) if at == column and names_file(cell) else cell for at, cell in enumerate(row)]
            for row in table["rows"]
        ]
    except (TypeError, KeyError, ValueError, AttributeError):
        return table
    return {**table, "rows": rows}


def _with_class_files(inputs: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    return {
        role: with_matrix_files(value, convert) if role == "user_classes" else value for role, value in inputs.items()
    }


def _check_depth(content: Any) -> None:
    level = [content]
    for _ in range(_DEEPEST):
        level = [part.values() if isinstance(part, dict) else part for part in level if isinstance(part, (dict, list))]
        level = [each for part in level for each in part]
    if level:
        raise RecursionError


def _absolute(source: str, folder: Path) -> str:
    path, bar, rest = source.partition("|")
    return str(folder / os.path.expanduser(path)) + bar + rest


def _relative(source: str | os.PathLike[str], folder: Path | None) -> str:
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(
            f"A job file names its inputs by path, and cannot hold a {type(source).__name__}. Save it to a file first."
        )
    text, bar, rest = os.fspath(source).partition("|")
    path = Path(text).absolute()
    return (path.relative_to(folder) if folder and path.is_relative_to(folder) else path).as_posix() + bar + rest
