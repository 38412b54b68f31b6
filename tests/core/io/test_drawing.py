"""The plot's lines, and which styles a layer gets."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

from wardrop.core.io.plots import draw_lines
from wardrop.core.spec.maps.bands import load_bands
from wardrop.core.spec.maps.styles import rescaled, styles_for


@pytest.mark.parametrize(("side", "sign"), [("right", 1), ("left", -1)])
def test_a_line_is_drawn_beside_its_centre_on_the_driving_side(side, sign):
    # At 60° north, a degree of longitude is half as long as one of latitude.
    centre = np.array([(0, 59.9), (0.2, 59.9), (0.2, 60.1)])
    axes, lines = Figure().subplots(), gpd.GeoDataFrame(geometry=[shapely.LineString(centre)], crs=4326)
    draw_lines(axes, lines, np.ones(1), np.ones(1), load_bands(0.0), "", side)
    shift = (axes.collections[0].get_segments()[0] - centre) * (1, 2)
    np.testing.assert_allclose(
        shift / np.hypot(*shift[0]) * sign, [(0, -1), (0.5**0.5, -(0.5**0.5)), (1, 0)], atol=1e-9
    )


def test_only_the_style_of_tolls_depends_on_there_being_any():
    idle = dict.fromkeys(("flow", "vc_ratio", "toll", "delay"), (0.0, 0.0))
    untolled, tolled = (set(styles_for(extents, "line")) for extents in (idle, {**idle, "toll": (0.0, 2.0)}))
    assert untolled
    assert tolled - untolled == {"Tolls"}


def test_a_style_takes_another_scale_of_widths():
    extents = {"flow": (0.0, 900.0), "vc_ratio": (0.0, 1.0), "select_flow": (0.0, 900.0), "edge_id": (1.0, 9.0)}
    before, after = (styles_for(extents, "line", scale=scale) for scale in (1000, 5000))
    assert "200 veh/h" in before["Flow over capacity"]
    assert before["Traced flow"] == after["Traced flow"]
    assert {name: rescaled(style, 1000, 5000) for name, style in before.items()} == after != before
