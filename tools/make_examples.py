"""Writes the bundled examples in resources/examples. All are synthetic, and the city comes from a fixed seed."""

from __future__ import annotations

import itertools
import json
import re
import sys
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

# UTM 31N, in the North Sea, so that no base map makes the city look real.
CRS = "EPSG:32631"
CENTRE = np.array([500_000.0, 6_100_000.0])
SPOKES = 48
RINGS = 13
RING_ROAD = 10
RADII = np.array([0, 420, 800, 1200, 1620, 2060, 2520, 3000, 3500, 4050, 4650, 5250, 5850, 6500])
CLASSES = {
    "motorway": (90, 2, 3800),
    "primary": (50, 2, 2000),
    "secondary": (45, 1, 1100),
    "tertiary": (40, 1, 800),
    "residential": (30, 1, 500),
}
COMPASS = ("East", "North-east", "North", "North-west", "West", "South-west", "South", "South-east")
BRIDGES = ("West Ring Bridge", "Mill Bridge", "Old Bridge", "Harbour Bridge", "East Ring Bridge")


def river() -> shapely.LineString:
    x = np.linspace(-9000, 9000, 120)
    return shapely.LineString(np.column_stack([x, -640 + 0.16 * x + 480 * np.sin(x / 1500 + 3.3)]))


def junction(ring: float, spoke: float) -> np.ndarray:
    """Return a place on a distorted polar grid."""
    angle = 2 * np.pi * spoke / SPOKES + 0.05 * np.sin(ring / 2.2) + 0.12
    radius = np.interp(ring, np.arange(RINGS + 1), RADII) * (
        1 + 0.07 * np.sin(3 * angle + 1) + 0.04 * np.cos(5 * angle)
    )
    return radius * np.array([1.15 * np.cos(angle), 0.9 * np.sin(angle)])


def stride(ring: int) -> int:
    return 6 if ring < 2 else 3 if ring < 4 else 1


def streets(random: np.random.Generator) -> list[dict[str, Any]]:
    """Return radial and circular streets, thinning out towards the edge of town."""
    places = {(0, spoke): np.zeros(2) for spoke in range(SPOKES)}
    for ring in range(1, RINGS + 1):
        for spoke in range(SPOKES):
            wobble = 15 if ring == RING_ROAD else 35 if spoke % 6 == 0 or ring in (3, 6) else 85
            places[ring, spoke] = junction(ring, spoke) + random.normal(0, wobble, 2)
    found = []
    for (ring, spoke), start in places.items():
        if spoke % stride(ring):
            continue
        if ring < RINGS and (spoke % 3 == 0 or ring not in (RING_ROAD - 1, RING_ROAD)):
            kind = "primary" if spoke % 6 == 0 else "tertiary" if spoke % 3 == 0 else "residential"
            name = f"{COMPASS[spoke // 6]} Avenue" if kind == "primary" else None
            found.append((kind, name, ring + 0.5, start, places[ring + 1, spoke], junction(ring + 0.5, spoke)))
        if 0 < ring < RINGS:
            kind, name = {
                RING_ROAD: ("motorway", "Ring Road"),
                3: ("secondary", "Inner Ring"),
                6: ("secondary", "Park Ring"),
            }.get(ring, ("residential", None))
            found.append(
                (
                    kind,
                    name,
                    ring,
                    start,
                    places[ring, (spoke + stride(ring)) % SPOKES],
                    junction(ring, spoke + stride(ring) / 2),
                )
            )
    roads = []
    for kind, name, ring, start, end, middle in found:
        if kind == "residential" and random.random() < (0.42 if ring > RING_ROAD else 0.1):
            continue
        bend = 0.3 * middle + 0.35 * (start + end) + random.normal(0, 14, 2) if ring % 1 or ring > 3 else middle
        along = np.linspace(0, 1, 5)[:, None]
        curve = (1 - along) ** 2 * start + 2 * along * (1 - along) * (2 * bend - (start + end) / 2) + along**2 * end
        roads.append(
            {"name": name, "highway": kind, "centre": int(ring < 3), "geometry": shapely.LineString(np.round(curve))}
        )
    return roads


def city_roads(random: np.random.Generator) -> gpd.GeoDataFrame:
    roads = gpd.GeoDataFrame(streets(random))
    crossing = roads[roads.intersects(river())]
    across = shapely.get_x(shapely.centroid(crossing.intersection(river()).to_numpy()))
    big = (crossing["highway"] != "residential").to_numpy() & (crossing["highway"] != "tertiary").to_numpy()
    ring = (crossing["highway"] == "motorway").to_numpy()
    bridges = [
        crossing.index[np.argmin(np.abs(across - x) + 1e6 * ~(ring if abs(x) > 4000 else big & ~ring))]
        for x in (-5500, -2900, 0, 2900, 5500)
    ]
    roads.loc[bridges, "name"] = BRIDGES
    roads.loc[bridges[1:4], "highway"] = "primary"
    roads = roads.drop(crossing.index.difference(bridges))

    ends = np.unique(shapely.get_coordinates(roads.boundary), axis=0, return_inverse=True)[1].reshape(-1, 2)
    part = connected_components(coo_matrix((np.ones(len(ends)), ends.T), (ends.max() + 1,) * 2), directed=False)[1]
    roads = roads[part[ends[:, 0]] == np.bincount(part).argmax()].reset_index(drop=True)
    roads[["speed", "lanes_each_way", "capacity"]] = [CLASSES[kind] for kind in roads["highway"]]
    roads.insert(0, "link_id", roads.index + 1)
    return roads.assign(toll=0.5 * roads["centre"]).drop(columns="lanes_each_way")


