"""The Python interface. Inputs are GeoDataFrames, DataFrames or paths, and options are keyword arguments.

The options are those of the command line, with underscores. Bad input raises InputError, whose message lists every
problem. No input is ever changed.

The examples take ``import wardrop``, and this town of two zones with a quick narrow road and a slow wide one:

>>> import pandas as pd
>>> roads = pd.DataFrame(
...     {"link_id": [1, 2], "from_node": 1, "to_node": 2, "oneway": 0, "time": [10, 20], "capacity": [100, 200]}
... ).assign(b=1, power=1)
>>> zones = pd.DataFrame({"zone_id": [1, 2], "productions": [300, 100], "attractions": [100, 300]})
>>> trips = pd.DataFrame({"origin": [1], "destination": [2], "trips": [300]})
"""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

import pandas as pd

from .equilibrium.monitor import Iteration
from .io.export import export
from .io.result import Result, read_result
from .run.comparison.side_by_side import side_by_side as table_of_scenarios
from .run.execute import as_result, execute
from .run.listener import Listener
from .run.setup.jobs import input_files, with_options
from .run.sweeps import sweep as sweeping
from .spec.job import INPUTS, Job, load_job
from .spec.job import save_job as write_job
from .spec.job.examples import copy_example
from .spec.messages.problems import InputError
from .spec.system.atomic import check_not_input

if TYPE_CHECKING:
    from .run.isochrones import Isochrones

__all__ = [
    "InputError",
    "Job",
    "Result",
    "assign",
    "check",
    "compare",
    "distribute",
    "example",
    "export",
    "isochrones",
    "job",
    "load_job",
    "plot",
    "prepare",
    "read_result",
    "report",
    "run",
    "save_job",
    "side_by_side",
    "skim",
    "solve",
    "sweep",
    "zones",
]  # fmt: skip


class _Forwarder(Listener):
    def __init__(self, progress: Callable[[Iteration], None] | None) -> None:
        self.progress = progress
        self._has_told = False

    def iteration(self, row: Iteration) -> None:
        if self.progress:
            self.progress(row)

    def compiling(self, seconds: float) -> None:
        # Only somebody who is watching is told.
        if not self._has_told and sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules):
            sys.stderr.write("Wardrop is compiling its solver, for its first use only.\n")
        self._has_told = True


def job(command: str, **arguments: Any) -> Job:
    """Describe a run, to carry out, save or sweep later.

    Parameters
    ----------
    command : str
        One of solve, assign, check, prepare, zones, distribute, skim and compare.
    **arguments
        The command's inputs, such as `network` and `zones`, and its options.

    Returns
    -------
    Job

    Examples
    --------
    >>> wardrop.job("solve", network=roads, zones=zones, gamma=0.2).options.gamma
    0.2
    """
    inputs = {role: value for role, value in arguments.items() if role in INPUTS and value is not None}
    options = {name: value for name, value in arguments.items() if name not in INPUTS}
    return with_options(Job(command, inputs), options)


def save_job(job: Job, path: str | os.PathLike[str], overwrite: bool = True) -> None:
    """Write a job file, which the command line and the QGIS panel can open too.

    Parameters
    ----------
    job : Job
        Its inputs must be paths, or tables written out as ``{"columns": …, "rows": …}``.
    path : str or path
        The file. It is never one that the job reads. Paths within its folder are written relative to it.
    overwrite : bool
        Whether an existing file may be replaced.

    Examples
    --------
    >>> trips.to_csv("trips.csv", index=False)
    >>> roads.to_csv("roads.csv", index=False)
    >>> wardrop.save_job(wardrop.job("assign", network="roads.csv", trips="trips.csv"), "job.json")
    >>> wardrop.load_job("job.json").command
    'assign'
    """
    check_not_input(Path(path), input_files(job))
    write_job(job, path, overwrite)


def run(job: Job | str | os.PathLike[str], progress: Callable[[Iteration], None] | None = None) -> Result:
    """Run a job, and write nothing.

    Parameters
    ----------
    job : Job, str or path
        The job, or its file.
    progress : callable, optional
        Called after each iteration with its `stage`, `iteration`, `seconds` and `residuals`.

    Returns
    -------
    Result

    Examples
    --------
    >>> wardrop.run(wardrop.job("assign", network=roads, trips=trips)).converged
    True
    """
    return execute(job if isinstance(job, Job) else load_job(job), _Forwarder(progress))


