"""Which nodes are joined to which."""

import numpy as np
import pytest

from wardrop.core.prepare.zones.reach import neighbour_counts


@pytest.mark.parametrize("edges", [0, 5, 60])
def test_a_neighbour_counts_once_however_many_edges_lead_there(edges):
    ends = np.random.default_rng(edges).integers(0, 10, (edges, 2))
    ends = ends[ends[:, 0] != ends[:, 1]]
    pairs = {frozenset(pair) for pair in ends.tolist()}
    assert neighbour_counts(ends, 12).tolist() == [sum(node in pair for pair in pairs) for node in range(12)]
