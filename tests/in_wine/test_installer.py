"""What the installer does on Windows, with an imitation of OSGeo4W made from the embeddable Python."""

import json
import os
import shutil
import subprocess
import sys
import winreg
from pathlib import Path

import pytest

from wardrop.gui.engine import probe
from wardrop.gui.engine.interpreters import base_pythons
from wardrop.gui.engine.venvs import has_base, python_in, share_libraries

USE_THEM = "import sqlite3, ssl; print(sqlite3.connect(':memory:').execute('SELECT 6 * 7').fetchone()[0])"


def run(python, *arguments, within=None):
    """A venv's python.exe only starts its base, and tells it by a variable which environment it stands for."""
    variables = {**os.environ, **({"__PYVENV_LAUNCHER__": str(python_in(within))} if within else {})}
    return subprocess.run(
        [python, "-I", *arguments], capture_output=True, text=True, stdin=subprocess.DEVNULL, env=variables
    )


@pytest.fixture
def osgeo4w(tmp_path):
    """A Python whose SQLite and SSL lie in another folder, which only its own start-up file opens."""
    home, libraries = tmp_path / "QGIS é" / "apps" / "Python312", tmp_path / "QGIS é" / "bin"
    shutil.copytree(Path(sys.executable).parent, home, ignore=shutil.ignore_patterns("Lib"))
    for folder in (libraries, home / "DLLs", home / "Lib" / "site-packages"):
        folder.mkdir(parents=True)
    for file in [home / "sqlite3.dll", *home.glob("libssl*"), *home.glob("libcrypto*")]:
        file.rename(libraries / file.name)
    for file in [*home.glob("*.pyd"), *home.glob("libffi*")]:
        file.rename(home / "DLLs" / file.name)
    start_up = f"import os\nos.add_dll_directory({str(libraries)!a})\n"
    (home / "Lib" / "site-packages" / "sitecustomize.py").write_text(start_up)
    return home / "python.exe"


@pytest.fixture
def environment(osgeo4w, tmp_path):
    """The embeddable Python has no venv module, so this lays one out as that does."""
    folder = tmp_path / "engine"
    for inner in ("Scripts", "Lib/site-packages"):
        (folder / inner).mkdir(parents=True)
    shutil.copy(osgeo4w, python_in(folder))
    (folder / "pyvenv.cfg").write_text(f"home = {osgeo4w.parent}\ninclude-system-site-packages = false\n", "utf-8")
    return folder


def test_an_environment_gets_the_libraries_that_its_base_keeps_elsewhere(osgeo4w, environment):
    assert run(osgeo4w, "-c", USE_THEM).stdout.strip() == "42"
    assert "DLL load failed" in run(osgeo4w, "-c", USE_THEM, within=environment).stderr
    found = json.loads(run(osgeo4w, probe.__file__).stdout)
    assert [Path(folder) for folder in found["library_folders"]] == [osgeo4w.parents[2] / "bin"]
    share_libraries(environment, found["library_folders"])
    assert run(osgeo4w, "-c", USE_THEM, within=environment).stdout.strip() == "42"


def test_an_ordinary_python_needs_no_other_folder():
    found = json.loads(run(sys.executable, probe.__file__).stdout)
    assert found["library_folders"] == []
    assert found["has_packages"]
    assert found["lacks"] == ["venv", "ensurepip"]


def test_an_environment_that_outlives_its_base_is_not_ready(osgeo4w, environment):
    assert has_base(environment)
    shutil.rmtree(osgeo4w.parent)
    assert python_in(environment).exists()
    assert not has_base(environment)


def test_a_registered_python_is_found_without_the_path(osgeo4w, monkeypatch):
    monkeypatch.setenv("PATH", os.environ["SYSTEMROOT"])
    assert str(osgeo4w) not in base_pythons()
    keys = [r"Software\Python\Example", r"Software\Python\Example\3.12", r"Software\Python\Example\3.12\InstallPath"]
    winreg.SetValue(winreg.HKEY_CURRENT_USER, keys[-1], winreg.REG_SZ, str(osgeo4w.parent))
    try:
        assert base_pythons()[0] == str(osgeo4w)
    finally:
        for key in reversed(keys):
            winreg.DeleteKey(winreg.HKEY_CURRENT_USER, key)
