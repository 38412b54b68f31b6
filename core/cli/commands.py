"""What each command does with its parsed arguments. Each returns the exit code."""

from __future__ import annotations

import contextlib
import re
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from .. import api
from ..equilibrium.warm_up import warm_up
from ..io.result import Result, check_extension
from ..prepare.roads.class_table import read_road_classes
from ..run.execute import execute
from ..run.setup.jobs import input_files, with_options
from ..run.sweeps.sweep import sweep
from ..spec.job import COMMANDS, INPUTS, Job, load_job, save_job
from ..spec.job.examples import FOLDER
from ..spec.messages.problems import Findings, InputError, counted
from ..spec.options import OPTIONS, make_options
from ..spec.options.option import option_name
from ..spec.summary import od_file
from ..spec.system.atomic import check_writable, setting_aside
from .console import AT_LIMIT, BAD_INPUT, DONE, Console
from .stored_results import run_export, run_isochrones, run_report, run_table


def _job(arguments: Namespace) -> Job:
    """Return the job that the arguments describe, or the one in their job file with the arguments put over it."""
    if arguments.command in COMMANDS:
        inputs = {role: value for role in COMMANDS[arguments.command].inputs if (value := getattr(arguments, role))}
        job = Job(arguments.command, inputs)
    else:
        job = load_job(arguments.job)
        replacements = {role: value for role, value in vars(arguments).items() if role in INPUTS}
        inputs = {**job.inputs, **replacements}
        job = replace(job, inputs={role: value for role, value in inputs.items() if value})
    given = {
        name: ",".join(value) if isinstance(value, list) else value
        for name, value in vars(arguments).items()
        if name in OPTIONS
    }
    return with_options(replace(job, output=arguments.output or job.output), given)


def _write(result: api.Result, job: Job, outputs: Mapping[str, Path], overwrite: bool) -> None:
    """Write the outputs, which are by their extensions. An earlier job never stands beside the new result."""
    if ".gpkg" in outputs:
        has_fitted_job = "fitted" in result.summary and ".json" in outputs
        with setting_aside(outputs[".json"], outputs[".gpkg"]) if has_fitted_job else contextlib.nullcontext():
            result.save(outputs[".gpkg"], overwrite)
    if ".json" in outputs:
        save_job(job, outputs[".json"], overwrite)
    if ".png" in outputs:
        api.plot(result, outputs[".png"], overwrite)
    if ".html" in outputs:
        api.report(result, outputs[".html"], overwrite)


def run_job(arguments: Namespace, console: Console) -> int:
    """Run the job that the arguments or a job file describe, and write its outputs."""
    findings = Findings()
    job = _job(arguments)
    is_fit = job.options.fit != "none" and job.command != "check"

    # Find out before the run whether its outputs can be written.
    outputs = _outputs(job, arguments, is_fit)
    has_omx = job.options.od == "omx" and job.command in ("solve", "assign")
    matrix_files = [od_file(outputs[".gpkg"])] if has_omx else []
    inputs = input_files(job)
    if is_fit and arguments.command == "run":
        inputs.append(Path(arguments.job))
    for suffix, path in outputs.items():
        check_extension(path, suffix)
        check_writable(path, arguments.overwrite, inputs)
    for path in matrix_files:
        check_writable(path, arguments.overwrite, inputs)

    console.gap = job.options.gap
    result = execute(job, console, findings)
    console.status("Writing the result")
    job_to_save = job
    if is_fit:
        fitted_job = result.fitted_job(outputs[".gpkg"])
        job_to_save = replace(fitted_job, output=str(_fitted_name(outputs[".gpkg"], ".gpkg")))
    _write(result, job_to_save, outputs, arguments.overwrite)

    lines = _closing_lines(job, result, findings, has_plot=".png" in outputs)
    lines += [f"Wrote {path}" for path in (*outputs.values(), *matrix_files)]
    if job.command == "zones":
        lines += ["Look at the zones, and then solve with:", f"  {_next_command(job, result)}"]
    if job.command == "check" and findings.reading:
        console.show_reading(result.summary["reading"])
    console.finish({**result.summary, "output": job.output}, "\n".join(lines), findings, findings.crs)
    if findings.messages("error"):
        return BAD_INPUT
    return DONE if result.converged else AT_LIMIT


def _outputs(job: Job, arguments: Namespace, is_fit: bool) -> dict[str, Path]:
    """Return the files to write, by suffix. One that is asked for without a name goes beside the result."""
    if job.output is None and job.command != "check":
        raise InputError("The job names no output. Give --output R.gpkg.")
    outputs = {".gpkg": Path(job.output)} if job.output else {}
    for name, suffix in (("plot", ".png"), ("report", ".html"), ("save_job", ".json")):
        chosen = getattr(arguments, name, None)
        if chosen is None:
            continue
        if name != "save_job" and job.command not in ("solve", "assign", "compare"):
            raise InputError(f"--{name} needs a solve, assign or compare job, not {job.command}.")
        outputs[suffix] = Path(chosen) if chosen else outputs[".gpkg"].with_suffix(suffix)
    if is_fit:
        outputs.setdefault(".json", _fitted_name(outputs[".gpkg"], ".json"))
    return outputs


