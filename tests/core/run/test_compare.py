"""Comparing results: the way that lines are drawn and numbered must not look like a change."""

import numpy as np
import pandas as pd
import pytest
import shapely
from kit import layer, links, points, random_case, refusal, said, totals, triangle, trips

import wardrop

EDITS = ("redraw", "reverse", "split", "renumber")
ENDS = points([(0, 0), (2000, 0)], productions=[100, 0], attractions=[0, 100])


def town(random):
    """Return the roads of a grid as rows, with a parallel road and some that are one-way, and its zones."""
    ends = [((x, y), (x + dx, y + dy)) for x in range(4) for y in range(4) for dx, dy in ((1, 0), (0, 1))]
    lines = [1000.0 * np.array(pair) for pair in ends if max(pair[1]) < 4]
    lines.append(np.array([(1000.0, 1000), (1500, 1400), (2000, 1000)]))
    rows = [
        {"line": line, "time": random.uniform(1, 3), "capacity": random.uniform(60, 200), "oneway": int(index % 7 == 3)}
        for index, line in enumerate(lines)
    ]
    places = [(0, 0), (3000, 0), (0, 3000), (3000, 3000), (1000, 1000)]
    return [{**row, "link_id": index + 1} for index, row in enumerate(rows)], points(places)


def edited(rows, edits, random):
    changed = []
    for row in rows:
        line = row["line"]
        if "redraw" in edits and random.random() < 0.5:
            line = np.insert(line, 1, line[:2].mean(axis=0) + random.uniform(-60, 60, 2), axis=0)
        if "reverse" in edits and random.random() < 0.5:
            line, row = line[::-1], {**row, "oneway": -row["oneway"]}
        if "split" in edits and random.random() < 0.3:
            cut, share = line[0] + random.uniform(0.2, 0.8) * (line[1] - line[0]), random.uniform(0.2, 0.8)
            rest = {
                "line": np.vstack([cut, line[1:]]),
                "time": row["time"] * (1 - share),
                "link_id": row["link_id"] + 100,
            }
            changed.append({**row, **rest})
            line, row = np.vstack([line[0], cut]), {**row, "time": row["time"] * share}
        changed.append({**row, "line": line})
    if "renumber" in edits:
        changed = [
            {**changed[index], "link_id": number + 1} for number, index in enumerate(random.permutation(len(changed)))
        ]
    return changed


def solved(rows, zones, with_ids, **options):
    table = pd.DataFrame(rows)
    roads = layer(list(map(shapely.LineString, table.pop("line"))), **table.drop(columns=[] if with_ids else "link_id"))
    return wardrop.solve(roads, zones, gap=1e-11, through_zones=True, **options)


@pytest.mark.parametrize("with_ids", [True, False])
@pytest.mark.parametrize("edits", [*zip(EDITS), EDITS[:2], EDITS[1:], EDITS], ids="+".join)
@pytest.mark.parametrize("seed", range(2))
def test_editing_lines_without_changing_the_traffic_shows_no_change(seed, edits, with_ids):
    random = np.random.default_rng(seed)
    rows, zones = town(random)
    first, second = (solved(edited(rows, each, random), zones, with_ids) for each in (edits * (seed % 2), edits))
    assert second.summary["total_travel_time"] == pytest.approx(first.summary["total_travel_time"], rel=1e-8)
    for before, after in ((first, second), (second, first)):
        change = wardrop.compare(before, after)
        assert set(change.links["status"]) == {"kept"}
        assert not change.summary["warnings"]
        np.testing.assert_allclose(change.links[["flow_change", "time_change", "vc_ratio_change"]], 0, atol=1e-4)
        assert change.links["time_before"].sum() == pytest.approx(before.links["time"].sum())


@pytest.mark.parametrize("with_ids", [True, False])
def test_a_real_change_shows_on_its_own_road_among_such_edits(with_ids):
    random = np.random.default_rng(5)
    rows, zones = town(random)
    before, plain = solved(rows, zones, with_ids), solved(rows[1:], zones, with_ids)
    change = wardrop.compare(before, solved(edited(rows[1:], EDITS, random), zones, with_ids)).links
    assert change.loc[change["status"] != "kept", "edge_id_before"].tolist() == [1, 2]
    roads = change[~change["connector"]].groupby("edge_id_before")["flow_after"].mean()
    np.testing.assert_allclose(roads[2:], plain.links.loc[~plain.links["connector"], "flow"], atol=1e-4)


@pytest.mark.parametrize("renumbered", ["links", "nodes"])
@pytest.mark.parametrize("seed", range(3))
def test_a_table_without_geometry_may_renumber_its_links_or_its_nodes(seed, renumbered):
    (table, matrix), random = random_case(seed), np.random.default_rng(seed)
    table = table.assign(link_id=table.index + 1, free_flow_time=random.uniform(1, 5, len(table)), b=0.15, power=4)
    other = table.iloc[random.permutation(len(table))].reset_index(drop=True)
    if renumbered == "links":
        other["link_id"] = other.index + 1
    else:
        nodes = other[["from_node", "to_node"]]
        other[list(nodes)] = nodes.where(nodes <= 5, 28 - nodes)
    change = wardrop.compare(*(wardrop.assign(each, matrix, gap=1e-12, through_zones=True) for each in (table, other)))
    assert set(change.links["status"]) == {"kept"}
    np.testing.assert_allclose(change.links[["flow_change", "time_change"]], 0, atol=1e-3)


