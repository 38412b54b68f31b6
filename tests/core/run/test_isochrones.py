"""Isochrones, against times worked out by hand."""

import numpy as np
import pandas as pd
import pytest
import shapely
from kit import ORIGIN, TRUE_METRE, command, layer, links, points, refusal, trips

import wardrop

CORNERS = {1: (0, 0), 2: (1000, 0), 3: (2000, 0), 4: (1000, 1000), 5: (2000, 1000)}
ENDS = [(1, 2), (2, 3), (2, 4), (3, 5), (5, 4)]


def run(**options):
    """Return roads of 2 minutes each, of which 1 to 2 takes 4 with its traffic."""
    roads = layer([[CORNERS[start], CORNERS[end]] for start, end in ENDS], link_id=range(1, 6), time=2, oneway=0)
    roads = roads.assign(
        from_node=[start for start, _ in ENDS], to_node=[end for _, end in ENDS], capacity=100, b=1, power=1
    )
    return wardrop.assign(roads, trips((1, 2, 100)), through_zones=True, **options)


def metres_by_link(result, place, minutes):
    pieces = wardrop.isochrones(result, ORIGIN + place, [minutes]).roads
    ends = result.links.set_index("edge_id").loc[pieces["edge_id"], ["from_node", "to_node"]]
    return pieces.length.groupby(ends.apply(tuple, axis=1).to_numpy()).sum().round(3).to_dict()


def test_the_journey_starts_on_the_nearest_road_and_goes_at_congested_times():
    # 500 m lie ahead, and the 250 m behind are reached by turning round at the end.
    assert metres_by_link(run(), (250, 30), 2) == {(1, 2): 750, (2, 1): 250}
    reached = metres_by_link(run(), (250, 30), 4)
    assert (reached[2, 3], reached[2, 4]) == (500, 500)


def test_a_banned_turn_is_driven_around_and_a_penalty_takes_time(tmp_path):
    turns = pd.DataFrame({"from_node": 1, "via_node": 2, "to_node": [4, 3], "banned": [1, 0], "penalty": [None, 0.5]})
    run(turns=turns).save(tmp_path / "banned.gpkg")
    reached = metres_by_link(wardrop.read_result(tmp_path / "banned.gpkg"), (250, 0), 8.5)
    assert (2, 4) not in reached
    assert reached[5, 4] == 500


def test_before_and_after_have_the_same_bands(tmp_path):
    run().save(tmp_path / "before.gpkg")
    run(close_links=[3]).save(tmp_path / "after.gpkg")
    place = ["--place", ORIGIN[0] + 1500, ORIGIN[1], "--minutes", 1, 2]
    done = command("isochrones", "after.gpkg", "--before=before.gpkg", *place, "--output=i.gpkg", cwd=tmp_path)
    assert "Within 2 minutes, after: 3.0 km" in done.stdout, done.stderr
    found = wardrop.isochrones(
        tmp_path / "after.gpkg", np.add(ORIGIN, (1500, 0)), [1, 2], before=tmp_path / "before.gpkg"
    )
    lengths = found.areas.set_index(["run", "minutes"])["road_km"] / TRUE_METRE
    assert lengths.to_dict() == pytest.approx({("before", 1): 1, ("before", 2): 3.5, ("after", 1): 1, ("after", 2): 3})
    for area in found.areas.itertuples():
        roads = found.roads[(found.roads["run"] == area.run) & (found.roads["minutes"] <= area.minutes)]
        assert shapely.covers(area.geometry, roads.geometry.to_numpy()).all()


def test_no_journey_goes_through_a_zone():
    roads = layer([[(0, 0), (0, 1000)], [(0, 1000), (100, 1000)], [(100, 1000), (100, 0)]], speed=6, capacity=1e6)
    result = wardrop.solve(roads, points([(50, 0), (50, 1000)]), connectors=4, connector_speed=60)
    pieces = wardrop.isochrones(result, np.add(ORIGIN, (-1, 10)), [5]).roads
    assert len(pieces)
    assert np.all(shapely.get_coordinates(pieces.geometry)[:, 0] == ORIGIN[0])


def test_what_cannot_have_isochrones_says_why():
    result = run()
    assert "No road is within 2,000 m" in refusal(wardrop.isochrones, result, np.add(ORIGIN, (9000, 0)))
    assert "No road is within" in refusal(wardrop.isochrones, result, (3.0, 45.0))
    assert "above 0" in refusal(wardrop.isochrones, result, ORIGIN, [0])
    assert "is of compare" in refusal(wardrop.isochrones, wardrop.compare(result, result), ORIGIN)
    assert "no coordinates" in refusal(wardrop.isochrones, wardrop.assign(links((1, 2, 1)), trips((1, 2, 1))), (0, 0))
    del result.tables["turn_rules"]
    assert "earlier version" in refusal(wardrop.isochrones, result, ORIGIN)
