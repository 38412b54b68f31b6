"""The plugin's ZIP, the wheel, and the lists that must stay in step with the code."""

import ast
import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from kit import ROOT

import wardrop
from wardrop.core import api

pytestmark = pytest.mark.slow


def python(*arguments, **settings):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_zip_follows_the_plugin_repositorys_rules(tmp_path):
    python(ROOT / "tools" / "build_plugin.py", tmp_path)
    with zipfile.ZipFile(tmp_path / f"wardrop-{wardrop.__version__}.zip") as archive:
        texts = {name: archive.read(name).decode("utf-8") for name in archive.namelist() if not name.endswith(".png")}
    assert {name.split("/")[0] for name in texts} == {"wardrop"}
    assert {"wardrop/LICENSE", "wardrop/__init__.py", "wardrop/core/launch.py", "wardrop/docs/qgis.md"} <= set(texts)
    assert not [name for name in texts if re.search(r"/\.|__pycache__|/tests/", name) or "\0" in texts[name]]
    metadata = configparser.ConfigParser()
    metadata.read_string(texts["wardrop/metadata.txt"])
    general = metadata["general"]
    assert all(general[key] for key in ("name", "description", "author", "email", "repository", "tracker", "homepage"))
    versions = [general[key] for key in ("qgisMinimumVersion", "qgisMaximumVersion", "hasProcessingProvider")]
    assert versions == ["3.22", "4.99", "yes"]
    assert f"wardrop/{general['icon']}" in texts
    assert "supportsQt6" not in general
    packages = re.findall(r"^[\w-]+", texts["wardrop/resources/requirements.txt"], re.M)
    assert len(packages) > 5
    assert all(package in general["about"] for package in packages)


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_copy_solves_the_example_outside_the_checkout(needs, tmp_path, way):
    source, site = tmp_path / "any name", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist"))
    if way == "git":
        needs(shutil.which("git"), "git")
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
            subprocess.run([*git, *step], check=True, capture_output=True)
        package = f"git+{source.as_uri()}"
    else:
        python("-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source)
        package = next(tmp_path.glob("*.whl"))
    python("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, package)
    shutil.rmtree(source)

    modules = {path.relative_to(ROOT) for path in (ROOT / "core").rglob("*.py")}
    assert {path.relative_to(site / "wardrop") for path in (site / "wardrop" / "core").rglob("*.py")} == modules
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import wardrop; print(wardrop.__file__)", **outside)
    python(site / "bin" / "wardrop", "example", **outside)
    lines = python(site / "bin" / "wardrop", "run", "wardrop-example/city.json", "--json", **outside).splitlines()
    assert json.loads(lines[-1])["converged"]


def test_the_package_offers_the_whole_api():
    assert set(dir(wardrop)) == {*api.__all__, "__version__"}


def test_imports_within_the_package_are_relative():
    sources = [path for folder in ("core", "gui") for path in (ROOT / folder).rglob("*.py")]
    absolute = re.compile(r"^\s*(from|import) (wardrop|core|gui)\b", re.M)
    assert sources
    assert not [path for path in sources if absolute.search(path.read_text("utf-8"))]


def untranslated(source):
    """Return the worded strings that go straight to a widget or a message, or are formatted before `tr`."""
    shows = "Q(Label|PushButton|CheckBox|Action)$|.*(Error|Exception)$|set(Text|ToolTip|WindowTitle|PlaceholderText)$"
    found = []
    for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        name = ast.unparse(call.func).rpartition(".")[2]
        for argument in call.args:
            parts = argument.values if isinstance(argument, ast.JoinedStr) else [argument]
            worded = any(re.search("[a-z]{3}", str(part.value)) for part in parts if isinstance(part, ast.Constant))
            if worded and (
                re.match(shows + "|addTab|addRow|push|wrapped$", name) or (name == "tr" and parts != [argument])
            ):
                found.append(ast.unparse(call))
    return found


def test_the_plugins_strings_go_through_tr():
    assert len(untranslated('QLabel("Roads"); tr(f"Wrote {path}"); QLabel(tr("Roads"))')) == 2
    assert not [call for path in (ROOT / "gui").rglob("*.py") for call in untranslated(path.read_text("utf-8"))]
