"""Makes this checkout importable as `wardrop`, checks every result, and provides the example and the shared data."""

import os
import runpy
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
runpy.run_path(str(ROOT / "core" / "launch.py"))["register"]()
collect_ignore = ["gui/units"] if os.name == "nt" else ["gui/units", "in_wine"]
QUICK_CASES = 3


class RootAsFolder:
    """pytest would import the root as a package, which fails if its name is one such as wardrop-main."""

    def pytest_collect_directory(self, path, parent):
        return pytest.Dir.from_parent(parent, path=path) if path.resolve() == ROOT else None


def pytest_configure(config):
    config.pluginmanager.register(RootAsFolder())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave out of `make check` the tests on public networks, and all but the first few cases of any other."""
    cases = Counter()
    for item in items:
        test = item.nodeid.partition("[")[0]
        cases[test] += 1
        if "data" in item.fixturenames or cases[test] > QUICK_CASES:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def declared_results(monkeypatch):
    """Hold every result of every test against the declarations of its figures and columns."""
    from declarations import undeclared

    from wardrop.core.run import execute

    def checked(*arguments):
        result = signed(*arguments)
        assert not undeclared(result)
        return result

    signed = execute._signed
    monkeypatch.setattr(execute, "_signed", checked)


@pytest.fixture(scope="session")
def needs():
    """Skip a test that lacks something. In CI it fails instead."""

    def check(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return check


@pytest.fixture(scope="session")
def data(needs):
    folder = ROOT.parent / "shared" / "data"
    needs(folder.is_dir(), "the public test networks in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def city():
    import geopandas as gpd

    return [gpd.read_file(ROOT / "resources" / "examples" / f"city_{part}.geojson") for part in ("roads", "zones")]
