"""Turn rules from a table, by angle, and from OpenStreetMap."""

import re

import numpy as np
import osmium
import pandas as pd
import pytest
import shapely
from kit import layer, links, points, refusal, said, trips
from models import as_table

import wardrop

NODES = ("from_node", "via_node", "to_node")
# From 1 to 2 straight through 3, or out to 4 and round by 5 and back to 3.
BLOCK = links((1, 3, 1), (3, 2, 1), (3, 4, 2), (4, 3, 2), (4, 5, 2), (5, 3, 3), b=0, link_id=list("abcdef"))
ENDS = {"west": (-1000, 0), "north": (0, 1000), "east": (1000, 0), "south": (0, -1000)}


def minutes(rules, **options):
    return wardrop.assign(BLOCK, trips((1, 2, 10)), turns=rules, **options).summary["mean_trip_time"]


@pytest.mark.parametrize(
    ("rules", "time"),
    [
        (as_table([(1, 3, 2, 1)], *NODES, "banned"), 9),
        (as_table([(1, 3, 2)], *NODES), 9),
        (as_table([(1, 3, 2, 0.5)], *NODES, "penalty"), 2.5),
        (as_table([(1, 3, 2, 30)], *NODES, "penalty_s"), 2.5),
        (as_table([(1, 3, 2, "yes", None), (3, 4, 3, "no", 1)], *NODES, "banned", "penalty"), 7),
        (as_table([("a", "b", True)], "from_road", "to_road", "banned"), 9),
        (as_table([(1, 2, True)], "from_edge", "to_edge", "banned"), 9),
    ],
)
def test_a_rule_sends_drivers_round_the_block(rules, time):
    assert minutes(rules) == pytest.approx(time)


def test_u_turns_need_a_penalty_and_a_second_table_has_the_last_word():
    ban = as_table([(1, 3, 2, 1)], *NODES, "banned")
    spur = pd.concat([BLOCK, links((4, 6, 1), b=0, link_id="g")])
    turning = wardrop.assign(spur, trips((1, 2, 1)), turns=ban, u_turn_penalty=0.25)
    assert turning.summary["mean_trip_time"] == pytest.approx(6.25)
    assert minutes(ban, more_turns=as_table([(1, 3, 2, 3)], *NODES, "penalty")) == 5


def test_rules_that_match_nothing_or_cut_a_zone_off_are_named():
    demand, rows = trips((1, 2, 10)), [(1, 3, 2, 1), (2, 3, 1, 1), (5, 3, 2, 1)]
    assert "no such movement" in said(wardrop.assign(BLOCK, demand, turns=as_table(rows[:2], *NODES, "banned")))
    assert "no such movement" in refusal(minutes, as_table(rows[1:2], *NODES, "banned"))
    assert "turn" in refusal(minutes, as_table(rows, *NODES, "banned"))
    assert "another rule" in refusal(minutes, as_table([(1, 3, 2, 1), (1, 3, 2, 2)], *NODES, "penalty"))
    assert "from_node, via_node and to_node" in refusal(minutes, as_table([(1, 2)], "x1", "x2"))
    assert "seconds" in said(wardrop.assign(BLOCK, demand, turns=as_table([(1, 3, 2, 20)], *NODES, "penalty")))


def test_turning_flows_on_request():
    assert "turns" not in wardrop.assign(BLOCK, trips((1, 2, 10))).tables
    found = wardrop.assign(BLOCK, trips((1, 2, 10), (1, 5, 4)), turn_flows=True, through_zones=True).tables["turns"]
    assert found[["from_edge", "to_edge", "via_node", "flow"]].values.tolist() == [
        [1, 2, 3, 10],
        [1, 3, 3, 4],
        [3, 5, 4, 4],
    ]


def from_the_west(roads, zones, **options):
    """Return what the rules add to the cost of going to the north, the east and the south."""
    costs = [wardrop.skim(roads, zones, connectors=1, **each).matrix("cost").iloc[0, 1:] for each in (options, {})]
    return (costs[0] - costs[1]).tolist()


