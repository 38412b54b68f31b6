"""Readers and writers, with files as Windows and spreadsheets save them."""

import csv

import h5py
import numpy as np
import openmatrix
import openpyxl
import pandas as pd
import pytest
from kit import links, refusal, said, totals, triangle, trips

import wardrop

MATRIX = np.array([[0, 12.5, 3], [1250.25, 0, 0], [7, 1.125, 0]])
LONG = "origin,destination,trips\n1,2,12.5\n1,3,3\n2,1,1250.25\n3,1,7\n3,2,1.125\n"
SQUARE = ",3,1,2\n1,3,0,12.5\n2,,1250.25,0\n3,0,7,1.125\n"
TNTP = (
    "<NUMBER OF ZONES> 3\n<END OF METADATA>\n~ note\nOrigin 1\n2 : 12.5; 3:3;\nOrigin\t2\n 1 : 1250.25\nOrigin 3\n1 : "
    "7;\n2 : 1.125;\n"
)

SAVED_AS = {
    "clean": lambda text: text.encode(),
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "thousands": lambda text: text.replace("1250.25", '"1,250.25"').encode(),
    "european thousands": lambda text: text.replace(",", ";").replace(".", ",").replace("1250", "1.250").encode(),
    "declared separator": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "title in cp1251": lambda text: ("Матрица поездок,,\n\n" + text).encode("cp1251"),
    "title in cp1252": lambda text: ("Déplacements journaliers\n" + text).encode("cp1252"),
    "blank rows and spaces": lambda text: ("\n" + text.replace("\n", "\n,,\n").replace(",", " , ")).encode(),
    "capitals": lambda text: text.upper().encode(),
    "trailing delimiters": lambda text: text.replace("\n", ",\n").encode(),
}


def matrix_from(path, **options):
    return wardrop.assign(triangle(), path, **options).matrix().to_numpy()


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("text", [LONG, SQUARE])
def test_csv_matrices(tmp_path, text, form):
    (tmp_path / "m.csv").write_bytes(SAVED_AS[form](text))
    assert (matrix_from(tmp_path / "m.csv") == MATRIX).all()


@pytest.mark.parametrize("form", SAVED_AS)
def test_csv_networks_and_zones(tmp_path, form):
    table, zones = triangle(capacity=1250.25), totals(productions=[120.5, 60, 19.5])
    for name, frame in (("net", table), ("zones", zones)):
        (tmp_path / f"{name}.csv").write_bytes(SAVED_AS[form](frame.to_csv(index=False, lineterminator="\n")))
    assert wardrop.solve(tmp_path / "net.csv", tmp_path / "zones.csv").od.equals(wardrop.solve(table, zones).od)


@pytest.mark.parametrize(
    ("encoding", "ids"), [("cp1251", ["Центр", "Юг", "Порт"]), ("cp1252", ["Zürich", "Genève", "Bâle"])]
)
def test_a_code_page_is_guessed_aloud(tmp_path, encoding, ids):
    totals(ids).to_csv(tmp_path / "zones.csv", index=False, encoding=encoding)
    result = wardrop.solve(triangle(), tmp_path / "zones.csv")
    assert result.zones["zone_id"].tolist() == ids
    assert f"read as {encoding}" in said(result)
    assert not wardrop.solve(triangle(), tmp_path / "zones.csv", encoding=encoding).summary["warnings"]


def test_repeated_pairs_add_up_with_a_warning():
    result = wardrop.assign(triangle(), trips((1, 2, 5), (1, 2, 6)))
    assert result.summary["total_trips"] == 11
    assert "repeats 1 pair (1 → 2)" in said(result)


def test_spreadsheets(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Morning peak"],
        [],
        [None, "from / to", 1, 2, 3, "Total"],
        *([None, zone + 1, *row, sum(row)] for zone, row in enumerate(MATRIX.tolist())),
    ):
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    assert (matrix_from(tmp_path / "m.xlsx") == MATRIX).all()
    for row in csv.reader(LONG.splitlines()):
        (book["long"] if "long" in book else book.create_sheet("long")).append(row)
    book.save(tmp_path / "m.xlsx")
    assert "Sheet, long" in refusal(matrix_from, tmp_path / "m.xlsx")
    assert (matrix_from(f"{tmp_path}/m.xlsx|layername=long") == MATRIX).all()