def city_zones(random: np.random.Generator) -> gpd.GeoDataFrame:
    """Return districts that keep to one bank. Homes lie all over town, and jobs mostly in the centre."""
    outline = shapely.Polygon([junction(RINGS, spoke) * 1.03 for spoke in range(SPOKES)]).buffer(150).simplify(40)
    shapes = []
    for bank in shapely.get_parts(outline.difference(river().buffer(110))):
        ring = random.uniform(0, RINGS, 6000)
        spoke = random.uniform(0, SPOKES, 6000)
        sample = np.array([junction(*place) for place in zip(ring, spoke)])
        sample = sample[shapely.contains_xy(bank, *sample.T)]
        seeds = sample[: round(40 * len(sample) / 5800)]
        for _ in range(15):
            nearest = np.linalg.norm(sample[:, None] - seeds, axis=2).argmin(axis=1)
            seeds = np.array([sample[nearest == index].mean(axis=0) for index in range(len(seeds))])
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.MultiPoint(seeds), extend_to=outline))
        shapes += [max(shapely.get_parts(cell.intersection(bank)), key=shapely.area) for cell in cells]
    zones = gpd.GeoDataFrame(
        geometry=shapely.set_precision(
            sorted(shapes, key=lambda shape: shape.centroid.distance(shapely.Point(0, 0))), 1
        )
    )
    distance = zones.centroid.distance(shapely.Point(0, 0)).to_numpy()
    homes = (0.55 + np.exp(-(((distance - 3500) / 2200) ** 2))) * random.lognormal(0, 0.2, len(zones))
    jobs = (0.35 + 2.4 * np.exp(-distance / 1700)) * random.lognormal(0, 0.3, len(zones))
    productions, attractions = (np.round(35_000 * share / share.sum(), -1).astype(int) for share in (homes, jobs))
    attractions[0] += productions.sum() - attractions.sum()
    return zones.assign(zone_id=zones.index + 1, productions=productions, attractions=attractions)


def two_towns() -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Return the paper's example: a short and a long road each way, and a loop in each town."""
    west = np.array([-500.0, 0])
    east = np.array([500.0, 0])
    turn = np.linspace(0, 1, 25)
    short = shapely.LineString([west, east])
    long = shapely.LineString(np.round(np.column_stack([1000 * turn - 500, 600 * np.sin(np.pi * turn)])))
    circle = np.round(250 * np.column_stack([1 - np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)]))
    rows = [
        ("short", 1, 2, 1, 1999, short), ("long", 1, 2, 2, 4000, long),
        ("short", 2, 1, 1, 1999, short.reverse()), ("long", 2, 1, 2, 4000, long.reverse()),
        ("loop", 1, 1, 2, 4000, shapely.LineString(west - circle)),
        ("loop", 2, 2, 2, 4000, shapely.LineString(east + circle)),
    ]  # fmt: skip
    roads = gpd.GeoDataFrame(rows, columns=["name", "from_node", "to_node", "free_flow_time", "capacity", "geometry"])
    zones = gpd.GeoDataFrame(
        {"zone_id": [1, 2], "node_id": [1, 2], "productions": 4000, "attractions": 4000},
        geometry=shapely.points([west, east]),
    )
    return roads.assign(link_id=roads.index + 1), zones


def write(folder: Path, name: str, roads: gpd.GeoDataFrame, zones: gpd.GeoDataFrame, options: dict[str, Any]) -> None:
    inputs = {}
    for role, part, layer in (("network", "roads", roads), ("zones", "zones", zones)):
        inputs[role] = f"{name}_{part}.geojson"
        placed = layer.set_geometry(layer.translate(*CENTRE), crs=CRS)
        placed.to_file(
            folder / inputs[role],
            COORDINATE_PRECISION=0,
            DESCRIPTION="Synthetic data, made for Wardrop. Not a real place.",
        )
    job = {
        "format_version": 2,
        "command": "solve",
        "inputs": inputs,
        "options": options,
        "output": f"{name}_result.gpkg",
    }
    (folder / f"{name}.json").write_text(json.dumps(job, indent=2) + "\n")


