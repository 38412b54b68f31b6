"""Bans on a path along several roads: Overture's prohibited transitions, and OpenStreetMap's via ways."""

import itertools
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
from kit import layer, points, refusal, said, trips

import wardrop
from wardrop.core.io.parquet import read_parquet


def transition(*segments, connectors=(), heading=None, final_heading=None, **when):
    steps = [
        {"segment_id": segment, "connector_id": connector}
        for segment, connector in itertools.zip_longest(segments, connectors)
    ]
    return {"sequence": steps, "final_heading": final_heading, "when": {"heading": heading, **when}}


def random_grid(seed):
    """Return one-way links on a grid of 3 by 3 nodes, and banned paths of two to four of them that often overlap."""
    random = np.random.default_rng(seed)
    ends = [(a, b) for a in range(9) for b in range(9) if abs(a % 3 - b % 3) + abs(a // 3 - b // 3) == 1]
    ends += [pair for zone, node in enumerate((0, 2, 6, 8), 10) for pair in ((zone, node), (node, zone))]
    following = [[at for at, (tail, head) in enumerate(ends) if tail == b and head != a and b < 9] for a, b in ends]
    banned = set()
    for _ in range(7):
        path = [int(random.integers(24))]
        for _ in range(random.choice([1, 2, 2, 2, 3, 3])):
            path.append(int(random.choice([edge for edge in following[path[-1]] if edge < 24])))
        banned.add(tuple(path))
    roads = pd.DataFrame(ends, columns=["from_node", "to_node"]).assign(
        id=range(len(ends)),
        free_flow_time=random.integers(1, 4, len(ends)),
        capacity=random.uniform(40, 120, len(ends)),
        prohibited_transitions=[[transition(*p[1:]) for p in banned if p[0] == at] for at in range(len(ends))],
    )
    return roads, following, banned


def cheapest_by_search(roads, cost, following, banned, origin):
    """Return the least cost to each node, by relaxing every route's last three links until nothing improves."""
    best = {(edge,): cost[edge] for edge in np.flatnonzero(roads["from_node"] == origin).tolist()}
    waiting = list(best)
    while waiting:
        last = waiting.pop()
        for edge in following[last[-1]]:
            route = (*last, edge)
            is_allowed = not any(route[start:] in banned for start in range(len(route)))
            if is_allowed and best[last] + cost[edge] < best.get(route[-3:], np.inf):
                best[route[-3:]] = best[last] + cost[edge]
                waiting.append(route[-3:])
    return pd.Series(list(best.values())).groupby([roads["to_node"][route[-1]] for route in best]).min()


@pytest.mark.parametrize("seed", range(12))
def test_the_equilibrium_is_that_of_the_allowed_routes(seed):
    roads, following, banned = random_grid(seed)
    pairs = list(itertools.permutations(range(10, 14), 2))
    classes = [{"name": "cars"}, {"name": "trucks", "share": 0.1, "pce": 2}] if seed % 2 else None
    result = wardrop.assign(roads, trips(*((*pair, 40) for pair in pairs)), user_classes=classes, gap=1e-11)
    assert result.converged

    cost = result.links["cost"].to_numpy()
    least = [cheapest_by_search(roads, cost, following, banned, origin)[destination] for origin, destination in pairs]
    assert [result.matrix("cost").loc[pair] for pair in pairs] == pytest.approx(least, rel=1e-8)
    vehicles = 44 if classes else 40
    assert result.links["flow"] @ cost == pytest.approx(vehicles * sum(least), rel=1e-8)
    entering = result.tables["turns"].groupby("to_edge")["flow"].sum().reindex(range(1, 25), fill_value=0)
    assert entering.to_numpy() == pytest.approx(result.links["flow"][:24], abs=1e-7)


def test_a_zone_that_only_a_banned_path_reaches_is_cut_off():
    roads = pd.DataFrame({"id": [1, 2, 3], "from_node": [1, 3, 4], "to_node": [3, 4, 2], "time": 1, "capacity": 9})
    roads["prohibited_transitions"] = [[transition(2, 3)], None, None]
    assert "The cause is the turn rules" in refusal(wardrop.assign, roads, trips((1, 2, 5)))
    assert wardrop.assign(roads, trips((3, 2, 5))).summary["total_travel_time"] > 0


def crescent(*rules):
    """Return a main road, with a crescent that leaves it at connector a and comes back at connector b."""
    lines = [[(0, 0), (1000, 0), (2000, 0), (3000, 0)], [(1000, 0), (1500, 500), (2000, 0)], [(1500, 500), (1500, 900)]]
    connectors = [{"a": 1 / 3, "b": 2 / 3}, {"a": 0, "c": 0.5, "b": 1}, {"c": 0}]
    return layer(
        lines,
        id=["main", "crescent", "lane"],
        subtype="road",
        connectors=[[{"connector_id": name, "at": at} for name, at in each.items()] for each in connectors],
        prohibited_transitions=[list(rules), None, None],
        **{"class": "secondary"},
    )


@pytest.mark.parametrize(
    ("rule", "kilometres", "words"),
    [
        (transition("crescent", connectors="a", heading="forward", final_heading="forward"), 1, "1 prohibited"),
        (transition("crescent", connectors="a", heading="backward", final_heading="forward"), 0, "1 prohibited"),
        (transition("crescent", connectors="b", heading="forward", final_heading="backward"), 0, "1 prohibited"),
        (transition("crescent", "lane", connectors="ac", heading="forward"), 1, "1 prohibited"),
        (transition("crescent", connectors="a", mode=["bicycle"]), 0, ""),
        (transition("crescent", connectors="a", mode=["hgv"]), 0, "for some vehicles"),
        (transition("crescent", connectors="a", during="Mo-Fr 07:00-09:00"), 0, "only at some times"),
        (transition("elsewhere", connectors="a"), 0, "Without effect"),
        ({"final_heading": "forward"}, 0, "does not name the segments"),
    ],
)
def test_a_transition_holds_at_its_connector_and_in_its_heading(rule, kilometres, words):
    zones = points([(0, 0), (1500, 900)])
    ruled, free = (wardrop.skim(crescent(*rules), zones) for rules in ([rule], []))
    added = ruled.matrix("distance").loc[1, 2] - free.matrix("distance").loc[1, 2]
    assert added == pytest.approx(kilometres, abs=1e-3)
    assert words in said(ruled)


def test_connectors_among_the_segments_and_rules_as_json_text(tmp_path):
    roads = crescent(transition("crescent", connectors="a")).assign(type="segment")
    for field in ("connectors", "prohibited_transitions"):
        roads[field] = roads[field].map(json.dumps, na_action="ignore")
    connectors = layer([shapely.Point(1000, 0)], id="a", type="connector")
    pd.concat([connectors, roads], ignore_index=True).to_file(tmp_path / "theme.gpkg")
    result = wardrop.skim(tmp_path / "theme.gpkg", points([(0, 0), (1500, 900)]))
    assert result.matrix("distance").loc[1, 2] == pytest.approx(2.4 + 0.5**0.5, abs=2e-3)


def test_no_prohibited_transition_of_boulder_carries_flow(data):
    path = data / "real" / "boulder" / "boulder.parquet"
    theme = read_parquet(path).frame.set_index("id")
    rules = [(start, rule) for start, listed in theme["prohibited_transitions"].dropna().items() for rule in listed]
    grid = np.meshgrid(np.linspace(-105.292, -105.242, 11), np.linspace(39.998, 40.027, 9))
    rows = [[zone, f"POINT ({x} {y})", 150, 150] for zone, (x, y) in enumerate(zip(*map(np.ravel, grid)), 1)]
    zones = {"columns": ["zone_id", "wkt", "productions", "attractions"], "rows": rows, "crs": "EPSG:4326"}
    sides = {"forward": "ab", "backward": "ba"}

    def broken(**options):
        """Count the bans of one step whose turn has flow. The junction is the file's own point for the connector."""
        result = wardrop.solve(path, zones, turn_flows=True, **options)
        edges = result.links.set_index("edge_id")
        before, after = (edges.loc[result.tables["turns"][end]].reset_index() for end in ("from_edge", "to_edge"))
        junctions = shapely.get_point(before.geometry.to_numpy(), -1)
        count = 0
        for start, rule in rules:
            step, *further = rule["sequence"]
            if further or step["connector_id"] not in theme.index:
                continue
            is_banned = shapely.distance(junctions, theme.geometry[step["connector_id"]]) < 1e-7
            is_banned &= (before["source_id"] == start) & (before["source_direction"] == sides[rule["when"]["heading"]])
            is_banned &= after["source_id"] == step["segment_id"]
            count += (is_banned & (after["source_direction"] == sides[rule["final_heading"]])).any()
        return count

    assert len(rules) == 156
    assert broken(ignore_network_turns=True) > 10
    assert broken() == 0


def divided_road(folder, kind, via_ways, to_way):
    """Write a road of two carriageways, with a gap at x = 1 in two ways, a side street into it, and a gap at x = 2."""
    nodes = {
        1: (0, 0),
        2: (1, 0),
        3: (2, 0),
        4: (2, 0.1),
        5: (1, 0.1),
        6: (0, 0.1),
        7: (1, 0.05),
        8: (1, -1),
        9: (1, 1),
    }
    ways = {1: (1, 2), 2: (2, 3, 4, 5), 3: (5, 6), 4: (2, 7), 5: (7, 5), 6: (8, 2), 7: (5, 9)}
    text = "".join(f'<node id="{node}" lon="{5 + x / 100}" lat="{y / 100}"/>' for node, (x, y) in nodes.items())
    for way, members in ways.items():
        text += f'<way id="{way}">' + "".join(f'<nd ref="{node}"/>' for node in members)
        text += '<tag k="highway" v="primary"/><tag k="oneway" v="yes"/></way>'
    roles = [("from", 1), *(("via", way) for way in via_ways), ("to", to_way)]
    text += '<relation id="77">' + "".join(f'<member type="way" ref="{way}" role="{role}"/>' for role, way in roles)
    text += f'<tag k="type" v="restriction"/><tag k="restriction" v="{kind}"/></relation>'
    (folder / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{text}</osm>')
    rows = [[node, f"POINT ({5 + nodes[node][0] / 100} {nodes[node][1] / 100})"] for node in (1, 6, 8, 9)]
    return folder / "map.osm", {"columns": ["zone_id", "wkt"], "rows": rows, "crs": "EPSG:4326"}


@pytest.mark.parametrize(
    ("kind", "via_ways", "to_way", "longer"),
    [
        ("no_u_turn", [4, 5], 3, [(1, 6)]),
        ("no_left_turn", [4, 5], 7, [(1, 9)]),
        ("no_u_turn", [4], 3, []),
    ],
)
def test_a_restriction_by_via_ways_bans_that_path_alone(tmp_path, kind, via_ways, to_way, longer):
    roads, zones = divided_road(tmp_path, kind, via_ways, to_way)
    ruled, free = (wardrop.skim(roads, zones, ignore_network_turns=flag).matrix("distance") for flag in (False, True))
    added = (ruled - free).stack().dropna()
    assert added.index[added > 1e-6].tolist() == longer
    # The far gap is a hundredth of a degree further on, there and back.
    assert added[longer].tolist() == pytest.approx([2.226] * len(longer), abs=1e-3)


def test_an_only_restriction_by_via_ways_leaves_one_way_on(tmp_path):
    roads, zones = divided_road(tmp_path, "only_u_turn", [4, 5], 3)
    costs = wardrop.skim(roads, zones).matrix("cost")
    assert costs.loc[[1, 8], [6, 9]].notna().to_numpy().tolist() == [[True, False], [True, True]]


@pytest.mark.parametrize("form", ["osm", "pbf"])
def test_restrictions_are_read_under_a_path_that_is_not_ascii(tmp_path, form):
    import osmium

    roads, zones = divided_road(tmp_path, "no_u_turn", [4, 5], 3)
    with osmium.SimpleWriter(tmp_path / "map.pbf") as writer:
        for element in osmium.FileProcessor(roads):
            writer.add(element)
    moved = shutil.copy(roads.with_suffix(f".{form}"), tmp_path / f"Jyväskylä карта.{form}")
    assert "1 restriction of the extract" in said(wardrop.skim(moved, zones))
