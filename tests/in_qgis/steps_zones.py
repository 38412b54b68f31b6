"""From an OpenStreetMap extract to a first map, in the panel and in Processing."""

import shutil

from desk import (
    DATA,
    FOLDER,
    choose,
    click,
    close_to,
    finish,
    fresh_window,
    memory_layer,
    open_layout,
    project,
    refusal,
    shown_group,
    states,
    top_group,
    type_into,
    wait_until,
)
from osgeo import gdal, osr
from qgis import processing
from qgis.core import QgsLayoutItemLabel, QgsProcessingException, QgsRasterLayer, QgsVectorLayer
from qgis.utils import iface

# Around Oakham, in degrees.
WEST, SOUTH, EAST, NORTH = -0.76, 52.65, -0.70, 52.69


def rutland():
    """Return the lines of a copy of the extract, in a folder that can be written to."""
    folder = FOLDER / "rutland"
    folder.mkdir(exist_ok=True)
    shutil.copyfile(DATA / "real" / "rutland" / "rutland.osm.pbf", folder / "rutland.osm.pbf")
    return project.addMapLayer(QgsVectorLayer(f"{folder / 'rutland.osm.pbf'}|layername=lines", "rutland"))


def oakham():
    corners = f"{WEST} {SOUTH}, {EAST} {SOUTH}, {EAST} {NORTH}, {WEST} {NORTH}, {WEST} {SOUTH}"
    return memory_layer("Polygon?crs=EPSG:4326", "Oakham", [(f"POLYGON(({corners}))",)])


def people_raster():
    """Return a raster of 12 by 8 cells over Oakham, with 100 people in each."""
    path, crs = str(FOLDER / "people.tif"), osr.SpatialReference()
    crs.ImportFromEPSG(4326)
    raster = gdal.GetDriverByName("GTiff").Create(path, 12, 8, 1, gdal.GDT_Float32, ["COMPRESS=LZW"])
    raster.SetGeoTransform((WEST, 0.005, 0, NORTH, 0, -0.005))
    raster.SetProjection(crs.ExportToWkt())
    raster.GetRasterBand(1).Fill(100)
    del raster
    return project.addMapLayer(QgsRasterLayer(path, "people"))


def zone_dialog(window):
    wait_until(lambda: "network" in window.form.scenario().sources, 5)
    click(window.form.make_zones_button)
    return window.commands.zone_dialog


def make(dialog):
    click(dialog.make_button)
    wait_until(lambda: dialog.task is None)


def population_of(zones):
    return sum(zone["population"] for zone in zones.getFeatures())


def step_shared_an_extract_and_one_figure_make_a_map_that_says_it_is_a_sketch():
    window = fresh_window()
    click(window.form.make_zones_button)
    assert "Choose the roads" in window.notice.text()
    rutland()
    wait_until(lambda: "network" in window.form.scenario().sources, 5)
    assert "press Make zones" in refusal(window)
    dialog = zone_dialog(window)
    type_into(dialog.editors["residents"], "many")
    make(dialog)
    assert "“Residents” must be a finite number" in dialog.status.text()
    type_into(dialog.editors["residents"], "41000")
    make(dialog)
    assert not dialog.isVisible(), dialog.status.text()

    zones = window.form.sources["zones"].value()
    assert zones.source().startswith(str(FOLDER / "rutland" / "zones"))
    assert close_to(population_of(zones), 41_000)
    assert zones.renderer().classAttribute() == "density"
    assert zones.startEditing()
    zones.rollBack()
    assert window.form.gateways.table.rowCount() == 9

    summary = finish(window)
    assert (summary["converged"], summary["zones"]) == (True, 509)
    assert shown_group().name() == "Base (sketch)"
    assert "This model is a sketch" in window.results.verdict.text()
    assert "1. Traffic counts" in window.results.verdict.text()
    labels = [item.text() for item in open_layout(window).items() if isinstance(item, QgsLayoutItemLabel)]
    assert any("This model is a sketch" in label for label in labels)

    assert project.write(str(FOLDER / "rutland" / "study.qgz"))
    iface.newProject(False)
    assert project.read(str(FOLDER / "rutland" / "study.qgz"))
    assert states(window) == {"Base": "up to date"}
    assert shown_group().name() == "Base (sketch)"


def step_shared_zones_are_made_again_from_a_raster_within_a_boundary():
    window = fresh_window()
    rutland()
    dialog = zone_dialog(window)
    type_into(dialog.editors["zone_count"], "20")
    make(dialog)
    assert "estimate from the map alone" in window.notice.text()
    first = window.form.sources["zones"].value()

    people_raster()
    oakham()
    dialog = zone_dialog(window)
    assert not dialog.gateways.isChecked(), "the scenario's gateways may have been edited"
    choose(dialog.sources["population"].combo, "people")
    choose(dialog.sources["boundary"].combo, "Oakham")
    click(dialog.gateways)
    make(dialog)
    second = window.form.sources["zones"].value()
    assert second is not first
    assert first.featureCount() == second.featureCount() == 20
    assert close_to(population_of(second), 9600, 1e-3)
    assert finish(window)["converged"]
    assert top_group()["Links"].extent().xMinimum() > WEST - 0.002


def step_shared_closing_the_dialog_or_the_project_makes_no_zones():
    window = fresh_window()
    rutland()
    before = set((FOLDER / "rutland").glob("zones*.gpkg"))
    for leave in (lambda dialog: click(dialog.cancel_button), lambda _: iface.newProject(False)):
        dialog = zone_dialog(window)
        click(dialog.make_button)
        leave(dialog)
        assert "zones" not in window.form.scenario().sources
    assert set((FOLDER / "rutland").glob("zones*.gpkg")) == before


def step_shared_processing_makes_zones_that_solve():
    fresh_window()
    roads = rutland()
    inputs = {"NETWORK": roads, "BOUNDARY": oakham()}
    outputs = {"OUTPUT": "memory:", "OUTPUT_GATEWAYS": "memory:"}
    made = processing.run("wardrop:zones", {**inputs, **outputs, "RESIDENTS": 12_000, "OUTPUT_RATES": "memory:"})
    assert close_to(population_of(made["OUTPUT"]), 12_000)
    assert close_to(made["POPULATION_TOTAL"], 12_000)
    assert made["OUTPUT_RATES"].featureCount() > 50
    # Without the extract's buildings and shops, every zone would have 0.45 jobs for each resident.
    assert max(zone["jobs"] / (zone["population"] + 1) for zone in made["OUTPUT"].getFeatures()) > 5
    solve = {"ZONES": made["OUTPUT"], "GATEWAYS": made["OUTPUT_GATEWAYS"], "OUTPUT": "memory:"}
    assert processing.run("wardrop:solve", {**inputs, **solve})["CONVERGED"]

    raster = {"POPULATION_RASTER": people_raster()}
    assert close_to(processing.run("wardrop:zones", {**inputs, **outputs, **raster})["POPULATION_TOTAL"], 9600, 1e-3)
    try:
        processing.run("wardrop:zones", {**inputs, **outputs, **raster, "POPULATION": made["OUTPUT"]})
    except QgsProcessingException as error:
        assert "as a layer and as a raster" in str(error)
    else:
        raise AssertionError("it took two populations")
