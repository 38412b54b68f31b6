"""Where a count is: its road, its cross-section and its direction."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
import writers
from kit import layer, links, points, refusal, said, trips

import wardrop

pytestmark = pytest.mark.slow

# West Road runs east into the divided Main Street, which ends at a junction with East Road and Side Street.
# High Bridge crosses West Road without meeting it.
ROADS = layer(
    [
        [(0, 0), (1000, 0)],
        [(1000, 0), (1100, -15), (1900, -15), (2000, 0)],
        [(2000, 0), (1900, 15), (1100, 15), (1000, 0)],
        [(2000, 0), (2400, 0), (2600, 4), (3000, 0)],
        [(2000, 0), (2000, 1000)],
        [(300, -500), (300, 500)],
    ],
    link_id=[11, 12, 13, 14, 15, 16],
    name=["West Road", "Main Street", "Main Street", "East Road", "Side Street", "High Bridge"],
    ref=["A1", "A1", "A1", "A1", None, "B2"],
    oneway=[0, 1, 1, 0, 0, 0],
    speed=50,
    capacity=2000,
)
ZONES = points([(0, 0), (3000, 0), (2000, 1000), (300, -500), (300, 500)])
TRIPS = trips((1, 2, 700), (2, 1, 400), (3, 2, 30), (2, 3, 20), (4, 5, 9), (5, 4, 6))


def judged(counts, roads=ROADS, **options):
    return wardrop.assign(roads, TRIPS, ZONES, counts=counts, **options)


def sites(*places, **fields):
    shapes = [place if isinstance(place, list) else shapely.Point(place) for place in places]
    return layer(shapes, **{"count": 100, **fields})


@pytest.mark.parametrize(
    ("place", "fields", "flow"),
    [
        ((1500, 0), {}, 1100),
        ((1500, 18), {}, 1100),
        ((1500, 18), {"direction": "EB"}, 700),
        ((1500, -18), {"travel_direction": "West bound"}, 400),
        ((1500, 18), {"direction": "E/W"}, 1100),
        ((600, 5), {"dir": "ba"}, 400),
        ((600, 5), {"direction": 7}, 400),
        ((600, 5), {"bearing": 85}, 700),
        ((2001, 2), {"road_name": "Side St"}, 50),
        ((2001, 2), {"name": "East Rd north of the mill"}, 1150),
        ((2000, 0), {"direction": "N"}, 20),
        ((300, 1), {"road_name": "A 1"}, 1100),
        ((301, 0), {"route": "B2"}, 15),
        ((2010, 12), {"road_name": "U"}, 50),
        ((2500, 120), {"road_name": "A1"}, 1150),
        ((2500, 4), {"id": 11}, 1150),
        ([(1200, 16), (1800, 16)], {}, 1100),
        ([(300, -200), (300, 200)], {}, 15),
    ],
)
def test_a_site_covers_the_traffic_that_was_counted(place, fields, flow):
    result = judged(sites(place, **fields))
    assert result.counts["modelled"].tolist() == pytest.approx([flow])
    assert result.counts["doubt"].tolist() == [""]
    covered = result.links.set_index("edge_id")["flow"][result.count_edges["edge_id"]]
    assert covered.sum() == pytest.approx(flow)


@pytest.mark.parametrize(
    ("place", "fields", "placement", "reason"),
    [
        ((300, 0), {}, "doubtful", "as at a junction or a bridge"),
        ((2000, 0), {}, "doubtful", "as at a junction or a bridge"),
        ((2500, 0), {"road_name": "Side Street"}, "doubtful", "does not have its name"),
        ((2500, 0), {"direction": "N"}, "doubtful", "runs across"),
        ((2000, 600), {"road_name": "A1"}, "left out", "no road of its number"),
        ((2500, 0), {"road_name": "A7"}, "left out", "no road of its number"),
        ((2500, 300), {}, "left out", "no open road matches"),
        ((2500, 0), {"count": 0}, "left out", "not counted"),
        ((2500, 0), {"count": 50_000}, "doubtful", "times its road's capacity"),
    ],
)
def test_sites_in_doubt_are_listed_and_mapped(place, fields, placement, reason):
    counts = pd.concat([sites(place, station="odd", **fields), sites((600, 0), (700, 0), station=["a", "b"])])
    result = judged(counts)
    odd = result.count_sites.iloc[0]
    assert (odd["placement"], odd.geometry) == (placement, counts.geometry.iloc[0])
    assert reason in odd["doubt"]
    assert any("id odd" in warning and reason in warning for warning in result.summary["warnings"])
    assert len(result.counts) == 2 + (placement == "doubtful")


def test_a_line_joins_each_site_to_each_of_its_edges():
    lines = judged(sites((1500, 5))).count_edges
    assert sorted(lines.length) == pytest.approx([10, 20])


def test_the_next_piece_of_a_road_is_not_its_other_carriageway():
    roads = layer(
        [
            [(0, 0), (1000, 0)],
            [(1000, 0), (1009, 0)],
            [(1009, 0), (3000, 0)],
            [(1000, 0), (1000, 90)],
            [(1009, 0), (1009, -90)],
        ]
    )
    result = wardrop.assign(
        roads.assign(ref="A1", speed=50, capacity=900), TRIPS[:2], ZONES[:2], counts=sites((1004.5, 0))
    )
    assert result.counts["modelled"].tolist() == pytest.approx([1100])


def test_a_dual_carriageway_without_one_way_tags_is_one_road():
    assert judged(sites((1500, 14)), ROADS.assign(oneway=0)).counts["modelled"].tolist() == pytest.approx([1100])


def test_two_sites_that_face_each_other_have_a_carriageway_each():
    assert judged(sites((1500, -15), (1520, 15), count=[700, 400])).counts["error"].tolist() == pytest.approx([0, 0])
    twice = judged(sites((1500, -15), (1520, 15), count=1100))
    assert twice.counts["error"].tolist() == pytest.approx([0, 0])
    assert "has the same count" in said(twice)


def test_a_closure_does_not_move_a_count():
    result = judged(sites((1500, 15), (2000, 500)), close_links=[13], drop_unreachable=True)
    assert result.counts["source_id"].tolist() == [15]
    assert "no open road matches" in said(result)


@pytest.mark.parametrize(
    ("table", "flows"),
    [
        ({"link_id": ["11:ab", "11:BA", "14"]}, [700, 400, 1150]),
        ({"link_id": [11, 12], "direction": ["WB", "E"]}, [400, 700]),
        ({"station": "S", "link_id": [12, 13]}, [1100]),
        ({"station": "S", "link_id": [11, 12, 13]}, [1100]),
        ({"station": "S", "link_id": [12, 13], "count": [700, 400]}, [700, 400]),
        ({"link_id": [11], "count": None, "count_ab": 1, "count_ba": 2}, [700, 400]),
        ({"link_id": [15], "count": 3, "count_NB": 1, "count_SB": 2}, [20, 30]),
        ({"id": [14, 11]}, [1150, 1100]),
    ],
)
def test_a_table_names_its_roads(table, flows):
    assert judged(pd.DataFrame({"count": 100, **table})).counts["modelled"].tolist() == pytest.approx(flows)


def test_an_id_is_no_road_without_evidence():
    roads = ROADS.assign(link_id=range(1, 7))
    assert "does not say where" in refusal(judged, pd.DataFrame({"id": [1, 2], "count": 5}), roads)
    misnamed = judged(sites((2500, 0), link_id=1), roads)
    assert misnamed.counts["source_id"].tolist() == [4]
    assert "not at the roads" in said(misnamed)


@pytest.mark.parametrize("missing", [1, 5])
def test_roads_without_an_id_do_not_move_the_counts(missing):
    roads = ROADS.assign(link_id=[2, 1, 3, 4, 5, 6][: 6 - missing] + [None] * missing)
    assert judged(pd.DataFrame({"link_id": [2], "count": 5}), roads).counts["modelled"].tolist() == pytest.approx(
        [1100]
    )


def test_the_roads_own_edge_id_is_not_taken_for_a_result_s():
    roads = ROADS.drop(columns="link_id").assign(edge_id=range(1, 7))
    result = judged(pd.DataFrame({"edge_id": [4], "count": 5}), roads)
    assert result.counts["modelled"].tolist() == pytest.approx([1150])
    assert "roads' own field" in said(result)


def test_an_unknown_direction_is_refused():
    assert "'inbound'" in refusal(judged, sites((600, 0), direction="inbound"))


@pytest.mark.parametrize("columns", [("longitude", "latitude", 4326), ("X", "Y", 4326), ("easting", "northing", None)])
def test_counts_zones_and_gateways_can_be_tables_with_coordinates(columns):
    def as_table(features):
        shapes = features.geometry.to_crs(columns[2] or features.crs)
        return pd.DataFrame(features.drop(columns="geometry")).assign(**{columns[0]: shapes.x, columns[1]: shapes.y})

    layers = {
        "zones": ZONES[1:3],
        "gateways": layer([shapely.Point(0, 0)], inflow=50, outflow=50),
        "counts": sites((1500, 3), (2500, 3)),
    }
    drawn = wardrop.solve(ROADS, **layers)
    typed = wardrop.solve(ROADS, **{role: as_table(features) for role, features in layers.items()})
    assert typed.counts["modelled"].tolist() == pytest.approx(drawn.counts["modelled"].tolist())
    assert typed.counts["modelled"][0] == pytest.approx(100)


def test_zones_with_coordinates_keep_their_nodes_only_if_those_are_there():
    roads = layer([[(0, 0), (5000, 0)], [(5000, 0), (9000, 0)]], from_node=[1, 2], to_node=[2, 3], oneway=0)
    roads = roads.assign(speed=50, capacity=900)
    for far_end, loaded in ((5300, 1), (9000, 2)):
        places = points([(0, 0), (far_end, 0)]).geometry
        zones = pd.DataFrame({"zone_id": [1, 2], "x": places.x, "y": places.y})
        result = wardrop.assign(roads, trips((1, 2, 10)), zones)
        assert result.links.query("flow > 0 and not connector")["source_id"].nunique() == loaded


def test_a_line_across_the_roads_is_a_screenline():
    across = [(1500, -100), (1500, 300), (2300, 600)]
    for fields, flow in (({}, 1150), ({"direction": "E"}, 730), ({"direction": "W"}, 420)):
        result = judged(sites(across, name="river", **fields))
        assert result.counts["modelled"].tolist() == pytest.approx([flow])
        assert len(result.screenlines) == 1
    through_a_node = judged(sites([(1000, -100), (1000, 100)]))
    assert through_a_node.counts["modelled"].tolist() == pytest.approx([1100])


def test_a_screenline_adds_up_the_sites_of_a_field_or_under_a_line():
    counts = sites((1300, 0), (2000, 800), (2500, 0), count=[1000, 100, 7])
    by_field = judged(counts.assign(screenline=["river", "river", None])).screenlines
    line = sites([(1500, -100), (1500, 300), (2300, 600)], count=np.nan, screenline="river")
    by_line = judged(pd.concat([counts, line], ignore_index=True)).screenlines
    for found in (by_field, by_line):
        assert found[["screenline", "counts", "observed", "passed"]].to_numpy().tolist() == [["river", 2, 1100, True]]
        assert found["error_percent"].tolist() == pytest.approx([100 * 50 / 1100])


def test_both_rows_of_one_link_add_up():
    roads = links((1, 2, 5), (2, 1, 5), link_id=7, capacity=3000)
    result = wardrop.assign(roads, trips((1, 2, 900), (2, 1, 100)), counts=pd.DataFrame({"link_id": [7], "count": 1}))
    assert result.counts["modelled"].tolist() == pytest.approx([1000])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", writers.WRITERS)
def test_the_model_s_own_flows_have_no_error_in_any_dialect(name, seed, tmp_path):
    """The flows come from the town's plain table of edges, so the expected counts owe nothing to the dialect."""
    town = writers.random_town(100 * seed + list(writers.WRITERS).index(name))
    inputs = {"trips": town.trips, "gap": 1e-11, **writers.WRITERS[name][1](town, tmp_path)}
    truth = wardrop.assign(town.edges, town.trips, gap=1e-11).links["flow"].to_numpy()
    ways = town.ways[town.ways["cars"]].assign(count=truth).to_crs(32632)
    ways = ways[
        (ways[["a", "b"]] > writers.ZONES).all(axis=1) & (ways["count"].groupby(ways["id"]).transform("min") > 1)
    ]
    own = wardrop.assign(**inputs).links

    # A street's two directions can have the same time, and then only their flows tell them apart.
    misfits = [
        1e6 * (own["free_flow_time"] / way["minutes"] - 1).abs().round(4) + (own["flow"] - way["count"]).abs()
        for _, way in ways.iterrows()
    ]
    edge = [misfit.idxmin() for misfit in misfits]
    by_id = own.loc[edge, ["source_id", "source_direction"]].assign(
        count=ways["count"].to_numpy(), station=ways["id"].to_numpy()
    )
    two_way = by_id.assign(count=by_id.groupby("station")["count"].transform("sum"))
    tables = {"stations": two_way.drop(columns="source_direction").drop_duplicates()}
    if "visum" not in name:
        tables["ids"] = by_id.drop(columns="station")
    if getattr(own, "crs", None):
        first, last = (shapely.get_coordinates(shapely.get_point(ways.geometry, end)) for end in (0, -1))
        east, north = (last - first).T
        compass = np.where(abs(east) > abs(north), np.where(east > 0, "EB", "WB"), np.where(north > 0, "NB", "SB"))
        middles = own.geometry[edge].to_crs(ways.crs).interpolate(0.5, normalized=True)
        places = ways[["id", "count"]].set_geometry(middles.translate(3, 3).to_numpy(), crs=ways.crs)
        tables["directions"] = places.assign(direction=compass)
        tables["points"] = places.assign(count=two_way["count"].to_numpy()).drop_duplicates("id")

    for kind, counts in tables.items():
        found = wardrop.assign(counts=counts, **inputs).counts
        assert len(found) == (len(ways) if kind in ("ids", "directions") else ways["id"].nunique()) > 5, kind
        assert found["modelled"].tolist() == pytest.approx(found["observed"].tolist(), rel=2e-3, abs=0.5), kind