def solve(
    network: Any, zones: Any = None, *, progress: Callable[[Iteration], None] | None = None, **options: Any
) -> Result:
    """Find the two-stage equilibrium: who travels where, by the gravity model, and by which roads.

    Parameters
    ----------
    network : GeoDataFrame, DataFrame or path
        The roads: lines, or a table of links with their nodes.
    zones : GeoDataFrame, DataFrame or path, optional
        Polygons, points, or a table with node ids. They have productions and attractions, in trips per hour.
    progress : callable, optional
        Called after each iteration with its `stage`, `iteration`, `seconds` and `residuals`.
    **options
        Any option of the command, and any further input, such as `gateways`, `user_classes` or `new_roads`.

    Returns
    -------
    Result
        With the tables `links`, `zones`, `od` and `convergence`, and the `summary`. A run that stops at a limit raises
        nothing, so look at `converged`.

    Examples
    --------
    >>> result = wardrop.solve(roads, zones, gamma=0.1)
    >>> result.matrix().sum(axis=1).round().tolist()
    [300.0, 100.0]
    """
    return run(job("solve", network=network, zones=zones, **options), progress)


def assign(
    network: Any, trips: Any, zones: Any = None, *, progress: Callable[[Iteration], None] | None = None, **options: Any
) -> Result:
    """Find the user equilibrium of a given trip matrix, in which no driver has a cheaper route.

    Parameters
    ----------
    network : GeoDataFrame, DataFrame or path
        The roads: lines, or a table of links with their nodes.
    trips : DataFrame or path
        Vehicles per hour, as a long table of origin, destination and trips, or a square one labelled with zone ids.
    zones : GeoDataFrame, DataFrame or path, optional
        Polygons, points, or a table with node ids. Without them, the matrix's ids are node ids.
    progress : callable, optional
        Called after each iteration with its `stage`, `iteration`, `seconds` and `residuals`.
    **options
        Any option of the command, and any further input, such as `user_classes`, `turns`, `counts` or `new_roads`.

    Returns
    -------
    Result
        As for `solve`.

    Examples
    --------
    Both roads take 30 minutes once the narrow one has 200 of the 300 trips.

    >>> links = wardrop.assign(roads, trips).links
    >>> links.loc[links["source_direction"] == "ab", ["flow", "time"]].round().to_numpy().tolist()
    [[200.0, 30.0], [100.0, 30.0]]
    """
    return run(job("assign", network=network, trips=trips, zones=zones, **options), progress)


def check(network: Any, zones: Any = None, **options: Any) -> Result:
    """Find every problem in the inputs, without solving and without raising InputError for them.

    Parameters
    ----------
    network : GeoDataFrame, DataFrame or path
        The roads: lines, or a table of links with their nodes.
    zones : GeoDataFrame, DataFrame or path, optional
        Polygons, points, or a table with node ids.
    **options
        Any option of the command, and any further input, such as `trips`.

    Returns
    -------
    Result
        The problems are in its table `problems`, and in the summary's `errors` and `warnings`.

    Examples
    --------
    >>> wardrop.check(roads.assign(capacity=[100, -1]), zones).problems["feature_id"].tolist()
    ['2']
    """
    return run(job("check", network=network, zones=zones, **options))


def prepare(network: Any, zones: Any = None, **options: Any) -> Result:
    """Turn roads into the directed edges that a run would use, and join any zones to them.

    Parameters
    ----------
    network : GeoDataFrame, DataFrame or path
        The roads: lines, or a table of links with their nodes.
    zones : GeoDataFrame, DataFrame or path, optional
        Polygons, points, or a table with node ids.
    **options
        Any option of the command, and any further input, such as `nodes` or `new_roads`.

    Returns
    -------
    Result
        With `links`, which include any connectors, and `zones` with their nodes.

    Examples
    --------
    >>> wardrop.prepare(roads).links["source_direction"].tolist()
    ['ab', 'ba', 'ab', 'ba']
    """
    return run(job("prepare", network=network, zones=zones, **options))


