"""The manual stays true to the code."""

import re
import runpy

from kit import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_options_page_is_up_to_date():
    tool = runpy.run_path(str(ROOT / "tools" / "options_page.py"))
    assert tool["PAGE"].read_text("utf-8") == tool["page"](), "run python tools/options_page.py"


def test_links_lead_to_files_and_every_page_and_image_is_linked():
    linked = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    }
    assert not [path for path in linked if not path.exists()]
    assert not [path for path in (ROOT / "docs").rglob("*.*") if path not in linked]


def test_links_lead_to_headings():
    def headings(page):
        titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in PAGES:
        for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text("utf-8")):
            assert heading in headings(page.parent / (target or page.name)), (page.name, target, heading)


def test_every_flag_in_the_manual_exists():
    names = ("solve", "assign", "distribute", "zones", "sweep", "export", "example", "report", "isochrones")
    known = set(re.findall(r"--[a-z-]+", "".join(command(name, "--help").stdout for name in names)))
    used = {flag for page in PAGES for flag in re.findall(r"(?<![-|])--[a-z][a-z-]+", page.read_text("utf-8"))}
    assert len(used) > 50
    assert not used - known


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.S):
        exec(block, names)
    assert names["change"].summary["links_closed"] == 2
    assert (tmp_path / "base.gpkg").exists()


def test_the_files_that_the_developers_page_names_exist():
    named = re.findall(r"`((?:core|gui|tests|tools)/[\w/.]+)`", (ROOT / "docs" / "development.md").read_text("utf-8"))
    assert len(named) > 30
    assert not [name for name in named if not (ROOT / name).exists()]
