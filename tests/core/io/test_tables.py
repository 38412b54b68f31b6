"""No cell of a table becomes zero, or moves, without a word."""

import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest
from kit import links, refusal, said, totals, triangle, trips

import wardrop

ZONES = "zone_id,productions,attractions\n1,120,40\n2,60,70\n3,20,90\n"


def written(folder, content):
    if isinstance(content, str):
        (folder / "t.csv").write_text(content, encoding="utf-8")
        return folder / "t.csv"
    book = openpyxl.Workbook()
    for row in content:
        book.active.append(row)
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def assigned(folder, content, **options):
    result = wardrop.assign(triangle(capacity=1e4), written(folder, content), totals(), **options)
    return {(row.origin, row.destination): row.trips for row in result.od.itertuples() if row.trips}, result


@pytest.mark.parametrize(
    "text",
    [
        "Project:,Bypass\nYear,2024\n\n" + ZONES,
        ZONES.replace("attractions\n", "attractions\n,(veh/h),(veh/h)\n"),
        ZONES.replace("attractions\n", "attractions\nno.,trips leaving,trips arriving\n"),
        ZONES.replace("zone_id,productions,attractions", "zone_id,Morning peak,\n,productions,attractions"),
        "zone_id,productions,attractions\nno.,leaving,arriving" + ZONES[ZONES.index("\n") :],
        "zone_id,Origin,,attractions\n,productions,area,arriving\n1,120,5,40\n2,60,5,70\n3,20,5,90\n",
        ZONES.replace("productions,attractions", "Productions (veh/h),Attractions [veh/h]"),
        ZONES + "Source: household survey, 2020\n* provisional\n",
        ZONES + "Итого,200,200\n",
        ZONES + "Gesamt,200,200\nAlle Angaben ohne Gewähr\n",
        ZONES + "Whole town,200,200\n",
        ZONES + ",200,200\n",
        ZONES.replace("3,", "Subtotal north,180,110\n3,") + "Total général,200,200\n",
        ZONES + "\x1a,,\n",
    ],
)
@pytest.mark.parametrize("as_sheet", [False, True])
def test_titles_headers_footnotes_and_sums(tmp_path, text, as_sheet):
    rows = [
        [int(cell) if cell.isdigit() else cell for cell in line.split(",")]
        for line in text.split("\x1a")[0].split("\n")
    ]
    zones = wardrop.solve(triangle(), written(tmp_path, rows if as_sheet else text)).zones
    assert zones["zone_id"].tolist() == [1, 2, 3]
    assert zones["productions"].tolist() == pytest.approx([120, 60, 20])


def test_a_zone_is_not_mistaken_for_a_sum_or_a_footnote(tmp_path):
    table = links((1, 2, 1), (2, 1, 1), (2, 3, 1), (3, 2, 1), (3, 4, 1), (4, 3, 1))
    text = "zone_id,node_id,productions,attractions\na,1,10,10\nb,2,20,20\nc,3,30,30\n"
    assert len(wardrop.solve(table, written(tmp_path, text + "d,4,60,60\n")).zones) == 4
    assert "empty or NaN for 1 zone (id d)" in refusal(wardrop.solve, table, written(tmp_path, text + "d,4,,60\n"))
    assert "empty or NaN for 1 zone (id 4)" in refusal(wardrop.solve, table, written(tmp_path, ZONES + "4,,\n"))


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3\n2,3,640\n3,1,12\n",
        "1 2 3\n2 3 640\n3 1 12\n",
        "1,2,3\n1,0,3,0\n2,0,0,640\n3,12,0,0\n",
        "destination,1,2,3\norigin,,,\n1,0,3,0\n2,0,0,640\n3,12,0,0\n",
        "Trips,2024\n,1,2,3,Summe\n1,,3,,3\n2,,,640,640\n3,12,,,12\nSumme,12,3,640,655\n",
        "o,1,2,3,All\n1,0,3,0,3\n2,0,0,640,640\n3,12,0,0,12\nAll,12,3,640,655\n",
        "Zones,,Trips\nfrom,to,\n1,2,3\n2,3,640\n3,1,12\nAll trips,,655\n",
    ],
)
def test_matrices_with_odd_margins(tmp_path, text):
    assert assigned(tmp_path, text)[0] == {(1, 2): 3, (2, 3): 640, (3, 1): 12}


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (",1,2,3\n1,0,5,5\n2,5,5\n3,5,5,0\n", "line 3 has fewer cells"),
        ("origin,destination,trips\n1,2,5\n2,3", "line 3 has fewer cells"),
        ('origin,destination,trips\n1,2,"5\n2,3,4\n', "line 2: a quote is never closed"),
        ("0,5,7,1\n3,0,2,1\n4,6,0,1\n1,1,1,0\n", "header"),
        (",1,2\n1,0,#DIV/0!\n2,5,0\n", "'#DIV/0!'"),
        ([[None, 1, 2], [1, 0, "#N/A"], [2, 5, 0]], "('#N/A') for 1 pair (1 → 2)"),
        ([[None, 1, 2], [1, 0, 4], [2, 5, "=B3*2"]], "never calculated') for 1 pair (2 → 2)"),
        ([[None, 1, 2], [1, 0, datetime.date(2024, 5, 1)], [2, 5, 0]], "2024-05-01"),
    ],
)
def test_matrices_with_broken_cells_are_refused(tmp_path, content, named):
    assert named in refusal(assigned, tmp_path, content)


