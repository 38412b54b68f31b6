"""A job: one command with its inputs and options, and the JSON file that stores it."""

from __future__ import annotations

import difflib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Callable

from ..messages.problems import Finding, InputError
from ..options import Options, make_options
from ..system.atomic import replacing
from .commands import COMMANDS
from .sources import split_source, with_table_files

FORMAT_VERSION = 2
# In format 1, a job that did not say had this many connectors for each zone. It keeps them.
CONNECTORS_OF_FORMAT_1 = 3
_DEEPEST = 30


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
        inputs = _with_files_in_tables(inputs, lambda file: _relative(file, folder))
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
        inputs = _with_files_in_tables(inputs, lambda file: _absolute(file, folder))
        output = _absolute(content["output"], folder) if content.get("output") else None
        options = make_options(content.get("options"))
        if content["format_version"] == 1 and options.connectors is None:
            options = replace(options, connectors=CONNECTORS_OF_FORMAT_1)
        return cls(content.get("command", "solve"), inputs, options, output)


def load_job(path: str | os.PathLike[str]) -> Job:
    """Read a job file of this version or any earlier one.

    Parameters
    ----------
    path : str or path
        The file. The relative paths in it start at its folder.

    Returns
    -------
    Job

    Examples
    --------
    >>> wardrop.load_job(wardrop.example("two-towns")).command
    'solve'
    """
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


def _with_files_in_tables(inputs: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    return {role: with_table_files(role, value, convert) for role, value in inputs.items()}


def _check_depth(content: Any) -> None:
    level = [content]
    for _ in range(_DEEPEST):
        level = [part.values() if isinstance(part, dict) else part for part in level if isinstance(part, (dict, list))]
        level = [item for part in level for item in part]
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