def test_we_read_openmatrix_files_by_their_mapping(tmp_path):
    order = [2, 0, 1]
    with openmatrix.open_file(str(tmp_path / "m.omx"), "w") as file:
        file["cars"], file["vans"] = MATRIX[np.ix_(order, order)], np.ones((3, 3))
        file.create_mapping("taz", [3, 1, 2])
    assert "cars, vans with --matrix-name" in refusal(matrix_from, tmp_path / "m.omx")
    assert (matrix_from(tmp_path / "m.omx", matrix_name="cars") == MATRIX).all()


def test_openmatrix_reads_our_files_with_their_skims(tmp_path):
    result = wardrop.solve(triangle(length_km=[1, 1, 2, 2, 5, 5]), totals([30, 7, 12]))
    wardrop.export(result, tmp_path / "r.omx")
    with openmatrix.open_file(str(tmp_path / "r.omx")) as file:
        assert sorted(file.list_matrices()) == ["cost", "distance", "time", "trips"]
        assert tuple(file.shape()) == (3, 3)
        assert file.mapping("zone_id") == {30: 0, 7: 1, 12: 2}
        assert (np.array(file["trips"]) == result.matrix().to_numpy()).all()
        assert np.array(file["distance"]).tolist() == [[0, 1, 2], [1, 0, 5], [2, 5, 0]]
        assert np.array(file["cost"])[0, 1] == pytest.approx(result.links["time"][0])


@pytest.mark.parametrize(
    ("name", "matrix"),
    [("m.csv", None), ("m.csv", "trips"), ("m.xlsx", None), ("m.xlsx", "trips"), ("m.omx", None), ("m.tntp", None)],
)
@pytest.mark.parametrize("ids", [[30, 7, 12], ["=SUM(A1)", "<b>é</b>", "007"]])
def test_exports_read_back(tmp_path, name, matrix, ids):
    result = wardrop.solve(triangle(), totals(ids))
    if name == "m.tntp" and isinstance(ids[0], str):
        assert "whole numbers" in refusal(wardrop.export, result, tmp_path / name)
        return
    wardrop.export(result, tmp_path / name, matrix=matrix)
    np.testing.assert_allclose(
        wardrop.assign(triangle(), tmp_path / name, totals(ids)).matrix(), result.matrix(), rtol=1e-14
    )


def test_hostile_names_stay_text(tmp_path):
    result = wardrop.solve(
        triangle(name="<script>x</script>"), totals(["=SUM(A1)", "<b>x</b>", "'; DROP TABLE od; --"])
    )
    for name in ("z.csv", "z.xlsx"):
        wardrop.export(result, tmp_path / name, table="zones")
    assert (tmp_path / "z.csv").read_text().splitlines()[1].startswith("'=SUM(A1),")
    assert openpyxl.load_workbook(tmp_path / "z.xlsx").active["A2"].data_type == "s"
    result.save(tmp_path / "r.gpkg")
    stored = wardrop.read_result(tmp_path / "r.gpkg")
    assert stored.od["origin"].tolist() == result.od["origin"].tolist()
    wardrop.report(stored, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_tntp_trips(tmp_path, encoding):
    (tmp_path / "t.tntp").write_bytes(TNTP.replace("\n", "\r\n").encode(encoding))
    assert (matrix_from(tmp_path / "t.tntp") == MATRIX).all()


@pytest.mark.parametrize(
    "body",
    [
        "\n~ init_node term_node capacity length free_flow_time b power speed toll link_type ;\n1 900 50 9 2 0.15 4 0 "
        "0 1;\n900 2 50 9 3 0.15 4 0 0 1 ;",
        " and some text\nA remark\n1 900 50 9 2 0.15 4 0 0 1 7 7\n900 2 50 9 3 0.15 4 0 0 1 7 7\n",
        "\n~\tFree Flow Time (min)\tInit node\tTerm node\tCapacity "
        "(veh/h)\textra\t;\n2\t1\t900\t50\t8\t;\n3\t900\t2\t50\t8\t; ~ last\n",
        "\n~ Tail Head Capacity Length FFT\n1 900 50 9 2\n900 2 50 9 3\n",
    ],
)
def test_tntp_networks_are_read_by_their_header(tmp_path, body):
    (tmp_path / "n.tntp").write_text("<NUMBER OF ZONES> 2\n<SOMETHING ELSE> x\n<END OF METADATA>" + body)
    assert wardrop.assign(tmp_path / "n.tntp", trips((1, 2, 100))).summary["mean_trip_time"] == pytest.approx(
        5 * (1 + 0.15 * 16)
    )


def test_tntp_follows_its_first_through_node_and_takes_coordinates(tmp_path):
    (tmp_path / "xy.tntp").write_text("Node X Y ;\n1 0 0 ;\n2 1 1 ;\n3 2 0 ;\n")
    for first, flows in ((1, [4, 4, 0]), (4, [0, 0, 4])):
        (tmp_path / "n.tntp").write_text(
            f"<NUMBER OF ZONES> 3\n<FIRST THRU NODE> {first}\n<END OF METADATA>\n1 2 99 1 1;\n2 3 99 1 1;\n1 3 "
            "99 1 9;\n"
        )
        found = wardrop.assign(tmp_path / "n.tntp", trips((1, 3, 4)), nodes=tmp_path / "xy.tntp").links
        assert found["flow"].tolist() == flows
        assert found.geometry[1].wkt == "LINESTRING (1 1, 2 0)"


def test_gmns(tmp_path):
    (tmp_path / "config.csv").write_text("dataset_name,long_length,speed,crs\ntest,mile,mph,4326\n")
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord,zone_id\n10,0,0,1\n11,0.01,0,\n12,0.03,0,2\n")
    rows = ["a,10,11,false,1,30,2,900,auto", "b,11,12,true,2,60,1,800,", "c,10,12,true,1,60,1,800,walk"]
    (tmp_path / "link.csv").write_text(
        "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,allowed_uses\n" + "\n".join(rows)
    )
    for network in (tmp_path, tmp_path / "link.csv"):
        found = wardrop.assign(network, trips((1, 2, 10))).links
        assert found[["source_id", "capacity", "flow"]].to_numpy().tolist() == [
            ["a", 1800, 10],
            ["a", 1800, 0],
            ["b", 800, 10],
        ]
        assert found["free_flow_time"].tolist() == pytest.approx([2, 2, 2])
        assert found.crs == "EPSG:4326"


def test_layers_in_one_file_are_named_as_in_qgis(tmp_path, city):
    for name, frame in zip(("streets", "districts"), city):
        frame.to_file(tmp_path / "city.gpkg", layer=name)
    assert "streets, districts" in refusal(wardrop.prepare, tmp_path / "city.gpkg")
    found = wardrop.prepare(f"{tmp_path}/city.gpkg|layername=streets|subset=highway = 'motorway'").links
    assert set(found["road_class"]) == {"motorway"}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".omx", ".tntp", ".gpkg", ".geojson", ".shp"])
