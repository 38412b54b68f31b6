"""The plugin in the real QGIS desktop. One start of it runs all the steps in tests/in_qgis, and each is a test here."""

import shutil

import pytest
from in_qgis.launcher import run_in_qgis, step_names

# One worker runs them all, as they share a QGIS.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("qgis")]


@pytest.fixture(scope="module")
def outcomes(needs, tmp_path_factory):
    needs(shutil.which("qgis") and shutil.which("xvfb-run"), "QGIS and xvfb-run")
    return run_in_qgis(tmp_path_factory.mktemp("qgis") / "profile é")


@pytest.mark.parametrize("step", [*step_names(), "qgis_exits_cleanly"])
def test_in_qgis(request, step):
    if "shared" in step:
        request.getfixturevalue("data")
    if failure := request.getfixturevalue("outcomes")[step]:
        pytest.fail(failure, pytrace=False)