@pytest.mark.parametrize("crs", ["EPSG:32631", "EPSG:4326"])
@pytest.mark.parametrize(("side", "added"), [("right", [0.5, 0, 0.1]), ("left", [0.1, 0, 0.5])])
def test_penalties_by_angle_follow_the_driving_side(crs, side, added):
    # The road from the west has a bend, which is no turn.
    lines = [
        [(-1000, 0), (-500, 400)],
        [(-500, 400), (-200, 0), (0, 0)],
        *([end, (0, 0)] for end in list(ENDS.values())[1:]),
    ]
    roads, zones = layer(lines, speed=60).to_crs(crs), points(list(ENDS.values()))
    options = {"far_turn_penalty": 0.5, "near_turn_penalty": 0.1, "driving_side": side}
    assert from_the_west(roads, zones, **options) == pytest.approx(added)


def test_a_point_tells_apart_two_junctions_of_the_same_roads():
    crescent = [(-500, 0), (-500, 300), (0, 300), (500, 300), (500, 0)]
    roads = layer(
        [[(-1000, 0), (-500, 0), (500, 0), (1000, 0)], crescent[:3], crescent[2:]], speed=60, link_id=[1, 2, 2]
    )
    zones = points([(-1000, 0), (0, 300), (1000, 0)])
    rule = {"from_road": 1, "to_road": 2, "penalty": 0.2}
    for place, added in (((-500, 0), [0.2, 0]), ((500, 0), [0, 0])):
        assert from_the_west(roads, zones, turns=layer([shapely.Point(place)], **rule)) == pytest.approx(added)


