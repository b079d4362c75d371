import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from pipeshed.stages.demand.overlay import overlapping_pairs, shared_areas
from support import X0, Y0


def stars(rng, count):
    """Concave polygons, wound either way, some on whole metres so that edges are vertical or shared."""
    made = []
    for _ in range(count):
        corners = rng.integers(3, 30)
        angle = np.sort(rng.uniform(0, 2 * np.pi, corners))[:: rng.choice([1, -1])]
        xy = rng.uniform(0, 20, 2) + rng.uniform(2, 12, (corners, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
        made.append(shapely.Polygon(xy.round(rng.choice([0, 9])) + np.array([X0, Y0])))
    return shapely.make_valid(made, method="structure", keep_collapsed=False)


def shapes(rng, count):
    """Stars, of which the first has a hole, the second a far part, and the third hundreds of vertices."""
    made = stars(rng, count)
    made[0] = made[0].difference(made[0].representative_point().buffer(0.5))
    made[1] = made[1].union(shapely.box(X0 + 25, Y0, X0 + 30, Y0 + 5))
    made[2] = made[2].segmentize(0.1)
    return rng.permutation(made)


@given(st.integers(0, 10**6))
def test_shared_areas_agree_with_geos(seed):
    rng = np.random.default_rng(seed)
    polygons, cells = shapes(rng, 5), shapes(rng, 6)
    found = np.zeros((5, 6))
    polygon, cell, area = shared_areas(polygons, cells)
    np.add.at(found, (polygon, cell), area)
    assert found == pytest.approx(shapely.area(shapely.intersection(polygons[:, None], cells)), abs=1e-5)


@given(st.integers(0, 10**6))
def test_overlapping_pairs_agree_with_geos(seed):
    polygons = shapes(np.random.default_rng(seed), 8)
    polygons[-1] = polygons[-1].difference(polygons[0])  # a neighbour that only touches
    found = np.zeros((8, 8))
    one, other, area = overlapping_pairs(polygons)
    np.add.at(found, (one, other), area)
    expected = np.triu(shapely.area(shapely.intersection(polygons[:, None], polygons)), 1)
    assert found == pytest.approx(expected, abs=1e-3)
