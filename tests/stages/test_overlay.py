import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from pipeshed.stages.demand.overlay import shared_areas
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


@given(st.integers(0, 10**6))
def test_shared_areas_agree_with_geos(seed):
    rng = np.random.default_rng(seed)
    polygons, cells = stars(rng, 5), stars(rng, 6)
    found = np.zeros((5, 6))
    polygon, cell, area = shared_areas(polygons, cells)
    found[polygon, cell] = area
    assert found == pytest.approx(shapely.area(shapely.intersection(polygons[:, None], cells)), abs=1e-5)
