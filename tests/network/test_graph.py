import numpy as np
import pytest

from pipeshed.network.graph import Walk


@pytest.mark.parametrize("seed", range(20))
def test_a_walk_reaches_what_spreading_edge_by_edge_reaches(seed):
    draw = np.random.default_rng(seed)
    (start, end), may_seed = draw.integers(12, size=(2, 16)), draw.random(12) < 0.3
    walk = Walk(start, end, may_seed)
    for _ in range(5):
        (closed, one_way), seeds = draw.random((2, 16)) < 0.3, may_seed & (draw.random(12) < 0.7)
        expected = seeds.copy()
        for _ in range(12):
            expected[end[expected[start] & ~closed]] = True
            expected[start[expected[end] & ~closed & ~one_way]] = True
        assert walk.reached(closed, one_way, seeds).tolist() == expected.tolist()