def _fitted_name(result_file: Path, suffix: str) -> Path:
    return result_file.with_name(f"{result_file.stem}_fitted{suffix}")


def _closing_lines(job: Job, result: Result, findings: Findings, has_plot: bool) -> list[str]:
    errors = findings.messages("error")
    warnings = findings.messages("warning")
    lines = [] if errors else [repr(result)]
    if job.command == "check":
        lines.append(f"Found {counted(len(errors), 'error')} and {counted(len(warnings), 'warning')}.")
    if has_plot and "geometry" not in result.links:
        lines.append("The links have no geometry, so the plot has no map. Give coordinates with --nodes.")
    return lines


def _next_command(job: Job, result: Result) -> str:
    """Return the command that solves a study on the zones that a job has made, with the roads read in the same way."""
    made = Path(str(job.output))
    values = {f"--{role}": job.inputs[role] for role in ("network", "nodes") if role in job.inputs}
    values["--zones"] = made
    gateways = result.tables.get("suggested_gateways")
    if gateways is not None and gateways[["inflow", "outflow"]].notna().all(axis=None):
        values["--gateways"] = made
    if "boundary" in result.tables:
        values["--boundary"] = made
    for name, value in job.options.changed().items():
        if OPTIONS[name].group in ("network", "zones", "files"):
            values[OPTIONS[name].flag] = job.class_table if name == "road_classes" else value
    values["--output"] = made.with_name(f"{made.stem}_result.gpkg")
    words = [
        f'{flag} "{value}"' if re.search(r"[\s|&;()]", str(value)) else f"{flag} {value}"
        for flag, value in values.items()
        if value is not None
    ]
    return f"wardrop solve {' '.join(words)} --report"


def run_sweep(arguments: Namespace, console: Console) -> int:
    """Sweep a job. The exit code is that of the worst scenario."""
    vary = {}
    for entry in arguments.vary:
        name, equals, values = entry.partition("=")
        if not equals:
            raise InputError(f"--vary takes an option and its values, as in gamma=0.05,0.1, not '{entry}'.")
        option = OPTIONS.get(option_name(name))
        joins = option is not None and option.kind in ("ids", "pairs")
        vary[name.strip()] = [value.strip().replace("+", "," if joins else "+") for value in values.split(",")]
    output = arguments.output or str(Path(arguments.job).with_name(Path(arguments.job).stem + "-sweep.csv"))
    findings = Findings()
    table = sweep(_job(arguments), vary, output, arguments.processes, arguments.dask, arguments.overwrite, console)
    failed = table[table["status"] == "failed"]
    for row in failed.itertuples():
        findings.error(f"Scenario {row.scenario}: {row.error}")
    headlines = [name for name in ("total_travel_time", "mean_trip_time", "links_over_capacity") if name in table]
    # The table starts with the scenario's number, the options that vary, and the status.
    shown = list(dict.fromkeys([*table.columns[: len(vary) + 2], *headlines]))
    summary = {
        "scenarios": len(table),
        "failed": len(failed),
        "converged": bool((table["status"] == "converged").all()),
        "output": output,
    }
    text = table[shown].to_string(index=False, max_rows=60, na_rep="")
    console.finish(summary, f"{text}\nWrote {output}", findings)
    if len(failed):
        return BAD_INPUT
    return DONE if summary["converged"] else AT_LIMIT


def run_example(arguments: Namespace, console: Console) -> int:
    """Copy an example."""
    job = api.example(arguments.name, arguments.folder)
    console.finish(
        {"output": str(job)}, f'Copied the synthetic example. Solve it with:\n  wardrop run "{job}" --plot --report'
    )
    return DONE


def run_road_classes(arguments: Namespace, console: Console) -> int:
    """Read a table of road classes into the form that the option has."""
    findings = Findings()
    classes = make_options(road_classes=read_road_classes(arguments.table, findings)).road_classes
    console.finish({"road_classes": classes}, str(classes), findings)
    return DONE


def run_compile(_: Namespace, console: Console) -> int:
    """Compile every kernel into the cache."""
    console.status("Compiling the default solver")
    job = load_job(FOLDER / "city.json")
    execute(replace(job, options=replace(job.options, select_link=("1",))))
    console.status("Compiling the solver for classes and turns")
    for example in ("city_trucks.json", "city_bus.json"):
        execute(load_job(FOLDER / example))
    console.status("Compiling the paper's algorithms")
    for two_stage in (True, False):
        warm_up(make_options(solver="ustm", model="stable-dynamics", distribution="aam", paths="tradeoff"), two_stage)
        warm_up(make_options(solver="frank-wolfe"), two_stage)
    console.finish({}, "The solvers are compiled.")
    return DONE


HANDLERS = {
    "sweep": run_sweep,
    "export": run_export,
    "report": run_report,
    "table": run_table,
    "isochrones": run_isochrones,
    "example": run_example,
    "road-classes": run_road_classes,
    "compile": run_compile,
}
