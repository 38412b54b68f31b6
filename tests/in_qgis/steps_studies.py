"""The tutorial, with the figures that it gives, and a study from a raw extract."""

import re

from desk import ROOT
from studies import helsinki, tutorial


def step_the_tutorial_works_by_clicks():
    pictures = re.findall(r"images/(\w+)\.png", (ROOT / "docs" / "tutorial.md").read_text("utf-8"))
    assert list(tutorial()) == pictures


def step_shared_helsinki_works_by_clicks_from_the_raw_extract():
    assert list(helsinki())[-1] == "helsinki_layout"
