"""A cordon: the edges that enter an area, and the price of doing so."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array
from ...spec.messages.problems import InputError, counted
from ...spec.options import Options
from ..inputs.layer import Layer
from ..inputs.ruler import reproject
from ..roads.edges import Roads
from .by_options import Changed


def with_cordon(changed: Changed, cordon: Layer, roads: Roads, options: Options) -> Changed:
    """Return the scenario with the cordon's price, or with no price, with the cordon as the place of `--tolls`."""
    enters = entering(cordon, roads, changed.edges)
    where = f"the {counted(int(enters.sum()), 'edge')} that enter the cordon"
    if options.cordon_toll is None:
        sentence = f"Tolls are charged on {where}."
        return changed._replace(tolled=enters, is_cordon=True, sentences=(*changed.sentences, sentence))
    sentence = f"A price of {options.cordon_toll:g} on {where}."
    return changed._replace(cordon_price=options.cordon_toll * enters, sentences=(*changed.sentences, sentence))


def entering(cordon: Layer, roads: Roads, edges: pd.DataFrame) -> Array:
    """Mark the edges that start outside the polygons and reach them. Connectors count, or they would be a way round."""
    shapes = shapely.make_valid(reproject(cordon.shapes, cordon.crs, roads.ruler.crs))
    if not (is_area := shapely.get_dimensions(shapes) == 2).any():
        raise InputError(f"{cordon.name} has no polygon to make a cordon of.")
    lines = edges["geometry"].to_numpy()
    if shapely.is_missing(lines).all():
        raise InputError(f"A cordon needs roads with geometry, and {roads.layer.name} has none. Give --nodes.")
    area = shapely.union_all(shapes[is_area])
    starts = roads.node_points[edges["tail"].to_numpy(int)]
    shapely.prepare(area)
    marked = np.asarray(shapely.intersects(area, lines) & ~shapely.intersects_xy(area, *starts.T))
    if not marked.any():
        raise InputError(f"No open road enters {cordon.name}. Check its CRS, and that it has roads inside and outside.")
    connectors = int(edges["connector"].to_numpy(bool)[marked].sum())
    among = f", of which {connectors:,} are zones' connectors" if connectors else ""
    cordon.findings.note(f"Cordon: {counted(int(marked.sum()), 'edge')} enter {cordon.name}{among}.")
    return marked
