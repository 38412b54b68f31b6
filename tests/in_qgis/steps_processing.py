"""The algorithms, alone, in a model, in batch mode and under qgis_process."""

import gc
import json
import os
import shutil
import subprocess
from pathlib import Path

from desk import DATA, FOLDER, ROOT, close_to, example_window, fresh_window, project, wait_until
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingParameterDefinition,
    QgsScopedProxyProgressTask,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QTextEdit

PLUGIN = next(FOLDER.rglob("plugins/wardrop"))

CITY = {
    "NETWORK": str(PLUGIN / "resources/examples/city_roads.geojson"),
    "ZONES": str(PLUGIN / "resources/examples/city_zones.geojson"),
}


def run(name, **parameters):
    return processing.run(f"wardrop:{name}", {"OUTPUT": "memory:", **parameters})


def refusal(name, **parameters):
    try:
        run(name, **parameters)
    except QgsProcessingException as error:
        return str(error)
    raise AssertionError(f"{name} did not refuse")


def step_shared_anaheim_gives_the_reference_value():
    found = run(
        "solve",
        NETWORK=str(DATA / "anaheim.geojson"),
        ZONES=str(DATA / "anaheim_zones.geojson"),
        GAMMA=0.1,
        GAP=1e-10,
        INTRAZONAL=1,
        MODEL=0,
        SOLVER=0,
        TOLLS=0,
    )
    assert abs(sum(link["flow"] * link["time"] for link in found["OUTPUT"].getFeatures()) - 1_280_651.36) < 0.01
    assert found["OUTPUT"].renderer().classAttribute() == "vc_ratio"
    found = run("assign", NETWORK=str(DATA / "Braess_net.tntp"), TRIPS=str(DATA / "Braess_trips.tntp"), TOLLS=1)
    assert close_to(found["MEAN_TIME"], 83)
    assert close_to(found["UNTOLLED_TOTAL_TRAVEL_TIME"], 6 * 92)


def step_every_algorithm_has_help_and_a_dialog():
    algorithms = QgsApplication.processingRegistry().providerById("wardrop").algorithms()
    assert {"solve", "assign", "prepare", "check", "distribute", "costmatrix", "style"} <= {
        each.name() for each in algorithms
    }
    example_window()
    for algorithm in (each for each in algorithms if not isinstance(each, QgsProcessingModelAlgorithm)):
        assert len(algorithm.shortHelpString()) > 80
        assert algorithm.outputDefinitions()
        names = [each.name() for each in algorithm.parameterDefinitions() if not each.isDestination()]
        assert not set(names) & {each.name() for each in algorithm.outputDefinitions()}
    dialog = processing.createAlgorithmDialog("wardrop:solve", CITY)
    dialog.show()
    QTest.qWait(200)
    values = dialog.createProcessingParameters()
    dialog.close()
    assert values["GAP"] == 1e-6
    assert close_to(
        run("solve", **{**values, "OUTPUT": "memory:"})["TOTAL_TRAVEL_TIME"], run("solve", **CITY)["TOTAL_TRAVEL_TIME"]
    )


def step_outputs_chain():
    fresh_window()
    solved = run("solve", **CITY, GAP=1e-9, OUTPUT_OD="memory:", OUTPUT_ZONES="memory:", OUTPUT_DESIRE_LINES="memory:")
    assert solved["CONVERGED"]
    assert solved["OUTPUT_DESIRE_LINES"].renderer().classAttribute() == "trips"
    prepared = run("prepare", **CITY, OUTPUT_ZONES="memory:")
    again = run(
        "assign", NETWORK=prepared["OUTPUT"], ZONES=prepared["OUTPUT_ZONES"], TRIPS=solved["OUTPUT_OD"], GAP=1e-9
    )
    assert close_to(again["TOTAL_TRAVEL_TIME"], solved["TOTAL_TRAVEL_TIME"])
    costs = run("costmatrix", **CITY)["OUTPUT"]
    assert costs.featureCount() == solved["OUTPUT_ZONES"].featureCount() ** 2
    assert close_to(
        run("distribute", COSTS=costs, ZONES=CITY["ZONES"])["MEAN_TIME"], run("distribute", **CITY)["MEAN_TIME"]
    )
    assert close_to(run("calibrate", **CITY, GAMMA=0.3, MEAN_TRIP_TIME=solved["MEAN_TIME"])["GAMMA_USED"], 0.1, 1e-3)

    links = project.addMapLayer(solved["OUTPUT"])
    links.selectByExpression("name = 'Old Bridge' AND source_direction = 'ba'")
    traced = run("selectlink", **CITY, GAP=1e-9, TRACED_ROADS=QgsProcessingFeatureSourceDefinition(links.id(), True))
    assert close_to(traced["SELECTED_TRIPS"], links.selectedFeatures()[0]["flow"])
    assert traced["OUTPUT"].renderer().classAttribute() == "select_flow"
    counts = processing.run(
        "native:extractbyexpression", {"INPUT": links, "EXPRESSION": "flow > 1000", "OUTPUT": "memory:"}
    )["OUTPUT"]
    fit = run("counts", **CITY, GAP=1e-9, COUNTS=counts, COUNT_FIELD="flow", OUTPUT_COUNTS="memory:")
    assert close_to(fit["R_SQUARED"], 1)
    assert fit["OUTPUT_COUNTS"].renderer().classAttribute() == "signed_geh"
    processing.run("wardrop:style", {"INPUT": counts, "STYLE": 4})
    assert counts.renderer().classAttribute() == "delay"


