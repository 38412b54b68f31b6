"""User classes, on networks that can be worked out by hand."""

import json
import shutil

import numpy as np
import openmatrix
import pandas as pd
import pytest
from extracts import extract
from kit import EXAMPLES, command, links, refusal, said, totals, triangle, trips

import wardrop

# The times are 10 + flow / 10 and 20 + flow / 10.
TWO_ROADS = links((1, 2, 10), (1, 2, 20), b=[1, 0.5], power=1, toll=[4, 0], length_km=[9, 1], narrow=[1, 0])
EXACT = {"gap": 1e-12}


def flows(result, *names):
    return result.links[[f"flow_{name}" for name in names]].to_numpy().T


def test_trucks_count_for_their_car_units_and_keep_off_barred_roads():
    classes = [{"name": "cars"}, {"name": "trucks", "share": 0.1, "pce": 3, "barred": "narrow"}]
    result = wardrop.assign(TWO_ROADS, trips((1, 2, 200)), user_classes=classes, **EXACT)
    assert flows(result, "cars", "trucks") == pytest.approx(np.array([[180, 20], [0, 20]]))
    assert result.links[["flow", "vc_ratio", "time"]].to_numpy() == pytest.approx(
        np.array([[180, 1.8, 28], [40, 0.8, 28]])
    )
    assert result.summary["total_travel_time"] == pytest.approx(220 * 28)
    assert result.summary["total_trips"] == 220
    assert result.od.query("trips > 0")[["user_class", "trips"]].values.tolist() == [["cars", 200], ["trucks", 20]]


def test_a_toll_sorts_drivers_by_their_value_of_time():
    classes = [{"name": "rich", "share": 0.5, "value_of_time": 60}, {"name": "poor", "share": 0.5, "value_of_time": 15}]
    result = wardrop.assign(TWO_ROADS, trips((1, 2, 100)), user_classes=classes, tolls="field", **EXACT)
    assert flows(result, "rich", "poor") == pytest.approx(np.array([[50, 0], [0, 50]]))
    assert result.summary["revenue_money"] == pytest.approx(200) == result.summary["revenue"]
    assert result.matrix("cost_rich").loc[1, 2] == pytest.approx(19)
    assert result.matrix("cost_poor").loc[1, 2] == 25


def test_a_cost_by_distance_is_the_class_s_own():
    classes = [{"name": "cars"}, {"name": "vans", "share": 0.1, "distance_factor": 2}]
    result = wardrop.assign(TWO_ROADS, trips((1, 2, 50)), user_classes=classes, **EXACT)
    assert flows(result, "cars", "vans") == pytest.approx(np.array([[50, 0], [0, 5]]))


def test_marginal_tolls_minimise_the_time_of_car_units():
    classes = [{"name": "cars"}, {"name": "trucks", "share": 0.1, "pce": 3}]
    result = wardrop.assign(TWO_ROADS, trips((1, 2, 200)), user_classes=classes, tolls="marginal", **EXACT)
    assert result.links["vc_ratio"].tolist() == pytest.approx([1.55, 1.05])


@pytest.mark.parametrize("options", [{}, {"tolls": "marginal"}, {"tolls": "fixed"}, {"model": "stable-dynamics"}])
def test_classes_that_are_alike_share_the_flows_of_one(options):
    roads = triangle(capacity=70.0)
    whole = wardrop.solve(roads, totals(), gap=1e-10, **options)
    classes = [{"name": "a", "share": 0.75}, {"name": "b", "share": 0.125, "pce": 2}]
    parts = wardrop.solve(roads, totals(), user_classes=classes, gap=1e-10, **options)
    assert flows(parts, "a", "b") == pytest.approx(np.outer([0.75, 0.125], whole.links["flow"]), rel=1e-6)


