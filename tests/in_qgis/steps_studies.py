"""The tutorial, with the figures that it gives, and studies of real towns."""

import re

from desk import ROOT
from studies import helsinki, helsinki_schemes, roanoke_schemes, tutorial


def step_the_tutorial_works_by_clicks():
    pictures = re.findall(r"images/(\w+)\.png", (ROOT / "docs" / "tutorial.md").read_text("utf-8"))
    assert list(tutorial()) == pictures


def step_shared_helsinki_works_by_clicks_from_the_raw_extract():
    assert list(helsinki())[-1] == "helsinki_layout"


def step_shared_roanoke_s_schemes_are_studied_by_clicks():
    assert list(roanoke_schemes())[-1] == "roanoke_cordon"


def step_shared_helsinki_s_schemes_are_studied_by_clicks_on_the_raw_extract():
    assert list(helsinki_schemes())[-1] == "helsinki_cordon"