def left_turns_onto(roads: gpd.GeoDataFrame, bridge: str) -> list[list[Any]]:
    """Return a ban on each left turn onto a bridge."""

    def arriving(road: Any, side: str) -> np.ndarray:
        return shapely.get_coordinates(road.geometry)[:: 1 if side == "ab" else -1][-2:]

    (span,) = roads[roads["name"] == bridge].itertuples()
    rows = []
    for onto, back in (("ab", "ba"), ("ba", "ab")):
        ahead, place = arriving(span, back)
        for road, side in itertools.product(roads.itertuples(), ("ab", "ba")):
            start, end = arriving(road, side)
            angle = np.angle(complex(*(ahead - place)) / complex(*(end - start)), deg=True)
            if (end == place).all() and 45 < angle < 135:
                point = shapely.Point(place + CENTRE).wkt
                rows.append([f"{road.link_id}:{side}", f"{span.link_id}:{onto}", True, point])
    return rows


def write_trucks(folder: Path, roads: gpd.GeoDataFrame) -> None:
    """Write the city's second job. Trucks go further than cars, and pay for each kilometre."""
    job = json.loads((folder / "city.json").read_text())
    bans = [row for bridge in BRIDGES[1:4] for row in left_turns_onto(roads, bridge)]
    job["inputs"]["user_classes"] = {
        "columns": ["name", "share", "pce", "gamma", "distance_factor"],
        "rows": [["cars", 0.92, 1, None, None], ["trucks", 0.08, 2.5, 0.04, 0.8]],
    }
    job["inputs"]["turns"] = {"columns": ["from_road", "to_road", "banned", "wkt"], "rows": bans, "crs": CRS}
    text = json.dumps({**job, "output": "city_trucks_result.gpkg"}, indent=2)
    rows_on_one_line = re.sub(r"\[\s+([^\[\]]+?)\s+\]", lambda row: f"[{' '.join(row[1].split())}]", text)
    (folder / "city_trucks.json").write_text(rows_on_one_line + "\n")


def write_bus(folder: Path, roads: gpd.GeoDataFrame) -> None:
    """Write the city's third job and its feed. A bus runs each way along every avenue, every 12 minutes at 20 km/h."""
    avenues = roads[roads["name"].str.contains("Avenue", na=False)]
    tables: dict[str, list[Any]] = {
        "agency": ["agency_name,agency_url,agency_timezone", "Synthetic City Buses,https://example.org,Etc/UTC"],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "weekdays,1,1,1,1,1,0,0,20260101,20991231",
        ],
        "routes": ["route_id,route_long_name,route_type"],
        "stops": ["stop_id,stop_name,stop_lon,stop_lat"],
        "trips": ["route_id,service_id,trip_id,direction_id"],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"],
        "frequencies": ["trip_id,start_time,end_time,headway_secs"],
    }
    for route, (name, parts) in enumerate(avenues.groupby("name"), 1):
        line = max(shapely.get_parts(shapely.line_merge(parts.union_all())), key=shapely.length)
        along = np.linspace(0, line.length, round(line.length / 500) + 1)
        places = gpd.GeoSeries(shapely.line_interpolate_point(line, along), crs=roads.crs)
        places = places.translate(*CENTRE).set_crs(CRS, allow_override=True).to_crs(4326)
        stops = [f"{route}-{number}" for number in range(len(places))]
        tables["routes"].append(f"{route},{name},3")
        tables["stops"] += [f"{stop},{name} {stop},{at.x:.6f},{at.y:.6f}" for stop, at in zip(stops, places)]
        for direction in (0, 1):
            trip = f"{route}{'ab'[direction]}"
            tables["trips"].append(f"{route},weekdays,{trip},{direction}")
            tables["frequencies"].append(f"{trip},06:00:00,20:00:00,720")
            for order, (stop, metres) in enumerate(zip(stops[:: 1 - 2 * direction], along)):
                time = "06:{:02}:{:02}".format(*divmod(round(metres * 3.6 / 20), 60))
                tables["stop_times"].append(f"{trip},{time},{time},{stop},{order}")
    (folder / "city_bus").mkdir(exist_ok=True)
    for name, lines in tables.items():
        (folder / "city_bus" / f"{name}.txt").write_text("\n".join(lines) + "\n")

    job = json.loads((folder / "city.json").read_text())
    job["inputs"]["modes"] = {"columns": ["name", "gtfs", "share"], "rows": [["bus", "city_bus", 0.2]]}
    job["options"]["keep_cars"] = True
    (folder / "city_bus.json").write_text(json.dumps({**job, "output": "city_bus_result.gpkg"}, indent=2) + "\n")


def main(folder: Path) -> None:
    random = np.random.default_rng(1952)
    roads = city_roads(random)
    # The tutorial's figures are those with three connectors for each zone.
    write(folder, "city", roads, city_zones(random), {"connectors": 3})
    write_trucks(folder, roads)
    write_bus(folder, roads)
    write(folder, "two_towns", *two_towns(), {"model": "stable-dynamics", "intrazonal": "loop", "gap": 1e-9})


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1] / "resources" / "examples")
