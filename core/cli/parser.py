"""The command line's grammar, built from the declared commands and options."""

from __future__ import annotations

import argparse
import functools

from ..spec.job import COMMANDS, INPUTS, Command
from ..spec.job.examples import EXAMPLES
from ..spec.options import OPTIONS
from ..spec.version import VERSION

_METAVARS = {
    "number": "X",
    "integer": "N",
    "field": "FIELD",
    "text": "NAME",
    "ids": "ID[,…]",
    "pairs": "ID=X[,…]",
    "table": "FILE",
}


@functools.cache
def build_parser() -> argparse.ArgumentParser:
    """Return the parser. An option that is not given is absent from the parsed arguments."""
    parser = argparse.ArgumentParser(
        "wardrop",
        description="Two-stage traffic equilibrium from a road layer and zones with trip ends. To try it: "
        "wardrop example, then follow its hint.",
        epilog="Exit codes: 0 done; 2 bad or infeasible input; 3 stopped at a limit, with the result written.",
    )
    parser.add_argument("--version", action="version", version=f"wardrop {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, text: str, usage: str = "") -> argparse.ArgumentParser:
        command = commands.add_parser(
            name, help=text, description=text, usage=f"wardrop {name} {usage} [options]", allow_abbrev=False
        )
        command.add_argument(
            "--json",
            action="store_true",
            help="Print JSON lines instead of text. The last is the summary, or the error.",
        )
        command.add_argument("--overwrite", action="store_true", help="Replace outputs that exist.")
        return command

    for name, spec in COMMANDS.items():
        needs = " ".join(role.upper() if name == "compare" else f"--{role} FILE" for role in spec.required)
        if name == "solve":
            needs += " (--zones FILE | --totals-from FILE)"
        if name == "zones":
            needs += " [--population FILE | --residents X]"
        if name != "check":
            needs += " --output R.gpkg"
        command = add(name, spec.help, needs.strip())
        for role in spec.inputs:
            command.add_argument(
                role if name == "compare" else "--" + role.replace("_", "-"),
                metavar=None if name == "compare" else "FILE",
                help=INPUTS[role],
            )
        _add_outputs(command, required=name != "check", pictures=name in ("solve", "assign", "compare"))
        command.add_argument(
            "--save-job",
            metavar="JOB.json",
            help="Also write this run as a job file. After a fit, it has the fitted values.",
        )
        _add_options(command, spec)

    command = add("run", "Run a job file. Inputs and options given here take the place of the file's.", "JOB")
    command.add_argument("job", help="The job file.")
    _add_other_inputs(command)
    _add_outputs(command, required=False, pictures=True)
    _add_options(command, COMMANDS["solve"])

    command = add(
        "sweep", "Run a job over a grid of options, into one table. Run it again to resume.", "JOB --vary OPTION=A,B"
    )
    command.add_argument("job", help="The job file.")
    command.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="OPTION=A,B",
        help="An option and its values. Repeat it for a grid. In a list of ids, + joins those of one scenario.",
    )
    command.add_argument("--output", metavar="TABLE", help="The table, as .csv or .xlsx. By default JOB-sweep.csv.")
    _add_other_inputs(command)
    command.add_argument("--processes", type=int, metavar="N", help="Local processes. By default one per processor.")
    command.add_argument("--dask", metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
    _add_options(command, COMMANDS["solve"])

    command = add("export", "Write a result's table or matrix as CSV, XLSX, OMX or TNTP.", "RESULT --output FILE")
    command.add_argument("result", help="The result GeoPackage.")
    command.add_argument("--output", required=True, metavar="FILE", help="Its extension chooses the format.")
    command.add_argument("--table", default="od", help="od (the default), links, zones, convergence or any other.")
    command.add_argument("--matrix", metavar="NAME", help="Write trips, cost, time or distance as a square.")

    command = add("report", "Write a result's HTML report, or its PNG plot.", "RESULT --output R.html")
    command.add_argument("result", help="The result GeoPackage.")
    command.add_argument("--output", metavar="FILE", help="An .html or .png file. By default RESULT.html.")
    command.add_argument("--title", default="", help="The report's title. By default it is the file's name.")
    command.add_argument("--scenarios", nargs="+", default=[], metavar="RESULT", help="Results to set side by side.")
    _add_names(command)

    command = add("table", "Set the main figures of several scenarios side by side.", "BASE RESULT…")
    command.add_argument("scenarios", nargs="+", metavar="RESULT", help="The results, with the base first.")
    command.add_argument("--output", metavar="TABLE", help="Also write the table, as .csv or .xlsx.")
    _add_names(command)

    usage = "RESULT --place X Y --output FILE"
    command = add("isochrones", "Map what can be reached from a place, at congested travel times.", usage)
    command.add_argument("result", help="The result GeoPackage.")
    command.add_argument("--place", required=True, nargs=2, type=float, metavar=("X", "Y"), help="In the result's CRS.")
    command.add_argument("--before", metavar="RESULT", help="An earlier scenario, to map it too.")
    command.add_argument("--minutes", nargs="+", type=float, default=[], metavar="X", help="Where each band ends.")
    command.add_argument("--output", required=True, metavar="FILE", help="A GeoPackage, for the roads and the areas.")

    command = add("example", "Copy a bundled synthetic example into a folder.", "[NAME]")
    command.add_argument("name", nargs="?", default=EXAMPLES[0], choices=EXAMPLES)
    command.add_argument("--folder", default="wardrop-example", help="By default wardrop-example.")

    add("compile", "Compile the solvers now, instead of on their first use.")
    # These are for the plugin, so the help does not list them.
    commands.add_parser("serve")
    command = commands.add_parser("road-classes")
    command.add_argument("table")
    command.add_argument("--json", action="store_true")
    return parser


def _add_names(command: argparse.ArgumentParser) -> None:
    text = "A scenario's name, in place of its file's. Give it once for each, in their order."
    command.add_argument("--name", action="append", default=[], dest="names", metavar="NAME", help=text)


def _add_other_inputs(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("inputs", "Each takes the place of the job's. An empty text leaves that out.")
    for role, text in INPUTS.items():
        if role not in COMMANDS["compare"].inputs:
            group.add_argument("--" + role.replace("_", "-"), default=argparse.SUPPRESS, metavar="FILE", help=text)


def _add_outputs(command: argparse.ArgumentParser, required: bool, pictures: bool) -> None:
    command.add_argument("--output", required=required, metavar="R.gpkg", help="The result GeoPackage.")
    if pictures:
        command.add_argument(
            "--plot",
            nargs="?",
            const="",
            metavar="PNG",
            help="Draw the map and the convergence. By default beside the result.",
        )
        command.add_argument(
            "--report", nargs="?", const="", metavar="HTML", help="Write a report. By default beside the result."
        )


def _add_options(command: argparse.ArgumentParser, spec: Command) -> None:
    taken = [option for option in OPTIONS.values() if spec.takes(option)]
    for name in dict.fromkeys(option.group for option in taken):
        group = command.add_argument_group(name)
        for option in (option for option in taken if option.group == name):
            text = option.help.replace("%", "%%")
            if option.kind == "flag":
                group.add_argument(
                    option.flag, action=argparse.BooleanOptionalAction, default=argparse.SUPPRESS, help=text
                )
                continue
            if option.default not in (None, (), "auto"):
                text += f" Default: {option.default}."
            metavar = _METAVARS.get(option.kind) or "{" + ",".join(option.choices) + "}"
            action = "append" if option.kind in ("ids", "pairs") else "store"
            group.add_argument(option.flag, action=action, default=argparse.SUPPRESS, metavar=metavar, help=text)
