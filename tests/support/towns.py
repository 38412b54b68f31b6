"""Synthetic towns as OpenStreetMap extracts, whose residents are known house by house."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from kit import ORIGIN, UTM

BLOCK = 150
TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)


class Extract:
    """Collects nodes and ways at places in metres, and writes them as XML."""

    def __init__(self):
        self._nodes, self._points, self._ways = {}, [], []

    def way(self, places, **tags):
        self._ways.append(([self._nodes.setdefault(tuple(place), len(self._nodes) + 1) for place in places], tags))

    def box(self, west, south, east, north, **tags):
        self.way([(west, south), (east, south), (east, north), (west, north), (west, south)], **tags)

    def point(self, place, **tags):
        self._points.append((place, tags))

    def write(self, path):
        def written(tags):
            return "".join(f'<tag k="{key.replace("__", ":")}" v="{value}"/>' for key, value in tags.items())

        nodes = [*((place, {}) for place in self._nodes), *self._points]
        degrees = zip(*TO_DEGREES.transform(*(np.array([place for place, _ in nodes]) + ORIGIN).T))
        lines = [
            f'<node id="{number}" lat="{lat:.7f}" lon="{lon:.7f}">{written(tags)}</node>'
            for number, ((lon, lat), (_, tags)) in enumerate(zip(degrees, nodes), 1)
        ]
        for number, (members, tags) in enumerate(self._ways, 1):
            references = "".join(f'<nd ref="{member}"/>' for member in members)
            lines.append(f'<way id="{number}">{references}{written(tags)}</way>')
        path.write_text('<?xml version="1.0"?><osm version="0.6">\n' + "\n".join(lines) + "\n</osm>")
        return path


def street_grid(blocks, kind="residential"):
    """Return an extract of square blocks, whose middle streets are main roads that run 600 m beyond them."""
    extract, stops = Extract(), [BLOCK * step for step in range(blocks + 1)]
    for line in stops:
        is_main = line == stops[blocks // 2]
        along = [-600, *stops, stops[-1] + 600] if is_main else stops
        extract.way([(line, step) for step in along], highway="primary" if is_main else kind)
        extract.way([(step, line) for step in along], highway="primary" if is_main else kind)
    return extract


class Town(NamedTuple):
    path: object
    homes: gpd.GeoDataFrame

    @property
    def residents(self):
        return self.homes["residents"].sum()

    def residents_in(self, zones):
        joined = self.homes.sjoin(zones.to_crs(UTM)[["zone_id", "geometry"]])
        return joined.groupby("zone_id")["residents"].sum().reindex(zones["zone_id"], fill_value=0).to_numpy()


def draw_town(folder, seed, deleted="none", blocks=20):
    """Write a town with flats in its centre, terraces, houses, an industrial estate and parks.

    Its households are drawn at random, and follow no rate of Wardrop's. Half the buildings can be `deleted`: singly,
    by blocks, or all those east of the middle.
    """
    random = np.random.default_rng(seed)
    extract, homes = street_grid(blocks), []
    for column, row in np.ndindex(blocks, blocks):
        west, south = BLOCK * column, BLOCK * row
        from_centre = np.hypot(column + 0.5 - blocks / 2, row + 0.5 - blocks / 2) / blocks + random.normal(0, 0.03)
        is_block_deleted = {"blocks": random.random() < 0.5, "east": column >= blocks / 2}.get(deleted, False)
        if column < 3 and row < 4:
            extract.box(west - 5, south - 5, west + BLOCK + 5, south + BLOCK + 5, landuse="industrial")
            if not is_block_deleted:
                extract.box(west + 20, south + 20, west + 120, south + 70, building="yes")
            continue
        if random.random() < 0.05:
            continue
        if from_centre < 0.18:
            spacing, width, floors, tags = 30, 22, int(random.integers(3, 7)), {"building": "apartments"}
        elif from_centre < 0.36:
            spacing, width, floors, tags = 10, 6, 2, {"building": "yes"}
        else:
            spacing, width, floors, tags = 22, 8, 2, {"building": random.choice(["house", "yes"])}
        tags = {**tags, "building__levels": floors} if floors > 2 else tags
        for offset in np.arange(25, BLOCK - 24, spacing):
            for x, y in ((offset, 14), (offset, BLOCK - 14), (14, offset), (BLOCK - 14, offset)):
                households = round(2.3 * floors) if floors > 2 else 1
                homes.append((west + x, south + y, (1 + random.poisson(1.3, households)).sum()))
                half_x, half_y = (width / 2, 5) if y in (14, BLOCK - 14) else (5, width / 2)
                if not (is_block_deleted or (deleted == "singly" and random.random() < 0.5)):
                    extract.box(west + x - half_x, south + y - half_y, west + x + half_x, south + y + half_y, **tags)
    x, y, residents = np.array(homes).T
    places = shapely.points(x + ORIGIN[0], y + ORIGIN[1])
    known = gpd.GeoDataFrame({"residents": residents}, geometry=places, crs=UTM)
    return Town(extract.write(folder / "town.osm"), known)