def zones(network: Any, population: Any = None, **options: Any) -> Result:
    """Make zones with their population and jobs, and suggest external stations, for a study that has only roads.

    Parameters
    ----------
    network : GeoDataFrame or path
        The roads. An OpenStreetMap extract also gives its buildings, land use, rivers and railways.
    population : GeoDataFrame, DataFrame or path, optional
        Residents, and any jobs: polygons, points, a table with coordinates, or the path of a raster. Without it,
        they are estimated from the map.
    **options
        Any option of the command, such as `residents` or `zone_count`, and any further input, such as `boundary`.

    Returns
    -------
    Result
        With `zones`, the `rates` that were used, and any `suggested_gateways`.

    Examples
    --------
    >>> streets = wardrop.load_job(wardrop.example("city")).inputs["network"]
    >>> made = wardrop.zones(streets, residents=50_000, zone_count=30).zones
    >>> len(made), round(made["population"].sum())
    (30, 50000)
    """
    return run(job("zones", network=network, population=population, **options))


def distribute(network: Any = None, zones: Any = None, **options: Any) -> Result:
    """Find the gravity model's trips alone, at free-flow costs or at given ones.

    Parameters
    ----------
    network : GeoDataFrame, DataFrame or path, optional
        The roads. Leave them out to give the matrix `costs` instead.
    zones : GeoDataFrame, DataFrame or path, optional
        Polygons, points, or a table with node ids. They have productions and attractions, in trips per hour.
    **options
        Any option of the command, and any further input, such as `costs` or `totals`.

    Returns
    -------
    Result
        With `od` and `zones`.

    Examples
    --------
    >>> wardrop.distribute(roads, zones, intrazonal="exclude").matrix().round().to_numpy().tolist()
    [[0.0, 300.0], [100.0, 0.0]]
    """
    return run(job("distribute", network=network, zones=zones, **options))


def skim(network: Any, zones: Any = None, **options: Any) -> Result:
    """Find the free-flow cost, time and distance between zones. The congested ones are in an equilibrium's `od`.

    Parameters
    ----------
    network : GeoDataFrame, DataFrame or path
        The roads: lines, or a table of links with their nodes.
    zones : GeoDataFrame, DataFrame or path, optional
        Polygons, points, or a table with node ids.
    **options
        Any option of the command, and any further input, such as `turns`.

    Returns
    -------
    Result
        With `od` and `zones`.

    Examples
    --------
    >>> float(wardrop.skim(roads, zones).matrix("time").loc[1, 2])
    10.0
    """
    return run(job("skim", network=network, zones=zones, **options))


def compare(before: Result | str | os.PathLike[str], after: Result | str | os.PathLike[str]) -> Result:
    """Find what changes from one equilibrium to another, by link and by zone, and what that is worth.

    Parameters
    ----------
    before, after : Result, str or path
        Results of `solve` or `assign`, or their files.

    Returns
    -------
    Result
        With `links` and `zones`. Its summary has the `differences` in words, and the `net_benefit` in vehicle-minutes.

    Examples
    --------
    Without the wide road, each of the 300 trips takes 40 minutes in place of 30.

    >>> closed = wardrop.assign(roads, trips, close_links=[2])
    >>> round(wardrop.compare(wardrop.assign(roads, trips), closed).summary["net_benefit"])
    -3000
    """
    return run(job("compare", before=before, after=after))


def side_by_side(results: Mapping[str, Result | str | os.PathLike[str]]) -> pd.DataFrame:
    """Set the main figures of several scenarios side by side, in hours and money.

    Parameters
    ----------
    results : mapping
        Results of `solve` or `assign`, or their files, by the scenario's name. The base comes first.

    Returns
    -------
    DataFrame
        A column for each scenario. Its net benefit is against the first one with the same trips and assumptions.

    Examples
    --------
    >>> closed = wardrop.assign(roads, trips, close_links=[2])
    >>> table = wardrop.side_by_side({"Today": wardrop.assign(roads, trips), "Closed": closed})
    >>> round(table.loc["Net benefit (vehicle-hours)", "Closed"])
    -50
    """
    return table_of_scenarios({name: as_result(result) for name, result in results.items()})


