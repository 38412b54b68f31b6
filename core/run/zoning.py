"""The zones command: a zone layer and gateways for a study that has only its roads."""

from __future__ import annotations

import numpy as np

from ..io.land_use import read_land_use
from ..io.result import Result
from ..prepare.inputs.layer import Layer
from ..prepare.land_use.rates import Rates
from ..prepare.land_use.zoning import as_drawn, make_zones
from ..spec.job import Job
from ..spec.messages.problems import Findings, InputError
from .listener import Listener
from .reporting.prepared import gateway_table, study_figures
from .reporting.tables import with_shapes
from .setup.inputs import read_inputs, study_of

_LAND_USE = ("population", "jobs", "rates")


def zones_of(job: Job, listener: Listener, findings: Findings) -> Result:
    """Return the tables `zones` and `rates`, with any `suggested_gateways` and `boundary`. Raises InputError."""
    listener.status("Reading the inputs")
    options = job.options
    sources = read_inputs(job, findings)
    layers = {role: Layer(sources.pop(role), role, findings, options.decimal) for role in _LAND_USE if role in sources}
    rates = Rates(layers.get("rates"))
    listener.status("Preparing the network")
    study = study_of(job, sources, findings)
    roads = study.roads
    if not roads.ruler.known or np.isnan(roads.node_points).all():
        raise InputError(
            f"Zones can be made only for roads with a geometry and a CRS, and {roads.layer.name} lacks one."
        )

    listener.status("Making the zones")
    extract = read_land_use(job.inputs["network"])
    zones, population_outside, jobs_outside = make_zones(roads, study.boundary, extract, layers, rates, options)
    tables = {"zones": zones}
    if len(gateways := gateway_table(study, rates)):
        tables["suggested_gateways"] = gateways
    if study.boundary is not None:
        outline = as_drawn(np.array([study.boundary]), roads)
        tables["boundary"] = with_shapes({"name": ["boundary"]}, outline, roads.ruler.crs)
    tables["rates"] = rates.table()
    summary = {
        **study_figures(study),
        "zones": len(zones),
        "population": float(zones["population"].sum()),
        "jobs": float(zones["jobs"].sum()),
        "population_outside": population_outside,
        "jobs_outside": jobs_outside,
        "suggested_gateways": len(gateways),
    }
    return Result(tables, summary)