@pytest.mark.parametrize("content", [b"", b"just words\n", bytes(range(256)) * 4])
@pytest.mark.parametrize("role", ["network", "trips", "zones"])
def test_a_broken_file_is_named(tmp_path, suffix, content, role):
    (tmp_path / f"broken{suffix}").write_bytes(content)
    inputs = {"network": links((1, 2, 1)), "trips": trips((1, 2, 1)), role: tmp_path / f"broken{suffix}"}
    assert f"broken{suffix}" in refusal(wardrop.assign, **inputs)


def test_a_huge_matrix_is_refused_before_it_is_read(tmp_path):
    with h5py.File(tmp_path / "m.omx", "w") as file:
        file.create_dataset("data/trips", (500_000, 500_000), float, chunks=(100, 100))
    assert "500,000 zones would need" in refusal(matrix_from, tmp_path / "m.omx")


def test_a_square_frame_and_an_unclear_table():
    assert (matrix_from(pd.DataFrame(MATRIX, [1, 2, 3], ["1", "2", "3"])) == MATRIX).all()
    assert "is not a matrix" in refusal(matrix_from, pd.DataFrame({"here": [1], "there": [2], "many": [3]}))


def test_a_last_row_of_totals_is_no_zone(tmp_path):
    (tmp_path / "zones.csv").write_text(totals().to_csv(index=False) + "Total,,200,200\n")
    result = wardrop.solve(triangle(), tmp_path / "zones.csv")
    assert result.zones["zone_id"].tolist() == [1, 2, 3]
    assert "'Total', was taken for a sum" in said(result)


def test_a_class_table_has_columns_in_any_order_and_numbers_as_its_file_writes_them(tmp_path):
    path = tmp_path / "classes.csv"
    path.write_text("Lane capacity;Remarks;Class;Speed\n1.200;narrow;lane;7,5\n")
    assert wardrop.job("prepare", road_classes=path).options.road_classes == {
        "lane": {"speed": 7.5, "lane_capacity": 1200}
    }
    path.write_text("class,sped,lanes\nlane,7,1\n")
    assert "sped" in refusal(wardrop.job, "prepare", road_classes=path)
