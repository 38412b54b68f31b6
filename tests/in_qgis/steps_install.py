"""From the ZIP to a working engine."""

import os
import socket
import sys
from unittest.mock import patch

import qgis.utils
from desk import FOLDER, click, example_window, install_zip, wait_until
from qgis import processing
from qgis.core import QgsApplication, QgsProcessingException, QgsSettings


def attempt(dialog):
    click(dialog.install_button)
    wait_until(lambda: dialog.task is None, 1500)
    return dialog.state.text()


def engine_dialog():
    window = qgis.utils.plugins["wardrop"].show()
    window.set_up_engine()
    return window.engine_dialog


def step_zip_installs_and_loads_with_no_extra_package():
    install_zip()
    assert "wardrop" in qgis.utils.active_plugins
    assert sys.modules["wardrop"].__file__.startswith(str(FOLDER))
    assert QgsApplication.processingRegistry().algorithmById("wardrop:solve")
    assert not {"numba", "geopandas", "pyogrio"} & set(sys.modules)


def step_without_an_engine_run_offers_to_install_it():
    os.environ.pop("WARDROP_PYTHON", None)
    window = example_window()
    click(window.buttons["run"])
    assert window.engine_dialog.isVisible()
    assert window.buttons["engine"].isVisible()
    try:
        processing.run("wardrop:costmatrix", {"NETWORK": window.form.sources["network"].value(), "OUTPUT": "memory:"})
    except QgsProcessingException as error:
        assert "Vector > Wardrop > Engine" in str(error)
    else:
        raise AssertionError("it ran without an engine")


def step_offline_and_a_dead_proxy_each_give_a_remedy():
    dialog, settings = engine_dialog(), QgsSettings()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        offline = {
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_INDEX_URL": f"http://127.0.0.1:{port}/simple",
            "PIP_FIND_LINKS": "",
            "PIP_EXTRA_INDEX_URL": "",
        }
        with patch.dict(os.environ, offline):
            assert "Check that you are online" in attempt(dialog), dialog.log.toPlainText()
            assert dialog.install_button.text() == "Retry"
            for name, value in {"Enabled": True, "Host": "127.0.0.1", "Port": port, "Type": "HttpProxy"}.items():
                settings.setValue(f"proxy/proxy{name}", value)
            try:
                assert "The proxy could not be used" in attempt(dialog), dialog.log.toPlainText()
            finally:
                settings.remove("proxy")


def step_a_python_without_venv_gives_a_remedy():
    crippled = FOLDER / "python-without-venv"
    crippled.write_text(
        '#!/bin/sh\nexec /usr/bin/python3 -c "import sys, runpy, pkgutil; sys.path.clear(); '
        "runpy.run_module('venv')\"\n"
    )
    crippled.chmod(0o755)
    with patch("wardrop.gui.engine.install.base_pythons", lambda: [str(crippled)]):
        assert "python3-venv" in attempt(engine_dialog())


def step_an_interpreter_without_the_packages_is_refused():
    from wardrop.gui.engine.environment import engine_python

    dialog = engine_dialog()
    dialog.adopt("/usr/bin/python3")
    wait_until(lambda: dialog.task is None)
    assert "-m pip install -r" in dialog.state.text()
    assert engine_python() is None


def step_one_button_builds_the_engine_over_a_half_finished_one():
    from wardrop.gui.engine.environment import engine_python, private_python

    private_python().parent.mkdir(parents=True)
    private_python().write_text("left by a crash")
    assert engine_python() is None
    dialog = engine_dialog()
    assert "is ready" in attempt(dialog), dialog.log.toPlainText()
    assert engine_python() == str(private_python())
    assert "Successfully installed" in dialog.log.toPlainText()
    assert list(private_python().parents[2].glob("cache/**/*.nbi")), "the kernels are compiled"
    assert dialog.progress.value() == 100


def step_a_canceled_reinstall_keeps_the_working_engine():
    from wardrop.gui.engine.environment import private_folder

    dialog = engine_dialog()
    click(dialog.install_button)
    wait_until(lambda: dialog.log.toPlainText())
    click(dialog.cancel_button)
    wait_until(lambda: dialog.task is None)
    assert "is ready" in dialog.state.text()
    assert list(private_folder().glob("lib/*/site-packages/numba"))
    dialog.close()
