"""Roads that are closed to cars and open to one user class."""

import pandas as pd
import pytest
from kit import layer, links, points, said, trips

import wardrop

# The third line is a short cut. The others make a way round, and join the zones.
LINES = [[(0, 0), (1000, 0)], [(1000, 0), (1500, 2000), (2000, 0)], [(1000, 0), (2000, 0)], [(2000, 0), (3000, 0)]]
ZONES = points([(0, 0), (3000, 0)])


def on_short_cut(value, elsewhere=None):
    return [elsewhere, elsewhere, value, elsewhere]


def flows_on_short_cut(roads, mode, zones=ZONES):
    classes = [{"name": "cars", "share": 0.8}, {"name": "own", "share": 0.2, "mode": mode}]
    result = wardrop.assign(roads, trips((1, 2, 100)), zones, user_classes=classes, default_capacity=900)
    return result.links[result.links["source_id"] == 3][["flow_cars", "flow_own"]].sum().tolist()


def overture(mode):
    rules = [{"access_type": "denied"}, {"access_type": "allowed", "when": {"mode": [mode]}}]
    return {"class": "primary", "access_restrictions": on_short_cut(rules)}


LAYERS = {
    "words": ({"speed": 50, "allowed_uses": on_short_cut("hov2", "sov,hov2")}, "hov2"),
    "car pools are cars": ({"speed": 50, "allowed_uses": on_short_cut("hov2", "auto")}, "hov2"),
    "words for trucks": ({"speed": 50, "modes": on_short_cut("truck", "car;truck")}, "hgv"),
    "letters": ({"speed": 50, "modes": on_short_cut("tb", "ctb")}, "t"),
    "a tag": ({"highway": "primary", "motor_vehicle": on_short_cut("no"), "hgv": on_short_cut("yes")}, "truck"),
    "hov=designated": ({"highway": "primary", "hov": on_short_cut("designated")}, "hov"),
    "psv": ({"highway": "primary", "access": on_short_cut("no"), "psv": on_short_cut("yes")}, "bus"),
    "a busway": ({"highway": on_short_cut("busway", "primary")}, "bus"),
    "Overture's car pools": (overture("hov"), "hov3"),
    "Overture's trucks": (overture("hgv"), "truck"),
}


@pytest.mark.parametrize(("fields", "mode"), LAYERS.values(), ids=LAYERS)
def test_only_its_class_takes_the_short_cut(fields, mode):
    assert flows_on_short_cut(layer(LINES, link_id=[1, 2, 3, 4], **fields), mode) == pytest.approx([0, 20])


def test_a_road_of_another_vehicle_stays_closed_and_is_named():
    roads = layer(LINES, link_id=[1, 2, 3, 4], **LAYERS["a tag"][0])
    assert flows_on_short_cut(roads, "bus") == [0, 0]
    warnings = wardrop.assign(roads, trips((1, 2, 100)), ZONES).summary["warnings"]
    assert any("only for car pools or trucks for 1 feature (id 3)" in warning for warning in warnings)


def test_no_connector_joins_a_reserved_road():
    lines = [*LINES, [(2000, 0), (2000, -500)]]
    roads = layer(lines, speed=50, capacity=900, modes=["car,truck"] * 4 + ["truck"])
    classes = [{"name": "cars"}, {"name": "trucks", "share": 0.1, "mode": "truck"}]
    result = wardrop.solve(roads, points([(0, 10), (2000, -490)]), user_classes=classes, connectors=1)
    assert result.links["flow"][result.links["source_id"] == 4].tolist() == [0, 0]


@pytest.mark.parametrize(("uses", "flows"), [("hov2", [0, 20]), ("bus", [0, 0])])
def test_the_turn_onto_a_reserved_road_follows_its_class(tmp_path, uses, flows):
    ends = [(1, 3, 1), (3, 4, 5), (3, 4, 1), (4, 2, 1)]
    table = links(*ends, link_id=[1, 2, 3, 4], directed=1, allowed_uses=on_short_cut("hov2", "auto"))
    table.rename(columns={"from_node": "from_node_id", "to_node": "to_node_id"}).to_csv(tmp_path / "link.csv")
    turns = {"node_id": 3, "ib_link_id": 1, "ob_link_id": [2, 3], "allowed_uses": ["auto", uses]}
    pd.DataFrame(turns).to_csv(tmp_path / "movement.csv")
    assert flows_on_short_cut(tmp_path, "hov2", None) == pytest.approx(flows)


def test_a_turn_for_a_group_without_cars_is_banned_and_a_class_that_it_admits_is_told(tmp_path):
    table = links((1, 3, 1), (3, 2, 5), (3, 2, 1), link_id=[1, 2, 3], directed=1, allowed_uses="auto,pt")
    table.rename(columns={"from_node": "from_node_id", "to_node": "to_node_id"}).to_csv(tmp_path / "link.csv")
    turns = {"node_id": 3, "ib_link_id": 1, "ob_link_id": [2, 3], "allowed_uses": ["private,pt", "pt"]}
    pd.DataFrame(turns).to_csv(tmp_path / "movement.csv")
    pd.DataFrame({"use_group": ["pt", "private"], "uses": ["bus,tram", "auto"]}).to_csv(tmp_path / "use_group.csv")
    classes = [{"name": "cars"}, {"name": "buses", "share": 0.1, "mode": "bus"}]
    result = wardrop.assign(tmp_path, trips((1, 2, 10)), user_classes=classes)
    assert result.links["flow"].tolist() == pytest.approx([11, 11, 0])
    assert "open to some user classes only" in said(result)