def test_commuters_from_totals_beside_freight_from_an_omx_file(tmp_path):
    study = tmp_path / "study"
    study.mkdir()
    with openmatrix.open_file(str(study / "m.omx"), "w") as file:
        file["freight"], file["other"] = np.array([[0, 7, 0], [0, 0, 3], [0, 0, 0.0]]), np.ones((3, 3))
        file.create_mapping("zone", [1, 2, 3])
    triangle().to_csv(study / "links.csv")
    totals(homes=[5, 5, 10], shops=[10, 5, 5]).to_csv(study / "zones.csv")
    columns = ["name", "productions", "attractions", "trips", "pce"]
    rows = [["commuters", None, None, None, 1], ["shoppers", "homes", "shops", None, 1]]
    table = {"columns": columns, "rows": [*rows, ["freight", None, None, f"{study / 'm.omx'}|layername=freight", 2]]}
    job = wardrop.job("solve", network=study / "links.csv", zones=study / "zones.csv", user_classes=table)
    wardrop.save_job(job, study / "job.json")
    moved = shutil.move(study, tmp_path / "moved")
    result = wardrop.run(moved / "job.json")
    assert result.matrix("trips_freight").to_numpy().tolist() == [[0, 7, 0], [0, 0, 3], [0, 0, 0]]
    assert result.matrix("trips_shoppers").sum(axis=1).tolist() == pytest.approx([5, 5, 10])
    assert result.matrix("trips_commuters").sum(axis=0).tolist() == pytest.approx([40, 70, 90])
    assert [each["gamma"] for each in result.summary["user_classes"]] == [0.1, 0.1, None]
    (moved / "classes.csv").write_text("name,trips\nfreight,freight\nrest,other\n")
    named = wardrop.assign(moved / "links.csv", moved / "m.omx", user_classes=moved / "classes.csv")
    assert [each["total_trips"] for each in named.summary["user_classes"]] == [10, 9]
    (moved / "classes.csv").write_text("name,trips\nfreight,m.omx|layername=freight\n")
    own = wardrop.assign(moved / "links.csv", None, user_classes=moved / "classes.csv")
    assert "input" in refusal(wardrop.export, own, moved / "m.omx", overwrite=True)


def test_each_class_finds_the_gamma_of_its_own_mean_trip_time(city):
    classes = [{"name": "work", "share": 0.6, "gamma": 0.06}, {"name": "shop", "share": 0.4, "gamma": 0.2}]
    known = wardrop.solve(*city, user_classes=classes, gap=1e-9).summary["user_classes"]
    targets = [
        {"name": row["name"], "share": row["share"], "mean_trip_time": each["mean_trip_time"]}
        for row, each in zip(classes, known)
    ]
    found = wardrop.solve(*city, user_classes=targets).summary["user_classes"]
    assert [each["gamma"] for each in found] == pytest.approx([0.06, 0.2], rel=5e-3)
    targets[1]["mean_trip_time"] = 60
    assert "shop" in refusal(wardrop.solve, *city, user_classes=targets)


@pytest.mark.parametrize(
    ("tags", "ways"),
    [({"hgv": "no"}, []), ({"hgv": "destination"}, ["ab", "ba"]), ({"hgv:backward": "no"}, ["ab"]), ({}, ["ab", "ba"])],
)
def test_openstreetmap_s_tags_bar_trucks(tmp_path, tags, ways):
    zones = {"columns": ["zone_id", "wkt"], "rows": [[1, "POINT (5 0)"], [2, "POINT (5.01 0)"]], "crs": "EPSG:4326"}
    classes = [{"name": "cars"}, {"name": "trucks", "share": 0.1, "mode": "hgv"}]
    both_ways = trips((1, 2, 10), (2, 1, 10))
    result = wardrop.assign(extract(tmp_path, tags), both_ways, zones, user_classes=classes)
    assert ("does not stop through traffic" in said(result)) == ("destination" in tags.values())
    direct = result.links[result.links["source_id"] == 1]
    assert sorted(set(direct["source_direction"][direct["flow_trucks"] > 0])) == ways
    assert direct["flow_cars"].min() == 10


