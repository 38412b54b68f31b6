"""One random town, written as each tool would write it. A writer returns the inputs of `assign`."""

import json
import sqlite3
from contextlib import closing
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from kit import trips

MILE, FOOT, SIZE, ZONES = 1.609344, 0.3048e-3, 4, 4
LANE_CAPACITY = {"primary": 1000, "secondary": 900, "residential": 600}


class Town(NamedTuple):
    """`streets` has a row for each street, `ways` one for each direction, and `edges` just what the solver needs."""

    nodes: gpd.GeoDataFrame
    streets: gpd.GeoDataFrame
    ways: gpd.GeoDataFrame
    edges: pd.DataFrame
    trips: pd.DataFrame


def random_town(seed):
    """Return a bent grid whose streets differ by direction. Some are one-way, and one is only for walking."""
    random = np.random.default_rng(seed)
    grid = np.array([(x, y) for y in range(SIZE) for x in range(SIZE)], float)
    corners = [0, SIZE - 1, SIZE * (SIZE - 1), SIZE * SIZE - 1]
    places = np.vstack([grid[corners] * 1.4 - 0.6, grid + random.uniform(-0.2, 0.2, grid.shape)])
    places = np.round([10, 50] + places / 100, 7)
    pairs = [(at, at + 1) for at in range(SIZE * SIZE) if (at + 1) % SIZE]
    pairs += [(at, at + SIZE) for at in range(SIZE * (SIZE - 1))]
    ends = [(zone, corner + ZONES) for zone, corner in enumerate(corners)] + list(np.add(pairs, ZONES))
    a, b = np.array([*ends, (ZONES, ZONES + SIZE + 1)]).T
    count = len(a)
    bends = np.round((places[a] + places[b]) / 2 + random.uniform(-1e-3, 1e-3, (count, 2)), 7)
    lines = shapely.linestrings(np.stack([places[a], bends, places[b]], axis=1))
    one_way = (random.random(count) < 0.5) & np.isin(a - ZONES, [SIZE + 1, SIZE + 2])
    streets = gpd.GeoDataFrame(
        {
            "id": np.arange(1, count + 1),
            "a": a + 1,
            "b": b + 1,
            "one_way": one_way,
            "cars": np.arange(count) < count - 1,
            "kind": random.choice(list(LANE_CAPACITY), count),
            **{f"speed_{side}": random.choice([30, 40, 50, 70], count) for side in ("ab", "ba")},
            **{f"lanes_{side}": random.integers(1, 4, count) for side in ("ab", "ba")},
        },
        geometry=lines,
        crs=4326,
    )
    nodes = gpd.GeoDataFrame({"id": np.arange(1, len(places) + 1)}, geometry=shapely.points(places), crs=4326)
    rows = [(start, end, random.uniform(300, 900)) for start in range(1, ZONES + 1) for end in range(1, ZONES + 1)]
    return town_of(nodes, streets, trips(*rows))


def town_of(nodes, streets, matrix):
    """Return the town that has these streets."""
    streets = streets.reset_index(drop=True)
    streets["km"] = [pyproj.Geod(ellps="WGS84").geometry_length(line) / 1000 for line in streets.geometry]
    streets["per_lane"] = streets["kind"].map(LANE_CAPACITY)
    back = streets[~streets["one_way"]]
    ways = pd.concat(
        [
            streets.assign(speed=streets["speed_ab"], lanes=streets["lanes_ab"], back=False),
            back.assign(
                a=back["b"], b=back["a"], speed=back["speed_ba"], lanes=back["lanes_ba"], back=True
            ).set_geometry(back.geometry.reverse()),
        ],
        ignore_index=True,
    )
    ways = ways.assign(capacity=ways["lanes"] * ways["per_lane"], minutes=60 * ways["km"] / ways["speed"])
    edges = pick(ways[ways["cars"]], from_node="a", to_node="b", free_flow_time="minutes", capacity="capacity")
    return Town(nodes, streets, ways, pd.DataFrame(edges.drop(columns="geometry")), matrix)


def pick(table, **columns):
    """Return a layer whose fields are the table's fields of these names, or the given values."""
    values = {name: table[value] if isinstance(value, str) else value for name, value in columns.items()}
    return gpd.GeoDataFrame(pd.DataFrame(values, index=table.index), geometry=table.geometry).reset_index(drop=True)


def either(condition, yes, no):
    return np.where(condition, yes, no)


def zone_points(town):
    return pick(town.nodes[:ZONES], zone_id="id")


def saved(frame, path, **more):
    frame.to_file(path)
    return {"network": path, **more}


