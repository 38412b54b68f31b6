"""Leaving QGIS as it was found."""

import re
import sys
import zipfile

import pyplugin_installer
import qgis.utils
from desk import FOLDER, click, engine_processes, example_window, finish, wait_until
from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface


def step_unloading_during_a_run_is_clean():
    window = example_window(solver="ugm", gap=1e-12, max_iterations=10**8)
    click(window.buttons["run"])
    wait_until(lambda: window.results.chart.series)
    assert qgis.utils.unloadPlugin("wardrop")
    wait_until(lambda: not iface.mainWindow().findChild(QDockWidget, "WardropPanel"), 10)
    assert not engine_processes()
    assert QgsApplication.processingRegistry().providerById("wardrop") is None
    assert not [action for action in iface.vectorMenu().actions() if "Wardrop" in action.text()]
    assert not {"numba", "geopandas", "pyogrio"} & set(sys.modules)
    iface.newProject(False)


def step_it_loads_again():
    assert qgis.utils.loadPlugin("wardrop")
    assert qgis.utils.startPlugin("wardrop")
    assert finish(example_window())["converged"]


def step_a_new_version_replaces_a_running_one_whole():
    assert finish(example_window())["converged"]
    old_modules = {name: module for name, module in sys.modules.items() if name.startswith("wardrop")}
    newer = FOLDER / "newer.zip"
    with zipfile.ZipFile(next(FOLDER.glob("wardrop-*.zip"))) as old, zipfile.ZipFile(newer, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb'(?m)^(version=|VERSION = ")[\d.]+', rb"\g<1>99.0.0", old.read(name)))
    iface.newProject(False)
    pyplugin_installer.instance().installFromZipFile(str(newer))

    assert finish(example_window())["wardrop_version"] == "99.0.0"
    assert not [name for name, module in old_modules.items() if sys.modules.get(name) is module]