def test_a_gmns_network_s_uses_bar_trucks(tmp_path):
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord,zone_id\n1,5,50,1\n2,5.01,50,2\n")
    rows = ['1,1,2,true,1,60,900,1,"sov,hov2"', "2,1,2,true,2,60,900,1,auto", "3,1,2,true,3,60,900,1,all"]
    header = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,allowed_uses"
    (tmp_path / "link.csv").write_text("\n".join([header, *rows]))
    (tmp_path / "config.csv").write_text("long_length,speed,crs\nkilometer,kph,EPSG:4326\n")

    def used(**cells):
        result = wardrop.assign(tmp_path, trips((1, 2, 10)), user_classes=[{"name": "trucks", **cells}])
        return result.links["source_id"][result.links["flow_trucks"] > 0].tolist(), said(result)

    assert used()[0] == [1]
    assert "give it a mode" in used()[1]
    assert used(mode="truck")[0] == [3]
    (tmp_path / "use_group.csv").write_text('use_group,uses\nauto,"car,truck"\ncar,"sov,hov2"\n')
    assert used(mode="truck")[0] == [2]


@pytest.mark.slow
def test_compare_sweep_report_and_export_know_the_classes(tmp_path):
    classes = [{"name": "cars"}, {"name": "trucks", "share": 0.1, "pce": 3, "barred": "narrow"}]
    job = wardrop.job("assign", network=TWO_ROADS, trips=trips((1, 2, 200)), user_classes=classes, **EXACT)
    before = wardrop.run(job)
    after = wardrop.assign(TWO_ROADS, trips((1, 2, 400)), user_classes=classes, **EXACT)
    change = wardrop.compare(before, after).links
    assert (
        pytest.approx(np.array([[130, 70], [0, 20]])) == change[["flow_cars_change", "flow_trucks_change"]].to_numpy().T
    )
    swept = wardrop.sweep(job, {"demand_scale": [1, 2]}, processes=1)
    assert swept["total_travel_time"].tolist() == pytest.approx([220 * 28, 440 * 41])
    before.save(tmp_path / "r.gpkg")
    stored = wardrop.read_result(tmp_path / "r.gpkg")
    wardrop.report(stored, tmp_path / "r.html")
    assert "trucks: Mean trip time" in (tmp_path / "r.html").read_text("utf-8")
    wardrop.export(stored, tmp_path / "r.omx")
    with openmatrix.open_file(str(tmp_path / "r.omx")) as file:
        assert [file[name][0, 1] for name in ("trips", "trips_cars", "trips_trucks")] == [220, 200, 20]


@pytest.mark.slow
def test_the_second_example_runs_from_the_command_line(tmp_path):
    assert command("example", "city-trucks", "--folder", tmp_path).returncode == 0
    assert command("run", tmp_path / "city_trucks.json", "--report").returncode == 0
    result = wardrop.read_result(tmp_path / "city_trucks_result.gpkg")
    bans = json.loads((EXAMPLES / "city_trucks.json").read_text())["inputs"]["turns"]["rows"]

    def used_bans(run):
        names = run.links.dropna(subset="source_id").set_index("edge_id")
        names = names["source_id"].astype(int).astype(str) + ":" + names["source_direction"]
        taken = set(zip(*(names.reindex(run.tables["turns"][end]) for end in ("from_edge", "to_edge"))))
        return sum((before, after) in taken for before, after, *_ in bans)

    free = wardrop.solve(tmp_path / "city_roads.geojson", tmp_path / "city_zones.geojson", turn_flows=True)
    assert used_bans(result) == 0 < used_bans(free)
    assert "Busiest turns" in (tmp_path / "city_trucks_result.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"name": "a"}, {"name": "A"}], "repeated"),
        ([{"name": "a", "shares": 0.5}], "unknown column 'shares'"),
        ([{"share": 1}], "no column 'name'"),
        ([{"name": "a", "pce": 0}], "class 'a': pce"),
        ([{"name": "a", "share": "half"}], "half"),
        ([{"name": "a", "barred": "wide"}], "wide"),
        ([{"name": "a", "trips": "none.csv"}], "none.csv"),
        ([{"name": "a", "share": 1}, {"name": "Total", "share": 1}], "sum of the others"),
        ([{"name": 'a"b'}], "sign"),
        ([{"name": "a"}, {"name": "trucks", "barred": "closed_to_trucks"}], "trucks"),
    ],
)
def test_refusals(rows, words):
    roads = TWO_ROADS.assign(closed_to_trucks=True)
    assert words in refusal(wardrop.assign, roads, trips((1, 2, 10)), user_classes=pd.DataFrame(rows))