def road(line, time, link_id=1, **fields):
    return layer([line], link_id=link_id, time=time, capacity=1e4, b=0, **{"oneway": 1, **fields})


def test_a_straightened_road_shows_the_time_that_it_saves():
    bent, straight = road([(0, 0), (1000, 1700), (2000, 0)], 4), road([(0, 0), (2000, 0)], 2)
    change = wardrop.compare(wardrop.solve(bent, ENDS), wardrop.solve(straight, ENDS))
    assert change.links[["time_before", "time_after", "time_change"]].to_numpy().tolist() == [[4, 2, -2]]
    assert change.summary["total_travel_time_change"] == pytest.approx(-200)
    assert change.summary["mean_trip_time_change"] == pytest.approx(-2)


def test_roadworks_on_half_of_a_road_show_on_that_half():
    halves = pd.concat([road([(0, 0), (1000, 0)], 2), road([(1000, 0), (2000, 0)], 7, 2)], ignore_index=True)
    change = wardrop.compare(wardrop.solve(road([(0, 0), (2000, 0)], 4), ENDS), wardrop.solve(halves, ENDS))
    np.testing.assert_allclose(change.links[["time_before", "time_change"]], [[2, 0], [2, 5]], atol=1e-6)


def test_a_moved_junction_keeps_its_roads():
    def through(middle):
        lines = pd.concat([road([(0, 0), middle], 2), road([middle, (2000, 0)], 3, 2)], ignore_index=True)
        return wardrop.solve(lines, ENDS)

    change = wardrop.compare(through((1000, 0)), through((700, 300))).links
    assert change[["source_id", "status", "time_change"]].to_numpy().tolist() == [[1, "kept", 0], [2, "kept", 0]]


def test_a_turned_one_way_road_and_a_replaced_road_are_closed_and_added():
    before = triangle(link_id=range(1, 7))[:5]
    after = before.copy()
    after.loc[4, ["from_node", "to_node"]] = 3, 2
    after.loc[0, ["link_id", "free_flow_time", "capacity"]] = 9, 1, 500
    change = wardrop.compare(*(wardrop.assign(each, trips((1, 2, 10), (1, 3, 5))) for each in (before, after)))
    assert change.links["status"].tolist() == ["added", "kept", "kept", "kept", "added", "closed", "closed"]
    assert (change.summary["links_added"], change.summary["links_closed"]) == (2, 2)


def test_unrelated_networks_are_refused_though_their_numbers_meet(city):
    first, second = (wardrop.assign(*random_case(seed), through_zones=True) for seed in (1, 2))
    assert "unrelated" in refusal(wardrop.compare, first, second)
    assert "unrelated" in refusal(wardrop.compare, wardrop.solve(triangle(), totals()), wardrop.solve(*city))
    here = wardrop.solve(*city)
    elsewhere = wardrop.solve(*(part.to_crs(4326).translate(1, 1).pipe(part.set_geometry, crs=4326) for part in city))
    assert "unrelated" in refusal(wardrop.compare, here, elsewhere)


def test_a_part_of_a_network_is_compared_with_a_warning():
    chain = links(*((node, node + 1, node) for node in range(1, 10)))
    change = wardrop.compare(*(wardrop.assign(each, trips((1, 2, 5))) for each in (chain, chain[:3])))
    assert "only 33% of the links before and 100% of those after" in said(change)


def test_the_warning_about_gamma_goes_by_the_gamma_that_was_used():
    given = wardrop.solve(triangle(), totals(), gamma=0.4, gap=1e-10)
    found = wardrop.solve(triangle(), totals(), mean_trip_time=given.summary["mean_trip_time"], gap=1e-10)
    assert "γ is" not in said(wardrop.compare(given, found))
    assert "Option gamma" not in said(wardrop.compare(given, found))
    assert (
        "γ is 0.4 before and 0.1 after"
        in wardrop.compare(found, wardrop.solve(triangle(), totals())).summary["warnings"][0]
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_of_parallel_roads_that_were_redrawn_the_nearest_are_paired(sign):
    def bows(height):
        lines = [[(0, 0), (1000, way * height), (2000, 0)] for way in (1, -1)]
        return layer(lines, time=2, capacity=100, oneway=1, name=["north", "south"])

    before = wardrop.solve(bows(300).assign(link_id=[1, 2]), ENDS)
    change = wardrop.compare(before, wardrop.solve(bows(400)[::sign].assign(link_id=[8, 9]), ENDS))
    assert change.links.set_index("name")["edge_id_before"].to_dict() == {"north": 1, "south": 2}


def test_shared_closing_a_street_of_an_extract_changes_no_street_with_a_bollard(data):
    inputs = [data / "real" / "helsinki" / name for name in ("Helsinki.osm.pbf", "zones.geojson")]
    before, after = wardrop.solve(*inputs), wardrop.solve(*inputs, close_links=[4243036])
    changed = wardrop.compare(before, after).links.query("status != 'kept' and not connector")
    assert set(changed["status"]) == {"closed"}
    assert set(changed["source_id"]) == {4243036}
