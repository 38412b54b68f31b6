"""Roads that are clipped to a study's boundary."""

import numpy as np
import pytest
import shapely
from kit import ORIGIN, TRUE_METRE, layer, links, points, refusal, said, totals

import wardrop

SQUARE = shapely.box(0, 0, 2000, 2000)
ZONES = points([(500, 990), (1500, 990)])


def roads():
    """Return a road right through the square, one that bends out of it and back, and one outside it."""
    lines = [
        [(-3000, 1000), (500, 1000)],
        [(500, 1000), (1500, 1000)],
        [(1500, 1000), (6000, 1000)],
        [(500, 1000), (1000, 2500), (1500, 1000)],
        [(6000, 1000), (6000, 4000)],
    ]
    return layer(lines, link_id=range(1, 6), highway="primary", maxspeed=60, toll=2.0)


def test_roads_end_just_beyond_the_boundary_with_their_share_of_time():
    prepared = wardrop.prepare(roads(), boundary=layer([SQUARE]).to_crs(4326))
    by_road = prepared.links.groupby("source_id")
    metres = np.array([550, 1000, 550, 2 * np.hypot(500, 1500)]) * TRUE_METRE
    assert by_road["length"].min().tolist() == pytest.approx(metres / 1000, rel=1e-4)
    assert by_road["free_flow_time"].max().tolist() == pytest.approx(metres / 1000, rel=1e-4)
    assert prepared.links.length.tolist() == pytest.approx(np.repeat(metres, 2) / TRUE_METRE, rel=1e-4)
    assert prepared.links[["from_node", "to_node"]].stack().nunique() == 4
    assert by_road["source_position"].unique().map(list).tolist() == [[pytest.approx(2950 / 3500, 1e-4)], [0], [0], [0]]
    ends = shapely.get_coordinates(prepared.suggested_gateways.geometry) - ORIGIN
    assert sorted(ends[:, 0]) == pytest.approx([-50, 2050], abs=0.1)


@pytest.mark.parametrize(
    "shapes",
    [
        [[(0, 0), (2000, 0), (2000, 2000)], [(0, 0), (0, 2000), (2000, 2000)]],
        [[(0, 0), (2000, 0), (2000, 2000), (0, 2000), (0, 300)]],
        [[(0, 0), (2000, 0), (2000, 1900)], [(0, 100), (0, 2000), (2000, 2000)]],
        [shapely.box(0, 0, 1000, 2000), shapely.box(1000, 0, 2000, 2000)],
        [shapely.Polygon([(0, 0), (2000, 0), (2000, 2000), (1000, 2000), (1000, 2500), (1000, 2000), (0, 2000)])],
    ],
)
def test_lines_with_gaps_and_broken_polygons_make_the_same_boundary(shapes):
    expected = wardrop.prepare(roads(), boundary=layer([SQUARE])).links["length"]
    assert wardrop.prepare(roads(), boundary=layer(shapes)).links["length"].tolist() == pytest.approx(
        expected, rel=1e-6
    )


def test_a_closed_gap_is_reported():
    ring = layer([[(0, 0), (2000, 0), (2000, 2000), (0, 2000), (0, 300)]])
    assert "gaps of up to 300 m" in said(wardrop.prepare(roads(), boundary=ring))


def test_a_boundary_that_cannot_be_used_is_refused():
    cases = {
        "no lines that close a ring": layer([[(0, 0), (2000, 0), (2000, 2000)]]),
        "no polygon": layer([shapely.Point(0, 0)]),
        "No road lies within": layer([shapely.box(50_000, 0, 51_000, 1000)]),
    }
    for words, boundary in cases.items():
        assert words in refusal(wardrop.solve, roads(), ZONES, boundary=boundary)
    with_far_zone = points([(500, 990), (1500, 990), (5000, 990)])
    assert "outside --boundary for 1 zone (id 3)" in refusal(
        wardrop.solve, roads(), with_far_zone, boundary=layer([SQUARE])
    )
    table = links((1, 2, 1), (2, 3, 1), (3, 1, 1))
    assert "a geometry and a CRS" in refusal(wardrop.solve, table, totals(), boundary=layer([SQUARE]))


def test_changes_work_on_the_clipped_roads():
    options = {
        "boundary": layer([SQUARE]),
        "gateways": wardrop.prepare(roads(), boundary=layer([SQUARE])).suggested_gateways,
    }
    base = wardrop.solve(roads(), ZONES, **options)
    bypass = layer([[(200, 1000), (1000, 900), (1800, 1000)]], speed=100, capacity=2000)
    change = wardrop.compare(base, wardrop.solve(roads(), ZONES, new_roads=bypass, close_links=[4], **options))
    assert (change.summary["links_added"], change.summary["links_closed"]) == (2, 2)
    assert change.summary["net_benefit"] > 0
    assert "no open road 5" in refusal(wardrop.solve, roads(), ZONES, close_links=[5], **options)