def test_the_paper_s_solvers_give_their_reason():
    reason = refusal(wardrop.assign, TWO_ROADS, trips((1, 2, 1)), user_classes=[{"name": "a"}], solver="ustm")
    assert "one class and no turns" in reason


def test_names_in_any_script():
    result = wardrop.assign(TWO_ROADS, trips((1, 2, 1)), user_classes=[{"name": "ve\u0301lo"}, {"name": "ट्रक"}])
    assert {"flow_vélo", "flow_ट्रक"} <= set(result.links)


def test_an_empty_share_beside_others_is_doubted():
    classes = [{"name": "cars"}, {"name": "trucks", "share": 0.3}]
    assert "add up to 1.3" in said(wardrop.solve(triangle(), totals(), user_classes=classes))


@pytest.mark.parametrize(
    "shares",
    [{"share": ["70%", "30 %"]}, {"share": [70, 30]}, {"Share (%)": [70, 30]}, {"share_pct": [70, 30]}],
    ids=str,
)
def test_shares_in_per_cent(shares):
    result = wardrop.solve(triangle(), totals(), user_classes=pd.DataFrame({"name": ["cars", "vans"], **shares}))
    assert result.od.groupby("user_class")["trips"].sum().tolist() == pytest.approx([140, 60])


def test_a_class_with_a_share_of_zero_has_no_trips():
    classes = pd.DataFrame({"name": ["cars", "trucks"], "share": [1, 0], "pce": [1, 3]})
    result = wardrop.solve(triangle(), totals(), user_classes=classes, gap=1e-10)
    assert result.links["flow"].tolist() == pytest.approx(wardrop.solve(triangle(), totals(), gap=1e-10).links["flow"])
    assert "every class has a share of 0" in refusal(wardrop.solve, triangle(), totals(), user_classes=classes[1:])


def test_usual_names_of_classes_survive_every_file(tmp_path, city):
    names = ["LGV/van", "P&R", "HGV >7.5t", "driver's <b>own</b>, 50%", "می\u200cنی\u200cبوس"]
    wardrop.solve(*city, user_classes=pd.DataFrame({"name": names, "share": 0.2})).save(tmp_path / "r.gpkg")
    result = wardrop.read_result(tmp_path / "r.gpkg")
    assert [column[5:] for column in result.links if column.startswith("flow_")] == names
    wardrop.export(result, tmp_path / "od.omx")
    with openmatrix.open_file(tmp_path / "od.omx") as file:
        assert len(file.list_matrices()) == len(result.matrix_names)
    wardrop.report(result, tmp_path / "r.html")
    assert "<b>own</b>" not in (tmp_path / "r.html").read_text("utf-8")


def test_a_fitted_job_keeps_a_class_with_a_share_of_zero_and_the_matrices_of_the_others(tmp_path):
    trips((1, 3, 25)).to_csv(tmp_path / "freight.csv", index=False)
    rows = [["buses", 0, None], ["cars", 1, None], ["freight", 1, str(tmp_path / "freight.csv")]]
    classes = {"columns": ["name", "share", "trips"], "rows": rows}
    counts = pd.DataFrame({"edge_id": [1, 3, 5], "count": [40, 80, 25]})
    fitted = wardrop.solve(triangle(), totals(), user_classes=classes, counts=counts, fit="model", through_zones=True)
    table = fitted.fitted_job().inputs["user_classes"]
    assert pd.DataFrame(table["rows"], columns=table["columns"])["share"].tolist() == [0, 1, 1]
    assert fitted.matrix("trips_freight").loc[1, 3] == 25