def test_an_error_value_in_an_opendocument_sheet(tmp_path):
    def row(*cells):
        numbers = [f'<table:table-cell office:value-type="float" office:value="{cell}"/>' for cell in cells]
        return (
            "<table:table-row>"
            + "".join(c if isinstance(c, str) else n for c, n in zip(cells, numbers))
            + "</table:table-row>"
        )

    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    calculated = '<table:table-cell table:formula="of:=2+3" office:value-type="float" office:value="5"/>'
    rows = row("<table:table-cell/>", 1, 2) + row(1, 0, error) + row(2, calculated, 0)
    with zipfile.ZipFile(tmp_path / "m.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="m">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert "('#DIV/0!') for 1 pair (1 → 2)" in refusal(wardrop.assign, triangle(), tmp_path / "m.ods")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (",1,2,3\n1,0,5,5\n2,5,0,5\n", "no rows for the zones 3"),
        (",1,2\n1,0,NA\n2,5,0\n", "'NA' for 1 pair (1 → 2)"),
        ("1,2,5\n2,1,5\n", "no header"),
        ("o,d,Trips (thousands)\n1,2,5\n", "--demand-scale"),
    ],
)
def test_doubtful_matrices_warn(tmp_path, text, warning):
    assert warning in assigned(tmp_path, text)[1].summary["warnings"][0]


def test_other_tables_say_when_a_row_is_short_or_the_header_is_missing(tmp_path):
    assert "line 3 has fewer cells" in said(
        wardrop.prepare(written(tmp_path, "from,to,time,capacity,name\n1,2,3,900,Elm\n2,1,3,900\n"))
    )
    assert "is the header missing?" in refusal(wardrop.solve, triangle(), written(tmp_path, "1,120,40\n2,60,70\n"))


@pytest.mark.parametrize(
    ("delimiter", "cells", "expected"),
    [
        ("\t", ["1.500", "2.25"], [1.5, 2.25]),
        ("\t", ["1.500", "2,5"], [1500, 2.5]),
        ("\t", ["1.500", "1.200.000"], [1500, 1_200_000]),
        ("\t", ["1,500", "640"], [1500, 640]),
        ("\t", ["1,500", "0,250"], [1.5, 0.25]),
        ("\t", ["1 500", "1'200.5"], [1500, 1200.5]),
        ("\t", ["1.500", "640"], None),
        ("\t", ["1,500", "2,250"], None),
        ("\t", ["1,500", "1.500"], None),
        (";", ["1.500", "640"], [1500, 640]),
        (";", ["1,125", "3"], [1.125, 3]),
        (";", ["1.500", "2.250"], None),
        (",", ['"1,234"', "640"], [1234, 640]),
        (",", ["1.125", "3"], [1.125, 3]),
    ],
)
def test_the_whole_column_settles_a_separator_or_the_user_is_asked(tmp_path, delimiter, cells, expected):
    text = "\n".join(delimiter.join(row) for row in (("o", "d", "trips"), ("1", "2", cells[0]), ("2", "3", cells[1])))
    if expected is None:
        assert "--decimal" in refusal(assigned, tmp_path, text)
    else:
        found, result = assigned(tmp_path, text)
        assert list(found.values()) == expected
        assert "--decimal" not in said(result)


