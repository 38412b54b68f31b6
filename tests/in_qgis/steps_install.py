"""From the ZIP to a working engine."""

import json
import os
import platform
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import qgis.utils
from desk import FOLDER, answering, click, example_window, install_zip, wait_until
from qgis import processing
from qgis.core import QgsApplication, QgsProcessingException, QgsSettings


def attempt(dialog):
    click(dialog.install_button)
    wait_until(lambda: dialog.task is None, 1500)
    return dialog.state.text()


def engine_dialog():
    window = qgis.utils.plugins["wardrop"].show()
    window.commands.set_up_engine()
    return window.commands.engine_dialog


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
    assert window.commands.engine_dialog.isVisible()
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
            proxy = {"enabled": True, "host": "127.0.0.1", "port": port, "type": "HttpProxy"}
            for spelt in (lambda name: f"proxy/proxy{name.title()}", lambda name: f"proxy/proxy-{name}"):
                for name, value in proxy.items():
                    settings.setValue(spelt(name), value)
                try:
                    assert "The proxy could not be used" in attempt(dialog), dialog.log.toPlainText()
                finally:
                    settings.remove("proxy")
    assert dialog.log.toPlainText().count("Trying ") == 1, "no other interpreter would do better"
    assert "✗ Download the packages" in dialog.steps.text()
    assert dialog.progress.value() == 2


def script(name, text):
    path = FOLDER / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def unfit_pythons():
    """One that does not start, as QGIS's on macOS; one without venv, as Debian's; one whose venv cannot start."""
    blocked = "import runpy, sys; sys.modules['ensurepip'] = None; runpy.run_path(sys.argv[1], run_name='__main__')"
    spoil = 'for last; do :; done; if [ "$3" = venv ]; then rm "$last/bin/python"; cp "$0.dead" "$last/bin/python"; fi'
    script("bad-venvs.dead", "echo No module named encodings; exit 1")
    return [
        script("no-home", "echo No module named encodings; exit 1"),
        script("no-venv", f'[ "$1" = -I ] && exec /usr/bin/python3 -c "{blocked}" "$2"'),
        script("bad-venvs", f'/usr/bin/python3 "$@" || exit; {spoil}'),
    ]


def only_these(pythons, own=()):
    return patch.multiple(
        "wardrop.gui.engine.install", base_pythons=lambda: list(pythons), own_pythons=lambda: list(own)
    )


def step_every_python_is_tried_and_its_fault_is_named():
    with only_these(unfit_pythons()[:2]):
        faults = attempt(engine_dialog()).splitlines()
    assert "no-home: It does not start" in faults[1], faults
    assert "python3-venv" in faults[2], faults
    assert "Downloading a Python" in faults[3], faults
    assert "Install Python" in faults[4], faults


def step_with_no_fit_python_one_is_downloaded():
    """The real uv is fetched with a pip that needs PYTHONHOME. It unpacks a Python that is served from a file."""
    from wardrop.gui.engine.environment import private_folder

    subprocess.run(["/usr/bin/python3", "-m", "venv", FOLDER / "with-pip"], check=True)
    bundled = script("bundled", f'[ -n "$PYTHONHOME" ] && unset PYTHONHOME && exec "{FOLDER}/with-pip/bin/python" "$@"')
    script("served/python/bin/python3.12", 'exec /usr/bin/python3 "$@"')
    (FOLDER / "served/python/bin/python3").symlink_to("python3.12")
    (FOLDER / "served/python/lib/python3.12").mkdir(parents=True)
    (FOLDER / "served/python/lib/python3.12/_sysconfigdata__linux.py").write_text("# x\nbuild_time_vars = {}\n")
    archive = Path(shutil.make_archive(FOLDER / "served", "gztar", FOLDER / "served", "python"))
    build = {"name": "cpython", "arch": {"family": platform.machine(), "variant": None}, "os": "linux", "libc": "gnu"}
    build.update(major=3, minor=12, patch=0, prerelease="", url=archive.as_uri(), sha256=None, variant=None)
    (FOLDER / "builds.json").write_text(json.dumps({"served": build}))
    dialog = engine_dialog()
    with (
        only_these([bundled], [bundled]),
        patch.dict(os.environ, UV_PYTHON_DOWNLOADS_JSON_URL=str(FOLDER / "builds.json")),
    ):
        del os.environ["UV_PYTHON_INSTALL_MIRROR"]
        click(dialog.install_button)
        wait_until(lambda: dialog.task is None or dialog.progress.value() >= 2)
        log = dialog.log.toPlainText()
        cancel(dialog)
    assert f"Trying {private_folder().with_name('python')}/cpython-3.12" in log, log
    assert "Download the packages" in log, log


def cancel(dialog):
    if dialog.task:
        click(dialog.cancel_button)
    wait_until(lambda: dialog.task is None)


def step_a_chosen_interpreter_without_the_packages_becomes_the_base():
    from wardrop.gui.engine.environment import engine_python, private_folder

    dialog, own = engine_dialog(), script("my own python", 'echo "$*" >> "$0.calls"; exec /usr/bin/python3 "$@"')
    answering(lambda: click(dialog.choose_button), own)
    wait_until(lambda: dialog.task is None or dialog.progress.value() >= 2)
    cancel(dialog)
    assert f"-m venv --clear --without-pip {private_folder()}" in Path(f"{own}.calls").read_text()
    assert engine_python() is None
    assert not private_folder().exists()


def step_one_button_builds_the_engine_over_a_half_finished_one():
    from wardrop.gui.engine.environment import engine_python, private_python

    private_python().parent.mkdir(parents=True)
    private_python().write_text("left by a crash")
    assert engine_python() is None
    dialog = engine_dialog()
    with only_these([*unfit_pythons(), "/usr/bin/python3"]):
        assert "is ready" in attempt(dialog), dialog.log.toPlainText()
    assert dialog.log.toPlainText().count("Trying ") == 4
    assert dialog.steps.text().count("✓") == 5
    assert engine_python() == str(private_python())
    assert "Successfully installed" in dialog.log.toPlainText()
    assert list(private_python().parents[2].glob("cache/**/*.nbi")), "the kernels are compiled"


def step_an_engine_whose_base_has_gone_is_not_ready():
    from wardrop.gui.engine.environment import engine_python, private_folder
    from wardrop.gui.engine.process import EngineError, run_engine
    from wardrop.gui.panel.engine_dialog import EngineDialog

    settings = private_folder() / "pyvenv.cfg"
    text = settings.read_text()
    settings.write_text(text.replace("home = /usr/bin", f"home = {FOLDER / 'QGIS 3.22'}"))
    try:
        assert engine_python() is None
        assert "QGIS is upgraded" in EngineDialog(engine_dialog()).state.text()
    finally:
        settings.write_text(text)
    try:
        run_engine(["compile"], print, bool, script("launcher", "exit 103"))
    except EngineError as error:
        assert "press Reinstall" in str(error)
    else:
        raise AssertionError("it ran")


def step_a_canceled_reinstall_keeps_the_working_engine():
    from wardrop.gui.engine.environment import private_folder

    dialog = engine_dialog()
    click(dialog.install_button)
    wait_until(lambda: dialog.log.toPlainText())
    cancel(dialog)
    assert "is ready" in dialog.state.text()
    assert list(private_folder().glob("lib/*/site-packages/numba"))
    dialog.close()
