"""The commands that work on stored results, and solve nothing. Each returns the exit code."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import pandas as pd

from .. import api
from ..io.export import write_table
from ..io.geopackage import write_geopackage
from ..io.result import check_extension
from ..spec.messages.problems import InputError
from ..spec.summary.rounding import scenario_rows
from ..spec.system.atomic import check_not_input, check_writable, replacing
from .console import DONE, Console


def run_export(arguments: Namespace, console: Console) -> int:
    """Export a table or a matrix."""
    result = api.read_result(arguments.result, without=("od",) if arguments.table != "od" else ())
    source = Path(arguments.result)
    check_not_input(Path(arguments.output), [source, *result.input_files(source.parent)])
    api.export(result, arguments.output, arguments.table, arguments.matrix, arguments.overwrite)
    console.finish({"output": arguments.output}, f"Wrote {arguments.output}")
    return DONE


def run_report(arguments: Namespace, console: Console) -> int:
    """Write the report or the plot of a stored result."""
    path = Path(arguments.output or Path(arguments.result).with_suffix(".html"))
    check_extension(path, ".html", ".png")
    result = api.read_result(arguments.result, without=("od",))
    if path.suffix.lower() == ".html":
        scenarios = api.side_by_side(_named_results(arguments)) if arguments.scenarios else None
        api.report(result, path, arguments.overwrite, title=arguments.title, scenarios=scenarios)
    elif arguments.scenarios or arguments.title:
        raise InputError("--scenarios and --title are for a report. Give an --output that ends in .html.")
    else:
        api.plot(result, path, arguments.overwrite)
    console.finish({"output": str(path)}, f"Wrote {path}")
    return DONE


def run_table(arguments: Namespace, console: Console) -> int:
    """Print the scenarios side by side, and write them as a spreadsheet if that is asked for."""
    results = _named_results(arguments)
    table = api.side_by_side(results)
    rows = scenario_rows(list(table.columns), table.itertuples())
    text = pd.DataFrame(rows[1:], columns=rows[0]).set_index("").rename_axis(None).to_string()
    if arguments.output:
        path = Path(arguments.output)
        check_extension(path, ".csv", ".xlsx")
        inputs = [file for result in results.values() for file in result.input_files(path.parent)]
        with replacing(path, arguments.overwrite, inputs) as partial:
            write_table(partial, table.reset_index(allow_duplicates=True))
        text += f"\nWrote {path}"
    console.finish({"rows": rows, "output": arguments.output}, text)
    return DONE


def _named_results(arguments: Namespace) -> dict[str, api.Result]:
    names = arguments.names or [Path(file).stem for file in arguments.scenarios]
    if len(set(names)) != len(names) or len(names) != len(arguments.scenarios):
        raise InputError(f"Give each of the {len(arguments.scenarios)} results a name of its own, with --name.")
    return {name: api.read_result(file) for name, file in zip(names, arguments.scenarios)}


def run_isochrones(arguments: Namespace, console: Console) -> int:
    """Write the isochrones of a place as the layers `roads` and `areas`."""
    path = Path(arguments.output)
    check_extension(path, ".gpkg")
    files = [Path(file) for file in (arguments.result, arguments.before) if file]
    results = [api.read_result(file, without=("od",)) for file in files]
    inputs = [*files, *(file for result in results for file in result.input_files(path.parent))]
    check_writable(path, arguments.overwrite, inputs)
    before = results[1] if arguments.before else None
    reached = api.isochrones(results[0], arguments.place, arguments.minutes, before=before)
    with replacing(path, arguments.overwrite, inputs) as partial:
        write_geopackage(partial, reached._asdict())

    lengths = reached.areas[["run", "minutes", "road_km"]].dropna().sort_values("minutes", kind="stable")
    lines = [
        f"Within {row.minutes:g} minutes, {row.run}: {row.road_km:,.1f} km of links" for row in lengths.itertuples()
    ]
    console.finish({"output": str(path), "reached": lengths.to_dict("records")}, "\n".join([*lines, f"Wrote {path}"]))
    return DONE