def crossroads(folder, tags, members):
    """Write ways 1 to 4 from the west, north, east and south to node 9, and a slow ring through their ends."""
    places = {1: (4.99, 0), 2: (5, 0.01), 3: (5.01, 0), 4: (5, -0.01), 9: (5, 0)}
    nodes = "".join(f'<node id="{node}" lon="{x}" lat="{y}"/>' for node, (x, y) in places.items())
    way = '<way id="{}">{}<tag k="highway" v="tertiary"/><tag k="maxspeed" v="{}"/></way>'
    ways = [way.format(node, f'<nd ref="{node}"/><nd ref="9"/>', 60) for node in range(1, 5)]
    ways.append(way.format(5, "".join(f'<nd ref="{node}"/>' for node in (1, 2, 3, 4, 1)), 10))
    parts = [f'<member type="{kind}" ref="{ref}" role="{role}"/>' for role, kind, ref in members]
    parts += [f'<tag k="{key}" v="{value}"/>' for key, value in {"type": "restriction", **tags}.items()]
    relation = f'<relation id="77">{"".join(parts)}</relation>'
    (folder / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{nodes}{"".join(ways)}{relation}</osm>')
    rows = [[node, f"POINT ({x} {y})"] for node, (x, y) in list(places.items())[:4]]
    return folder / "map.osm", {"columns": ["zone_id", "wkt"], "rows": rows, "crs": "EPSG:4326"}


@pytest.mark.parametrize(
    ("tags", "via", "longer", "words"),
    [
        ({"restriction": "no_left_turn"}, "node", [True, False, False], "1 restriction"),
        ({"restriction": "only_left_turn"}, "node", [False, True, True], "1 restriction"),
        ({"restriction:motorcar": "no_left_turn"}, "node", [True, False, False], "1 restriction"),
        ({"restriction": "no_left_turn", "except": "bus;motorcar"}, "node", [False] * 3, ""),
        ({"restriction:bicycle": "no_left_turn"}, "node", [False] * 3, ""),
        ({"restriction": "no_left_turn_on_red"}, "node", [False] * 3, ""),
        ({"restriction:hgv": "no_left_turn"}, "node", [False] * 3, "relation 77"),
        ({"restriction:conditional": "no_left_turn @ (07:00-09:00)"}, "node", [False] * 3, "relation 77"),
        ({"restriction": "no_left_turn"}, "way", [False] * 3, "1 restriction"),
    ],
)
def test_restrictions_of_an_extract(tmp_path, tags, via, longer, words):
    members = [("from", "way", 1), ("via", via, 9 if via == "node" else 5), ("to", "way", 2)]
    roads, zones = crossroads(tmp_path, tags, members)
    ruled, free = (wardrop.skim(roads, zones, through_zones=True, ignore_network_turns=flag) for flag in (False, True))
    assert (ruled.matrix("cost") > free.matrix("cost") + 1e-9).iloc[0, 1:].tolist() == longer
    assert words in said(ruled)


def test_no_restriction_of_helsinki_carries_flow(data):
    path = data / "real" / "helsinki" / "Helsinki.osm.pbf"
    places = {node.id: (node.lon, node.lat) for node in osmium.FileProcessor(path, osmium.osm.NODE)}
    rules = []
    for relation in osmium.FileProcessor(path, osmium.osm.RELATION):
        members = {(member.role, member.type): member.ref for member in relation.members}
        is_plain = "restriction" in relation.tags and not any(
            key in relation.tags for key in ("day_on", "hour_on", "time")
        )
        if is_plain and members.get(("via", "n")) in places:
            ways = (members.get((role, "w")) for role in ("from", "to"))
            rules.append((relation.tags["restriction"], places[members["via", "n"]], *ways))
    grid = np.meshgrid(np.linspace(24.937, 24.952, 6), np.linspace(60.165, 60.177, 6))
    rows = [[zone, f"POINT ({x} {y})", 50, 50] for zone, (x, y) in enumerate(zip(*map(np.ravel, grid)), 1)]
    zones = {"columns": ["zone_id", "wkt", "productions", "attractions"], "rows": rows, "crs": "EPSG:4326"}

    def broken(**options):
        result = wardrop.solve(path, zones, turn_flows=True, **options)
        found, turns = result.links.set_index("edge_id"), result.tables["turns"]
        before, after = (found.loc[turns[end]].reset_index() for end in ("from_edge", "to_edge"))
        node = shapely.get_coordinates(shapely.get_point(before.geometry.to_numpy(), -1))
        count = 0
        for kind, place, start, end in rules:
            is_there = (np.abs(node - place).max(axis=1) < 1e-7) & (before["source_id"] == start) & ~after["connector"]
            count += (is_there & ((after["source_id"] == end) == kind.startswith("no_"))).any()
        return count

    assert len(rules) > 20
    assert broken(ignore_network_turns=True) > 5
    assert broken() == 0


@pytest.mark.parametrize(
    "rule", [{"penalty": -1}, {"allowed": "no", "penalty": 0}, {"type": "Prohibited", "penalty": 0}, {"allowed": 0}]
)
def test_other_tools_ways_to_write_a_ban(rule):
    turn = dict(zip(NODES, (1, 3, 2)))
    ruled = wardrop.assign(BLOCK, trips((1, 2, 1)), turns=[{**turn, **rule}])
    # Round the block it is 1 + 2 + 2 + 3 + 1 minutes.
    assert ruled.summary["total_travel_time"] == pytest.approx(9)


def test_a_field_that_may_hold_a_rule_is_not_passed_over_in_silence():
    rules = [{**dict(zip(NODES, (1, 3, 2))), "penalty": 0, "turn_type": 4}]
    assert "turn_type was not used" in wardrop.assign(BLOCK, trips((1, 2, 1)), turns=rules).summary["warnings"][0]


@pytest.mark.parametrize(
    ("restrictions", "longer"),
    [
        (["no_left_turn"], [True, False, False]),
        (["no_right_turn"], [False, False, True]),
        (["only_left_turn"], [False, True, True]),
        (["only_left_turn", "only_right_turn"], [False, True, False]),
    ],
)
def test_restrictions_onto_a_way_that_is_not_split(tmp_path, restrictions, longer):
    """Ways 2 and 4, to the north and to the south, become one."""
    members = [("from", "way", 1), ("via", "node", 9), ("to", "way", 2)]
    roads, zones = crossroads(tmp_path, {"restriction": "KIND"}, members)
    text = re.sub(r'<way id="4">.*?</way>', "", roads.read_text())
    text = re.sub(r'(<way id="2">).*?(<tag)', r'\1<nd ref="2"/><nd ref="9"/><nd ref="4"/>\2', text)
    relation = re.search("<relation.*</relation>", text).group()
    each = [relation.replace("KIND", kind).replace('"77"', f'"{77 + at}"') for at, kind in enumerate(restrictions)]
    roads.write_text(text.replace(relation, "".join(each)))
    ruled, free = (wardrop.skim(roads, zones, through_zones=True, ignore_network_turns=flag) for flag in (False, True))
    assert (ruled.matrix("cost") > free.matrix("cost") + 1e-9).iloc[0, 1:].tolist() == longer
