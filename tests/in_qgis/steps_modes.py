"""The choice of mode, in the panel and in Processing."""

from desk import (
    FOLDER,
    add_variant,
    answering,
    click,
    close_to,
    compare_with,
    example_window,
    finish,
    fresh_window,
    go_to,
    project,
    reach,
    refusal,
    states,
    top_group,
)
from qgis import processing


def bus_window():
    window = fresh_window()
    window.commands.load_example("city-bus")
    return window


def step_a_variant_runs_the_bus_more_often_with_the_constant_of_its_base():
    window = bus_window()
    add_variant(window, "More buses")
    changes = window.form.mode_changes
    click(changes.add_button)
    reach(changes.table)
    changes.cell("frequency", 0).setText("2")
    comparison = compare_with(window, "Base")
    assert close_to(comparison["before_share_bus"], 0.2, 1e-5)
    assert comparison["share_bus"] > 0.22
    assert comparison["left_the_car"] > 500
    assert comparison["net_benefit"] > 0
    assert top_group()["Change in the share of car"].renderer().classAttribute() == "share_car_change"

    go_to(window, "Base")
    assert window.form.modes.cell("share", 0).text() == ""
    assert close_to(float(window.form.modes.cell("constant", 0).text()), comparison["modes"][0]["constant"], 1e-5)
    assert project.write(str(FOLDER / "buses.qgz"))
    project.clear()
    assert project.read(str(FOLDER / "buses.qgz"))
    assert states(window) == {"Base": "up to date", "More buses": "up to date"}


def step_modes_are_typed_or_loaded_and_processing_takes_the_same_table():
    window = example_window()
    modes = window.form.modes
    click(modes.add_button)
    assert "exactly one of" in refusal(window)
    (FOLDER / "modes.csv").write_text("Name,Speed,Share\nbike,15,10%\nwalk,5,0.2\n")
    answering(lambda: click(modes.load_button), FOLDER / "modes.csv")
    summary = finish(window)
    assert close_to(summary["share_car"], 0.7, 1e-5)
    assert top_group()["Share of walk"].renderer().classAttribute() == "share_walk"

    sources = window.form.scenario().sources
    inputs = {"NETWORK": sources["network"], "ZONES": sources["zones"], "CONNECTORS": 3, "OUTPUT": "memory:"}
    found = processing.run("wardrop:solve", {**inputs, "MODES": str(FOLDER / "modes.csv")})
    assert close_to(found["TOTAL_TRAVEL_TIME"], summary["total_travel_time"])
    assert close_to(found["SHARE_CAR"], 0.7, 1e-5)
