"""Random small studies that combine classes, turns, gateways, existing tolls, proposed tolls and changes.

Some are clipped to a boundary, and some have a choice of mode.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from kit import layer

import wardrop

# Junctions are numbered from 1 on a grid of 3 by 3, whose outer ring is open to all. Zone and gateway nodes hang on it.
RING = [1, 2, 3, 6, 9, 8, 7, 4]
SPOKES = [(5, 2), (5, 4), (5, 6), (5, 8)]
ZONES = {11: 1, 12: 3, 13: 9, 14: 7, 15: 5}
GATEWAYS = {21: 2, 22: 8, 23: 4}
# The ids of a road that is too slow for anyone, and of the only way out of zone 11.
EMPTY_ROAD, EXIT = 900, 911
BOUNDARY = layer([shapely.box(-500, -500, 2500, 2500)])
CENTRE = layer([shapely.box(700, 700, 1300, 1300)])
OF_MODES = ("modes", "mode_sensitivity", "occupancy", "keep_cars")


@dataclass(frozen=True)
class Study:
    """A base, and a scheme in two parts: its `changes` to roads, and its proposed `tolls`."""

    roads: pd.DataFrame
    zones: pd.DataFrame
    matrix: pd.DataFrame | None
    options: dict
    changes: dict
    tolls: dict

    def run(self, **more):
        options = {"gap": 1e-11, "threads": 1, **self.options, **more}
        if self.matrix is None:
            result = wardrop.solve(self.roads, self.zones, **options)
        else:
            result = wardrop.assign(self.roads, self.matrix, self.zones[["zone_id", "node_id"]], **options)
        assert result.converged
        return result

    def run_scheme(self, **more):
        return self.run(**{**self.changes, **self.tolls, **more})

    def with_options(self, **options):
        return replace(self, options={**self.options, **options})

    def without_modes(self):
        options = {name: value for name, value in self.options.items() if name not in OF_MODES}
        return replace(self, options=options, changes={**self.changes, "mode_changes": None})

    def with_nothing_to_calibrate(self):
        """Return the study with constants in place of any shares, and with its trips as people."""
        modes = [{**mode, "share": None, "constant": 5} for mode in self.options.get("modes", ())]
        return self.with_options(modes=modes, keep_cars=False) if modes else self

    @property
    def streets(self):
        """The ids of the roads between junctions."""
        return self.roads["link_id"][self.roads["link_id"] < EMPTY_ROAD].tolist()

    def shuffled(self, random):
        """Return the same study with the rows of every table in another order."""

        def shuffle(table):
            return table.iloc[random.permutation(len(table))].reset_index(drop=True)

        tables = {name: shuffle(value) for name, value in self.options.items() if isinstance(value, pd.DataFrame)}
        matrix = None if self.matrix is None else shuffle(self.matrix)
        return replace(self.with_options(**tables), roads=shuffle(self.roads), zones=shuffle(self.zones), matrix=matrix)


def draw_study(seed):
    random = np.random.default_rng(seed)
    roads, ids = _roads(random), list(ZONES)
    totals = random.uniform(60, 200, (2, len(ids)))
    zones = pd.DataFrame({"zone_id": ids, "node_id": ids, "productions": totals[0], "attractions": totals[1]})
    options = {
        "intrazonal": str(random.choice(["nearest", "nearest", "exclude"])),
        "distance_factor": float(random.choice([0, 0, 0.4])),
        "toll_factor": float(random.choice([0, 1.5])),
        "value_of_time": random.choice([None, 20.0]),
    }
    matrix = None
    if random.random() < 0.4:
        pairs = [(origin, destination, random.uniform(0, 50)) for origin in ids for destination in ids]
        matrix = pd.DataFrame(pairs, columns=["origin", "destination", "trips"])
    elif random.random() < 0.5:
        options.update(_gateways(random))
    if random.random() < 0.5:
        options["user_classes"] = _classes(random, options)
    if random.random() < 0.4:
        options["turns"] = _turns(random, roads)
    changes, tolls = _changes(random, roads), _tolls(random, roads)
    if random.random() < 0.3:
        roads = _with_banned_paths(random, roads)
    if "user_classes" in options and random.random() < 0.5:
        # One spoke out of the centre is then for trucks alone.
        is_reserved = (roads["from_node"] == 5) & (roads["to_node"] == random.choice([4, 6, 8]))
        roads = roads.assign(modes=np.where(is_reserved, "truck", "car,truck"))
        classes = options["user_classes"]
        options["user_classes"] = classes.assign(mode=np.where(classes["name"] == "trucks", "truck", None))
    if random.random() < 0.3:
        # A road out of junction 1 is cut at the boundary, and one beyond it is left out.
        options["boundary"] = BOUNDARY
        roads = _with_roads_outside(roads)
    if random.random() < 0.35:
        options.update(_modes(random))
        if (classes := options.get("user_classes")) is not None:
            allowed = classes["name"].map({"cars": "all", "vans": "bike", "trucks": "none"})
            options["user_classes"] = classes.assign(other_modes=allowed)
        if random.random() < 0.5:
            changes["mode_changes"] = pd.DataFrame({"mode": ["bus"], "time_factor": 0.9, "minutes": -1})
    return Study(roads, zones, matrix, options, changes, tolls)


def _modes(random):
    """Return a bus that serves most pairs, and a bicycle. Their constants are given, or come from shares."""
    pairs = [(start, end, random.uniform(8, 25)) for start in ZONES for end in ZONES if random.random() < 0.8]
    times = pd.DataFrame(pairs, columns=["origin", "destination", "cost"])
    taste = {"share": 0.12} if random.random() < 0.5 else {"constant": 5}
    modes = [{"name": "bus", "costs": times, **taste}, {"name": "bike", "speed": 10, **taste}]
    occupancy = float(random.choice([1, 1.3]))
    return {"modes": modes, "mode_sensitivity": 0.3, "occupancy": occupancy, "keep_cars": bool(random.random() < 0.3)}


def _with_roads_outside(roads):
    places = {1: _place(1), 31: (-2000, 0), 32: (-3000, 0)}
    ends = [(1, 31), (31, 1), (31, 32), (32, 31)]
    outside = roads[roads["link_id"] == EMPTY_ROAD].iloc[[0] * len(ends)].reset_index(drop=True)
    outside[["from_node", "to_node"]] = ends
    outside["link_id"] = range(990, 990 + len(ends))
    outside["geometry"] = layer([[places[start], places[end]] for start, end in ends]).geometry
    if "id" in roads:
        outside["id"] = outside["link_id"]
    return pd.concat([roads, outside], ignore_index=True)


def _place(node):
    if node < 10:
        return np.array([(node - 1) % 3, (node - 1) // 3]) * 1000.0
    return _place({**ZONES, **GATEWAYS}[node]) + np.array([90, 60])


def _roads(random):
    """Return one-way links. Times are whole numbers, so that many routes are equally good."""
    streets = [*zip(RING, np.roll(RING, -1).tolist()), *SPOKES]
    streets += [(end, start) for start, end in streets]
    access = [(node, junction) for node, junction in {**ZONES, **GATEWAYS}.items()]
    ends = [*streets, (1, 5), *access, *((junction, node) for node, junction in access)]
    count, others = len(streets), 2 * len(access)
    is_spoke = np.array([5 in pair for pair in streets])
    return layer(
        [[_place(start), _place(end)] for start, end in ends],
        link_id=[*range(1, count + 1), EMPTY_ROAD, *range(EXIT, EXIT + others)],
        from_node=[start for start, _ in ends],
        to_node=[end for _, end in ends],
        free_flow_time=[*random.integers(2, 6, count), 5000, *[1] * others],
        capacity=[*random.uniform(50, 130, count), 100, *[400] * others],
        length_km=[*random.uniform(1, 3, count), 1, *[0.1] * others],
        b=0.5,
        power=float(random.choice([1, 2, 4])),
        toll=[*random.choice([0, 0, 0, 1, 2.5], count), *[0] * (others + 1)],
        # The spokes to junction 2 and from it stay open, so trucks reach the centre.
        no_trucks=[
            *(is_spoke & [2 not in pair for pair in streets] & (random.random(count) < 0.5)),
            *[False] * (others + 1),
        ],
    )


def _gateways(random):
    flows = random.uniform(30, 80, (2, len(GATEWAYS)))
    ids = list(GATEWAYS)
    table = pd.DataFrame({"zone_id": ids, "node_id": ids, "inflow": flows[0], "outflow": flows[1]})
    return {"gateways": table, **({"through_share": 0.2} if random.random() < 0.4 else {})}


def _classes(random, options):
    table = pd.DataFrame({"name": ["cars", "vans", "trucks"], "share": [0.6, 0.25, 0.1], "gamma": [0.1, 0.2, 0.05]})
    table["pce"] = [1, 1, random.choice([1, 2.5])]
    table["barred"] = [None, None, "no_trucks"]
    if options["value_of_time"]:
        table["value_of_time"] = random.choice([10.0, 20, 60], 3)
    if options["toll_factor"]:
        table["toll_factor"] = random.choice([0.5, 1.5, 3], 3)
    return table.iloc[[0, 2]] if random.random() < 0.5 else table


def _turns(random, roads):
    """Return penalties at any junction, and bans between spokes, which the ring gets round."""
    streets = roads[roads["link_id"] < EMPTY_ROAD][["from_node", "to_node"]]
    turns = streets.rename(columns={"to_node": "via_node"}).merge(streets.rename(columns={"from_node": "via_node"}))
    turns = turns[turns["from_node"] != turns["to_node"]].sample(12, random_state=random)
    banned = (turns["via_node"] == 5) & (random.random(len(turns)) < 0.7)
    return turns.assign(banned=banned, penalty=random.choice([0.5, 1, 2], len(turns)) * ~banned)


def _with_banned_paths(random, roads):
    """Ban some ways from the ring through the centre, as Overture lists them. The ring gets round those too."""
    streets = roads[roads["link_id"] < EMPTY_ROAD].set_index(["from_node", "to_node"])["link_id"]
    rules = {}
    for _ in range(3):
        entrance, way_out = random.choice([2, 4, 6, 8], 2, replace=False)
        steps = [{"segment_id": int(streets[ends])} for ends in ((entrance, 5), (5, way_out))]
        rules.setdefault(streets[RING[RING.index(entrance) - 1], entrance], []).append({"sequence": steps})
    return roads.assign(id=roads["link_id"], prohibited_transitions=roads["link_id"].map(rules))


def _changes(random, roads):
    streets = roads[roads["link_id"] < EMPTY_ROAD]
    closable = streets["link_id"][(streets["from_node"] == 5) & (streets["to_node"] != 2)]
    wider, slower = random.choice(streets["link_id"], 2, replace=False).tolist()
    kinds = {
        "close_links": [int(random.choice(closable))],
        "link_capacity": {wider: float(random.uniform(30, 250))},
        "road_changes": pd.DataFrame({"road": [slower], "speed": [random.uniform(15, 60)]}),
        "new_roads": layer([[_place(3), (1500, 1400), _place(8)]], speed=70, capacity=80),
    }
    return {name: change for name, change in kinds.items() if random.random() < 0.4}


def _tolls(random, roads):
    some = random.choice(roads["link_id"][roads["link_id"] < EMPTY_ROAD], 3, replace=False).tolist()
    kinds = [
        {},
        {"link_toll": {road: float(random.uniform(0.2, 2)) for road in some}},
        {"cordon": CENTRE, "cordon_toll": float(random.uniform(0.2, 2))},
        {"tolls": "marginal"},
        {"tolls": "fixed", "toll_links": some, "toll_scale": 0.5},
    ]
    return kinds[random.integers(len(kinds))]