def isochrones(
    result: Result | str | os.PathLike[str],
    place: Sequence[float],
    minutes: Sequence[float] = (),
    *,
    before: Result | str | os.PathLike[str] | None = None,
) -> Isochrones:
    """Find the roads that can be reached from a place within some minutes, at a result's congested travel times.

    Parameters
    ----------
    result : Result, str or path
        A result of `solve` or `assign`, or its file.
    place : pair of float
        x and y, in the CRS of the result's links. The journey starts on the nearest road.
    minutes : sequence of float
        Where each band ends. By default there are four, which reach to about twice the mean trip time.
    before : Result, str or path, optional
        An earlier scenario, to get its isochrones too.

    Returns
    -------
    Isochrones
        The GeoDataFrames `roads` and `areas`. Their column `run` is "before" or "after".

    Examples
    --------
    >>> city = wardrop.run(wardrop.example())
    >>> wardrop.isochrones(city, (500_000, 6_100_000), [5, 10]).areas["minutes"].tolist()
    [10.0, 5.0]
    """
    # It needs parts of scipy that most runs never load.
    from .run.isochrones import isochrones_of

    given = {"after": result} if before is None else {"before": before, "after": result}
    return isochrones_of({name: as_result(run, without=("od",)) for name, run in given.items()}, place, minutes)


def sweep(
    job: Job | str | os.PathLike[str],
    vary: Mapping[str, Sequence[Any]],
    output: str | os.PathLike[str] | None = None,
    *,
    processes: int | None = None,
    dask: str | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Run a job for every combination of some options' values.

    It starts new processes, so a script must call it under ``if __name__ == "__main__":``.

    Parameters
    ----------
    job : Job, str or path
        The job, or its file.
    vary : mapping
        The values to try, by the name of each option.
    output : str or path, optional
        A table to write. With one, an interrupted sweep resumes.
    processes : int, optional
        How many runs go at once.
    dask : str, optional
        The address of a Dask scheduler, whose workers then take the runs.
    overwrite : bool
        Whether a table of another sweep may be replaced.

    Returns
    -------
    DataFrame
        A row for each combination, with its headline figures.

    Examples
    --------
    >>> job = wardrop.job("assign", network=roads, trips=trips)
    >>> wardrop.sweep(job, {"demand_scale": [1, 2]}, processes=1)["mean_trip_time"].round().tolist()
    [30.0, 45.0]
    """
    return sweeping.sweep(job if isinstance(job, Job) else load_job(job), vary, output, processes, dask, overwrite)


def plot(result: Result, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Draw the map and the convergence as a picture.

    Parameters
    ----------
    result : Result
        A run or a comparison.
    path : str or path
        The file, ending in .png.
    overwrite : bool
        Whether an existing file may be replaced.

    Examples
    --------
    >>> wardrop.plot(wardrop.assign(roads, trips), "town.png")
    """
    from .io import plots

    plots.plot(result, path, overwrite)


def report(
    result: Result,
    path: str | os.PathLike[str],
    overwrite: bool = False,
    *,
    title: str = "",
    scenarios: pd.DataFrame | None = None,
) -> None:
    """Write one self-contained HTML page about a result: the answer in plain words, and a technical appendix.

    Parameters
    ----------
    result : Result
        A run or a comparison.
    path : str or path
        The file, ending in .html.
    overwrite : bool
        Whether an existing file may be replaced.
    title : str
        The page's title. By default it is the file's name.
    scenarios : DataFrame, optional
        A table from `side_by_side`, to show in the report.

    Examples
    --------
    >>> wardrop.report(wardrop.assign(roads, trips), "town.html")
    """
    from .io.report import write_report

    write_report(result, path, overwrite, title, scenarios)


def example(name: str = "city", folder: str | os.PathLike[str] = "wardrop-example") -> Path:
    """Copy a bundled example into a folder. All are synthetic.

    Parameters
    ----------
    name : str
        One of city, city-trucks, city-bus and two-towns.
    folder : str or path
        Where its layers and its job go.

    Returns
    -------
    Path
        The job file.

    Examples
    --------
    >>> wardrop.run(wardrop.example("two-towns")).summary["zones"]
    2
    """
    return copy_example(name, Path(folder))
