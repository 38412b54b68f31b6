"""The memory that a prepared job will need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..model.graph import build_graph
from ..model.network import Network
from ..spec.system import limits
from .demand.classes import ClassRow
from .inputs.layer import Layer

# In all bushes together. So few take too little memory to be worth counting exactly.
_FEW_BUSH_NODES = 1e7


def check_memory(
    network: Network, zones: Layer, layers: Mapping[str, Layer], rows: Sequence[ClassRow], is_split: bool
) -> None:
    """Refuse a job that will not fit, and note what a large one needs. A through share `is_split` into four classes."""
    options = rows[0].options
    classes = len(rows) * (4 if is_split else 1)
    nodes = _nodes_of_a_bush(network, len(zones))
    is_traced = bool(options.select_link or options.select_roads) or "zone_changes" in layers
    matrices = [*(layers.get(role) for role in ("trips", "totals_from", "observed")), *(row.matrix for row in rows)]
    needed = limits.memory_needed(
        len(zones),
        nodes,
        options.solver != "bush" or options.paths != "auto",
        classes,
        od=options.od,
        spreads=classes > 1 or network.turns is not None or options.turn_flows or is_traced,
        is_tolled=any(row.options.new_tolls != "none" for row in rows) or options.cordon_toll is not None,
        cells=sum(matrix.frame.size for matrix in matrices if matrix),
        edges=len(network.tail),
    )
    if "modes" in layers:
        needed += limits.memory_for_modes(len(zones), len(layers["modes"]), classes)
    limits.check_size(zones.name, len(zones), nodes, needed)
    if needed > 1e9:
        note = f"Solving this needs about {needed / 1e9:.1f} GB of memory."
        if not {"trips", "modes"} & set(layers) and options.model == "beckmann":
            with_newton = needed + limits.memory_for_newton(len(zones), classes)
            note += f" Under very heavy congestion it can take {with_newton / 1e9:.1f} GB."
        zones.findings.note(note)


def _nodes_of_a_bush(network: Network, zones: int) -> int:
    """Return how many nodes the solver routes over. With turn rules, those are the edges."""
    if network.turns is not None:
        return len(network.tail)
    if zones * len(network.closed) < _FEW_BUSH_NODES:
        return len(network.closed)
    # Most nodes of a street network are on dead ends or along a road, and the solver leaves those out.
    graph, _ = build_graph(network, kind=np.zeros(len(network.tail)))
    return len(graph.first_out) - 1
