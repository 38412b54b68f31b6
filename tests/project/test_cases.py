"""The shared cases: inputs that once went wrong, each with its right answer."""

import contextlib
import io
import runpy
import subprocess

import pytest
from kit import ROOT

from wardrop.core.cli.main import main

pytestmark = pytest.mark.slow

CASES = ROOT.parent / "shared" / "cases"
FOLDERS = sorted(
    file.parent
    for kind in ("reading", "real", "engine", "turns", "changes", "benefit", "counts", "files")
    for file in (CASES / kind).glob("*/case.json")
)


@pytest.fixture(scope="module")
def fault(data):
    return runpy.run_path(str(data.parent / "tools" / "run_cases.py"))["fault"]


@pytest.mark.parametrize("folder", FOLDERS or [None], ids=lambda folder: folder and folder.name)
def test_shared_case(fault, folder, monkeypatch):
    def run_here(command, cwd, **_):
        """Run the command in this process, which saves a start for each case."""
        with monkeypatch.context() as patch, contextlib.redirect_stderr(io.StringIO()) as errors:
            patch.chdir(cwd)
            return subprocess.CompletedProcess(command, main(command[1:]), "", errors.getvalue())

    monkeypatch.setattr(subprocess, "run", run_here)
    assert fault(folder) is None