def step_files_keep_their_style_and_feed_report_and_sweep():
    result, links = str(FOLDER / "whole.gpkg"), str(FOLDER / "links.gpkg")
    run("solve", **CITY, OUTPUT=links, RESULT=result, ROAD_CLASSES=["residential", 10, "", "", "", ""])
    reopened = QgsVectorLayer(links)
    assert reopened.renderer().classAttribute() == "vc_ratio"
    assert "Most loaded links" in Path(
        run("report", RESULT=result, OUTPUT=str(FOLDER / "page.html"))["OUTPUT"]
    ).read_text("utf-8")
    job, table = str(PLUGIN / "resources/examples/city.json"), FOLDER / "sweep.csv"
    assert run("sweep", JOB=job, VARY="gamma=0.1,0.2; demand_scale=1,1.1", OUTPUT=str(table))["SCENARIOS"] == 4
    assert table.read_text().count(",converged,") == 4


def step_bad_input_is_named():
    assert "has no field 'people'" in refusal("solve", **CITY, PRODUCTIONS="people")
    assert "Frank-Wolfe cannot" in refusal("solve", **CITY, MODEL=1, SOLVER=3)
    checked = run("check", **CITY, CONNECTOR_LENGTH=60)
    assert checked["ERROR_COUNT"] == 1
    assert checked["OUTPUT"].isSpatial()
    assert checked["OUTPUT"].featureCount() > 5


def step_the_example_model_is_in_the_toolbox_and_a_released_model_runs():
    released = QgsProcessingModelAlgorithm()
    assert released.fromFile(str(ROOT / "tests" / "formats" / "model_1.model3"))
    bridge = next(QgsVectorLayer(CITY["NETWORK"]).getFeatures("name = 'Old Bridge'"))["link_id"]
    inputs = {"roads": CITY["NETWORK"], "zones": CITY["ZONES"], "minutes": 7, "closed": str(bridge)}
    for model in (released, QgsApplication.processingRegistry().algorithmById("wardrop:Close roads and compare")):
        output = next(each.name() for each in model.parameterDefinitions() if each.isDestination())
        found = processing.run(model if model is released else model.id(), {**inputs, output: "memory:"})
        assert [link["name"] for link in found[output].getFeatures("status = 'closed'")] == ["Old Bridge"] * 2


def step_choices_are_worded_and_keep_their_positions():
    solve = QgsApplication.processingRegistry().algorithmById("wardrop:solve")
    starts = {
        "MODEL": "Beckmann Stable",
        "SOLVER": "Bush USTM UGM Frank-Wolfe",
        "TOLLS": "None Marginal Fixed From The",
        "INTRAZONAL": "Half There On From",
    }
    for name, words in starts.items():
        assert [choice.split()[0] for choice in solve.parameterDefinition(name).options()] == words.split()


def step_an_unconverged_output_says_so_in_its_name():
    fresh_window()
    processing.runAndLoadResults("wardrop:solve", {**CITY, "MAX_ITERATIONS": 1, "OUTPUT": str(FOLDER / "rough.gpkg")})
    assert [layer.name() for layer in project.mapLayers().values()] == ["Links (NOT converged)"]


def step_batch_mode_runs_each_row():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext
    from qgis.utils import iface

    fresh_window()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("wardrop:solve")
    dialog = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    panel, context = dialog.mainWidget(), createContext()
    while panel.batchRowCount() < 2:
        panel.addRow()
    for row, gamma in enumerate((0.05, 0.2)):
        for wrapper in filter(None, panel.wrappers[row]):
            name = wrapper.parameterDefinition().name()
            if name in ("NETWORK", "ZONES", "GAMMA"):
                wrapper.setParameterValue({**CITY, "GAMMA": gamma}[name], context)
        for output in algorithm.destinationParameterDefinitions():
            needed = not output.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
            panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[output.name()]).setValue(
                str(FOLDER / f"batch{row}.gpkg") if needed else ""
            )
    dialog.show()
    dialog.runAlgorithm()
    wait_until(lambda: "Batch execution completed" in dialog.findChild(QTextEdit, "txtLog").toPlainText())
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    # QGIS 3.22's own batch dialog never ends its progress task.
    for task in [each for each in gc.get_objects() if type(each) is QgsScopedProxyProgressTask]:
        sip.delete(task)
    # The dialog must go while the algorithm and the context that it points to still exist.
    dialog.deleteLater()
    wait_until(lambda: sip.isdeleted(dialog))
    driven = [
        sum(link["flow"] * link["length"] for link in QgsVectorLayer(str(FOLDER / f"batch{row}.gpkg")).getFeatures())
        for row in (0, 1)
    ]
    assert driven[0] > driven[1] > 0, log
    assert log.count("correctly executed") == 2, log
    assert "Could not" not in log, log


def step_qgis_process_solves():
    program = shutil.which("qgis_process.bin") or "qgis_process"
    environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(FOLDER), "QT_QPA_PLATFORM": "offscreen"}
    subprocess.run([program, "plugins", "enable", "wardrop"], env=environment, capture_output=True)
    arguments = [f"{name}={value}" for name, value in {**CITY, "OUTPUT": FOLDER / "headless.gpkg"}.items()]
    done = subprocess.run(
        [program, "--json", "run", "wardrop:solve", "--", *arguments],
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr[-1000:]
    assert close_to(
        json.loads(done.stdout[done.stdout.index("{") :])["results"]["TOTAL_TRAVEL_TIME"],
        run("solve", **CITY)["TOTAL_TRAVEL_TIME"],
    )
