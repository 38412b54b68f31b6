"""Matrices and turns as Visum, Emme and Cube write them, and formats that are known but not read."""

import numpy as np
import pytest
from kit import links, refusal, said, triangle, trips

import wardrop

MATRIX = [[0, 10, 20], [30, 0, 0], [0, 4.5, 0]]
SQUARE = "* zones\n3\n* ids\n 1 2\n 3\n* row\n 0 10\n 20\n 30 0 0\n 0 4.5 0\n"
MATRICES = {
    "square": f'$V;D2\n* hours\n7.00 8.00\n* factor\n1.00\n{SQUARE}* names\n$NAMES\n1 "Süd"\n',
    "square with a mode": f"$VMR\n4\n0 24\n1\n{SQUARE}",
    "square without hours": f"$VN\n{SQUARE}",
    "pairs with a factor": "$O;D3\n0 24\n0,5\n* pairs\n1 2 20\n1 3 40\n2 1 60\n3 2 9,0\n",
    "emme": "c morning\nt matrices\nd mf01\na matrix=mf01 cars 0 'peak'\n 1 2: 10 3:20\nc more\n 2 1: 30\n 3 2 4.5\n",
}
BLOCK = links((1, 3, 1), (3, 2, 1), (3, 4, 2), (4, 2, 2), b=0)


def written(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return folder / name


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", MATRICES)
def test_matrices(tmp_path, form, encoding):
    result = wardrop.assign(triangle(), written(tmp_path, "od.txt", MATRICES[form], encoding))
    np.testing.assert_allclose(result.matrix(), MATRIX)
    assert not result.summary["warnings"]


def test_one_of_several_emme_matrices_is_chosen_by_its_name(tmp_path):
    file = written(tmp_path, "od.311", MATRICES["emme"] + "a matrix=mf02 trucks 0\n 1 2: 7\n")
    assert "mf01 cars, mf02 trucks" in refusal(wardrop.assign, triangle(), file)
    assert wardrop.assign(triangle(), file, matrix_name="trucks").summary["total_trips"] == 7


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MATRICES["square without hours"][:-6], "Is the file whole?"),
        (MATRICES["square without hours"].replace("4.5", "n/a"), "'n/a'"),
        ("$ON\n1 2 10\n2 1\n", "an origin, a destination and a value"),
        ("$E\n0 24\n1\n1 2 10\n", "Save it as $V"),
        ("t matrices\na matrix=mf01 cars 1\n 1 2: 10\n", "leaves out the cells of 1"),
        ("t matrices\na matrix=mf01 cars 0\n all all: 10\n", "must read"),
    ],
)
def test_a_matrix_that_would_be_misread_is_refused(tmp_path, text, words):
    assert words in refusal(wardrop.assign, triangle(), written(tmp_path, "od.mtx", text))


def test_a_real_visum_matrix_has_the_sums_that_it_states(data):
    file = data / "real" / "leopoldshafen" / "distribution.work.mtx"
    stated = [float(line.split("=")[1]) for line in file.read_text("cp1252").splitlines() if "Summe =" in line]
    ring = links(*((zone, zone % 10 + 1, 1) for zone in range(1, 11)), capacity=1e6)
    assert wardrop.assign(ring, file).matrix().sum(axis=1).tolist() == pytest.approx(stated, abs=0.01)