def plain(town, folder):
    streets = town.streets[town.streets["cars"]]
    sides = {f"{name}_{side}": f"{name}_{side}" for name in ("speed", "lanes") for side in ("ab", "ba")}
    roads = pick(streets, road_class="kind", two_way=~streets["one_way"], **sides)
    return saved(roads.to_crs(3857), folder / "roads.gpkg", zones=zone_points(town))


def osm_tags(street):
    tags = {"highway": street.kind, "maxspeed": street.speed_ab, "lanes": street.lanes_ab}
    if street.one_way:
        return {**tags, "oneway": "yes"}
    tags.update({"lanes": street.lanes_ab + street.lanes_ba, "lanes:forward": street.lanes_ab})
    return {**tags, "maxspeed:backward": street.speed_ba, **({} if street.cars else {"motor_vehicle": "no"})}


def osm(town, folder):
    bends = [(1000 + street.id, street.geometry.coords[1]) for street in town.streets.itertuples()]
    places = [*zip(town.nodes["id"], shapely.get_coordinates(town.nodes.geometry)), *bends]
    parts = [f'<node id="{name}" lon="{x:.7f}" lat="{y:.7f}"/>' for name, (x, y) in places]
    for street in town.streets.itertuples():
        nodes = "".join(f'<nd ref="{node}"/>' for node in (street.a, 1000 + street.id, street.b))
        tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in osm_tags(street).items())
        parts.append(f'<way id="{street.id}">{nodes}{tags}</way>')
    (folder / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{"".join(parts)}</osm>')
    return {"network": folder / "map.osm", "zones": zone_points(town)}


def osmnx(town, folder):
    ways = town.ways
    tags = pd.DataFrame(map(osm_tags, ways.itertuples())).astype("string").drop(columns="oneway", errors="ignore")
    roads = pick(ways, u="a", v="b", key=0, osmid="id", oneway="one_way", reversed="back", length=ways["km"] * 1000)
    return saved(roads.join(tags), folder / "graph.gpkg")


def overture(town, folder):
    features = []
    for street in town.streets.itertuples():
        access = [{"access_type": "denied", "when": {"heading": "backward"}}] * street.one_way
        access += [{"access_type": "denied", "when": {"mode": ["motor_vehicle"]}}] * (not street.cars)
        limits = [
            {"max_speed": {"value": street.speed_ab, "unit": "km/h"}},
            {"max_speed": {"value": street.speed_ba / MILE, "unit": "mph"}, "when": {"heading": "backward"}},
        ]
        properties = {"id": f"s{street.id}", "subtype": "road", "class": street.kind, "speed_limits": limits}
        # Overture has no lanes, so its users join their own.
        properties.update(access_restrictions=access or None, lanes_ab=street.lanes_ab, lanes_ba=street.lanes_ba)
        features.append({"type": "Feature", "properties": properties, "geometry": street.geometry.__geo_interface__})
    (folder / "segments.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"network": folder / "segments.geojson", "zones": zone_points(town)}


def gmns_folder(town, folder, crs=4326, **columns):
    ways, nodes = town.ways.to_crs(crs), town.nodes.to_crs(crs)
    links = pick(ways, link_id=ways.index + 1, from_node_id="a", to_node_id="b", lanes="lanes", **columns)
    links.to_wkt(rounding_precision=-1).to_csv(folder / "link.csv", index=False)
    zones = nodes["id"].where(nodes["id"] <= ZONES)
    table = pick(nodes, node_id="id", x_coord=nodes.geometry.x, y_coord=nodes.geometry.y, zone_id=zones)
    table.drop(columns="geometry").to_csv(folder / "node.csv", index=False)
    return {"network": folder}


def gmns(town, folder):
    (folder / "config.csv").write_text("long_length,speed,crs\nfoot,mph,32632\n")
    ways = town.ways
    uses = either(ways["cars"], "auto, bike", "walk, bike")
    values = {"length": ways["km"] / FOOT, "free_speed": ways["speed"] / MILE, "capacity": "per_lane"}
    return gmns_folder(town, folder, 32632, directed=True, allowed_uses=uses, **values)


def osm2gmns(town, folder):
    ways = town.ways
    values = {"length": ways["km"] * 1000, "free_speed": "speed", "capacity": "capacity", "facility_type": "kind"}
    uses = either(ways["cars"], "auto", "walk")
    return gmns_folder(town, folder, osm_way_id="id", directed=1, dir_flag=1, allowed_uses=uses, **values)


def dtalite(town, folder):
    ways = town.ways
    values = {"length": ways["km"] / MILE, "free_speed": ways["speed"] / MILE, "capacity": "per_lane"}
    return gmns_folder(town, folder, dir_flag=1, allowed_uses=either(ways["cars"], "all", "walk"), **values)


def path4gmns(town, folder):
    values = {"VDF_fftt1": "minutes", "VDF_cap1": "capacity", "VDF_alpha1": 0.15, "VDF_beta1": 4, "capacity": 1}
    return gmns_folder(town, folder, dir_flag=1, allowed_uses=either(town.ways["cars"], "auto", "bike"), **values)


def cube(town, folder):
    ways = town.ways[town.ways["cars"]]
    roads = pick(ways, A="a", B="b", DIR=0, DISTANCE=ways["km"] / MILE, SPEED=ways["speed"] / MILE, CAPACITY="capacity")
    inputs = saved(roads, folder / "links.shp")
    (folder / "links.prj").unlink()
    return inputs


def transcad(town, folder):
    streets, sides = town.streets[town.streets["cars"]], {}
    for side, other in (("ab", "BA"), ("ba", "AB")):
        sides[f"{other}_SPEED"] = streets[f"speed_{side}"] / MILE
        sides[f"{other}CAPACITY"] = streets[f"lanes_{side}"] * streets["per_lane"]
    # Drawn the other way round, so that one-way is -1.
    roads = pick(streets, ID="id", Length=streets["km"] / MILE, Dir=-streets["one_way"].astype(int), **sides)
    return saved(roads.set_geometry(roads.reverse()), folder / "highway.shp", zones=zone_points(town))


def visum_ways(town):
    """Visum has both directions of every link, with no transport system on a closed one."""
    closed = town.ways[town.ways["one_way"]]
    ways = pd.concat([town.ways, closed.assign(a=closed["b"], b=closed["a"], back=True, speed=0, capacity=0)])
    systems = either(ways["capacity"] == 0, "", either(ways["cars"], "BIKE,CAR", "BIKE"))
    texts = {
        "LENGTH": ways["km"].map("{:.9f}km".format).to_numpy(),
        "V0PRT": ways["speed"].map("{}km/h".format).to_numpy(),
    }
    ways = ways.reset_index(drop=True)
    return pick(ways, NO="id", FROMNODENO="a", TONODENO="b", TSYSSET=systems, CAPPRT="capacity", **texts), ways["back"]


def visum_shapefile(town, folder):
    ways, back = visum_ways(town)
    reverse = ways[back].drop(columns=["geometry", "FROMNODENO", "TONODENO"]).add_prefix("R_")
    return saved(ways[~back].merge(reverse, left_on="NO", right_on="R_NO"), folder / "town_link.shp")


def visum_list(town, folder):
    table = pd.DataFrame(visum_ways(town)[0].drop(columns="geometry"))
    (folder / "links.att").write_text("$VISION\n* Table: Links\n$LINK:" + table.to_csv(sep=";", index=False))
    return {"network": folder / "links.att"}


def emme(town, folder):
    ways = town.ways
    extra = {"@speed": "speed", "@capacity": "capacity"}
    modes = either(ways["cars"], "abw", "w")
    roads = pick(ways, INODE="a", JNODE="b", LENGTH="km", MODES=modes, LANES="lanes", VDF=1, DATA1=0, **extra)
    return saved(roads, folder / "emme_links.shp")


def aequilibrae(town, folder):
    streets, path, sides = town.streets, folder / "project_database.sqlite", {}
    for side in ("ab", "ba"):
        sides[f"speed_{side}"] = f"speed_{side}"
        sides[f"capacity_{side}"] = streets[f"lanes_{side}"] * streets["per_lane"]
    values = {"direction": streets["one_way"].astype(int), "modes": either(streets["cars"], "cw", "w")}
    links = pick(streets, link_id="id", a_node="a", b_node="b", distance=streets["km"] * 1000, **values, **sides)
    links.to_file(path, layer="links", driver="SQLite")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("ALTER TABLE links ADD COLUMN name NUMERIC DEFAULT 'Elm Road'")
    pick(town.nodes, node_id="id", is_centroid=(town.nodes["id"] <= ZONES) * 1).to_file(
        path, layer="nodes", driver="SQLite"
    )
    return {"network": folder}


def tntp(town, folder):
    rows = [f"{way.a} {way.b} {way.capacity} {way.km} {way.minutes} ;" for way in town.ways.itertuples() if way.cars]
    (folder / "net.tntp").write_text(f"<NUMBER OF ZONES> {ZONES}\n<END OF METADATA>\n" + "\n".join(rows))
    return {"network": folder / "net.tntp"}


_OWN_NAMES = (plain, osm, osmnx, overture, gmns, osm2gmns, dtalite, cube, transcad, emme, aequilibrae, tntp)
WRITERS = {
    **{writer.__name__: (writer.__name__, writer) for writer in _OWN_NAMES},
    "path4gmns": ("dtalite", path4gmns),
    "visum shapefile": ("visum", visum_shapefile),
    "visum list": ("visum", visum_list),
}