def test_a_likely_decimal_that_stands_out_is_doubted_and_a_chosen_one_is_not(tmp_path):
    text = "o,d,trips\n1,2,1.500\n2,3,640\n"
    assert "--decimal" in said(assigned(tmp_path, text)[1])
    for decimal, value in (("point", 1.5), ("comma", 1500)):
        found, result = assigned(tmp_path, text, decimal=decimal)
        assert found[1, 2] == value
        assert not result.summary["warnings"]


@pytest.mark.parametrize(
    "fields",
    [
        {"Time (s)": 90},
        {"Free-flow time [h]": 0.025},
        {"TimeSec": 90},
        {"time": "90 s"},
        {"time": "1min 30s"},
        {"time": "0:01:30"},
        {"time": datetime.time(0, 1, 30)},
        {"Length (m)": 1500, "Speed, km/h": 60},
        {"dist_miles": 1.5, "speed": 60},
        {"length": "1500 m", "speed": "60 kph"},
        {"length_ft": 2640, "Speed (mph)": 20},
    ],
)
def test_units_in_names_and_values(fields):
    table = pd.DataFrame({"from": [1], "to": 2, "capacity": "900 veh/h", **fields})
    assert wardrop.prepare(table).links[["free_flow_time", "capacity"]].to_numpy()[0] == pytest.approx([1.5, 900])


def test_a_name_that_only_contains_a_unit_has_none():
    table = links((1, 2, 3)).rename(columns={"free_flow_time": "section_time"})
    assert wardrop.assign(table, trips((1, 2, 1)), time_field="section_time").links["free_flow_time"][0] == 3


def test_a_class_table_may_be_in_mph(tmp_path):
    classes = wardrop.job(
        "prepare", road_classes=written(tmp_path, "class,Speed (mph)\nlane,10\n")
    ).options.road_classes
    assert classes == {"lane": {"speed": pytest.approx(16.09344)}}


def test_a_sheet_of_remarks_is_passed_over(tmp_path):
    book = openpyxl.load_workbook(written(tmp_path, [["o", "d", "trips"], [1, 2, 5]]))
    book.create_sheet("Read me", 0).append(["Morning peak, from the survey"])
    book.save(tmp_path / "t.xlsx")
    assert wardrop.assign(triangle(), tmp_path / "t.xlsx").summary["total_trips"] == 5


@pytest.mark.parametrize(
    ("names", "flag"),
    [
        ({"free_flow_time": "Time (ms)"}, "--time-unit"),
        ({"free_flow_time": "Time (1/100 min)"}, "--time-unit"),
        ({"capacity": "Capacity (veh/day)"}, "--capacity-scale"),
    ],
)
def test_a_unit_that_is_not_understood_is_not_passed_over(names, flag):
    assert flag in wardrop.prepare(triangle().rename(columns=names)).summary["warnings"][0]


def test_zones_with_names_are_not_taken_for_a_header_or_a_footnote(tmp_path):
    zones = totals(ids=["a", "b", "c"])
    result = wardrop.assign(triangle(), written(tmp_path, "a,b,3\nb,c,640\nc,a,12\n"), zones)
    assert result.summary["total_trips"] == 655
    text = "zone_id,node_id,productions,attractions\n1,1,10,10\nb,2,20,20\nc,3,30,30\nd,,,\n"
    assert "(id d)" in refusal(wardrop.solve, triangle(), written(tmp_path, text))


def test_a_blank_cost_is_not_reported_as_no_trips(tmp_path):
    costs = written(tmp_path, ",1,2,3\n1,1,2,3\n2,2,1,4\n3,,4,1\n")
    result = wardrop.distribute(zones=totals(), costs=costs)
    assert result.matrix().loc[3, 1] == 0
    assert "read as no trips" not in said(result)


def test_a_list_where_a_number_belongs_is_refused():
    assert "productions" in refusal(wardrop.solve, triangle(), totals(productions=[[{}], 60, "20"]))