@pytest.mark.parametrize(
    ("name", "text", "minutes", "words"),
    [
        ("t.pen", "; a ban\n1 3 2 1 -1\n", 5, "1 ban"),
        ("t.pen", "1,3,2,1,0.5 ; left\n1 3 4 2 9\n", 2.5, "sets 1, 2"),
        ("t.231", "c turns\nt turns init\na 3 1 2 0 0 0 0\na 3 1 4 -1\n", 5, "1 ban"),
        ("t.231", "t turns\na 3 1 2 4\n", 2, "penalty functions of 1 turn"),
    ],
)
def test_turns(tmp_path, name, text, minutes, words):
    result = wardrop.assign(BLOCK, trips((1, 2, 1)), turns=written(tmp_path, name, text))
    assert result.summary["mean_trip_time"] == pytest.approx(minutes)
    assert words in said(result)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("network.xml", '<?xml version="1.0"?>\n<network name="a"><nodes/></network>', "MATSim"),
        ("town.net.xml", '<?xml version="1.0"?>\n<net version="1.9"></net>', "SUMO"),
        ("base.211", "c base\nt nodes init\na* 1 0 0\n", "Export network as shapefile"),
        ("od.mtx", MATRICES["square"], "cannot be the network"),
    ],
)
def test_a_known_format_is_named(tmp_path, name, text, words):
    assert words in refusal(wardrop.prepare, written(tmp_path, name, text))


VISUM = """$VISION
$VERSION:VERSNR;FILETYPE;LANGUAGE;UNIT
13;Net;ENG;KM
$NODE:NO;XCOORD;YCOORD
11;0;0
12;1000;0
13;2000;0
14;1500;900
$ZONE:NO;CODE
1;
2;
$LINK:NO;FROMNODENO;TONODENO;TSYSSET;LENGTH;CAPPRT;V0PRT
{links}
$LINKPOLY:FROMNODENO;TONODENO;INDEX;XCOORD;YCOORD
12;11;2;300;20
12;11;1;600;30
$CONNECTOR:ZONENO;NODENO;DIRECTION;TSYSSET;LENGTH;T0_TSYS(C)
1;11;O;C;0.2km;60s
2;13;D;C;300m;60s
""".format(
    links="\n".join(
        f"{link};{start};{end};B,C;1km;9000;60km/h"
        for link, ends in enumerate([(11, 12), (12, 13), (12, 14), (14, 13)], 1)
        for start, end in (ends, ends[::-1])
    )
)
VISUM_TURNS = "$TURN:FROMNODENO;VIANODENO;TONODENO;TSYSSET;T0PRT\n11;12;13;B;0s\n11;12;14;B,C;30s\n"


def test_a_visum_network_has_its_turns_connectors_shapes_and_directions(tmp_path):
    plain, ruled = written(tmp_path, "a.net", VISUM), written(tmp_path, "b.net", VISUM + VISUM_TURNS)
    turns = written(tmp_path, "turns.att", "$VISION\n" + VISUM_TURNS)

    def time_and_distance(network, **options):
        od = wardrop.assign(network, trips((1, 2, 1)), network, **options).od.query("trips > 0")
        return od[["time", "distance"]].iloc[0].tolist()

    assert time_and_distance(plain) == pytest.approx([4, 2.5])
    assert time_and_distance(ruled) == pytest.approx([5.5, 3.5]) == time_and_distance(plain, turns=turns)
    assert time_and_distance(plain, close_links=["2:ba"]) == pytest.approx([4, 2.5])
    assert time_and_distance(plain, close_links=["2:ab"]) == pytest.approx([5, 3.5])
    first = wardrop.prepare(plain).links.geometry[0]
    assert first.wkt == "LINESTRING (0 0, 300 20, 600 30, 1000 0)"


@pytest.mark.parametrize(
    "header",
    [
        "FROMNO,TONO",
        "Origin Zone No,Destination Zone No",
        "zone_o,zone_d",
        "VonBezNr,NachBezNr",
        "i,j",
        "origen,destino",
    ],
)
def test_long_tables_under_other_headers(tmp_path, header):
    origin, destination = header.split(",")
    (tmp_path / "od.csv").write_text(f"{destination},{origin},Fahrten,Remarks\n2,1,30,checked\n1,3,5,\n")
    matrix = wardrop.assign(triangle(), tmp_path / "od.csv", through_zones=True).matrix()
    assert matrix.to_numpy().tolist() == [[0, 30, 0], [0, 0, 0], [5, 0, 0]]
