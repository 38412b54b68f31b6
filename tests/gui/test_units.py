"""The plugin's logic that needs no widget. Its tests are in units/, and run under QGIS's own Python."""

import os
import subprocess
from pathlib import Path

QGIS_PYTHON = "/usr/bin/python3"


def test_units(needs):
    environment = {"PATH": os.defpath, "LANG": "C.UTF-8", "PYTHONDONTWRITEBYTECODE": "1"}

    def run(*arguments):
        folder = Path(__file__).with_name("units")
        return subprocess.run([QGIS_PYTHON, *arguments], cwd=folder, env=environment, capture_output=True, text=True)

    can_run = Path(QGIS_PYTHON).exists() and run("-c", "import pytest, qgis.core").returncode == 0
    needs(can_run, "the packages python3-qgis and python3-pytest")
    done = run("-m", "pytest", "-q")
    assert done.returncode == 0, done.stdout + done.stderr