def test_britain_s_counts_are_read_as_they_are(data):
    folder = data / "real" / "cambridgeshire"
    options = {"counts": folder / "dft_2018.csv", "gap": 0.1, "drop_unreachable": True, "od": "none"}
    result = wardrop.solve(folder / "roads.zip", folder / "zones.geojson", **options)
    assert "a day's traffic" in said(result)

    major = pd.read_csv(folder / "dft_2018.csv", dtype=str).query("road_type == 'Major'").set_index("count_point_id")
    placement = result.count_sites.set_index("count_id")["placement"][major.index]
    assert (placement != "placed").mean() <= 0.1
    numbers = pyogrio.read_dataframe(folder / "roads.zip").set_index("link_id")["ref"]
    covered = result.count_edges.merge(result.links[["edge_id", "source_id"]]).query("count_id in @major.index")
    assert numbers[covered["source_id"]].tolist() == major["road_name"][covered["count_id"]].tolist()


def test_points_that_cannot_be_in_the_roads_crs_are_refused():
    counts = sites((600, 0)).set_crs(None, allow_override=True)
    assert "its CRS" in refusal(judged, counts, ROADS.to_crs(4326))


def test_a_station_s_place_need_only_stand_in_its_first_row():
    counts = sites((1500, 0), (1500, 0), station="S", direction=["E", "W"])
    counts.loc[1, "geometry"] = None
    assert judged(counts).counts["modelled"].tolist() == pytest.approx([700, 400])


def test_points_cannot_be_placed_on_roads_without_a_crs():
    roads = layer([[(0, 0), (1000, 0)]], from_node=[1], to_node=[2], free_flow_time=1, capacity=900)
    counts = layer([shapely.Point(500, 0)], count=[80])
    message = refusal(wardrop.assign, roads.set_crs(None, allow_override=True), trips((1, 2, 90)), counts=counts)
    assert "The roads need a geometry and a CRS for that." in message
