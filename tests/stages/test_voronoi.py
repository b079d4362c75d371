import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

from pipeshed.stages.demand import voronoi
from support import X0, Y0


def grid(rng):
    return np.column_stack(np.divmod(np.arange(900), 30)) * 80.0


def villages(rng):
    return np.repeat(rng.uniform(0, 20_000, (9, 2)), 100, axis=0) + rng.normal(0, 60, (900, 2))


def ring_main(rng):
    angle = np.arange(400) * np.pi / 200
    return 3000 * np.column_stack([np.cos(angle), np.sin(angle)])


def scattered(rng):
    return rng.uniform(0, [500, 9000], (900, 2))


def main_to_the_east(rng):
    return np.column_stack([np.arange(400) * 50.0, np.zeros(400)])


def main_to_the_north(rng):
    return main_to_the_east(rng)[:, ::-1]


@pytest.mark.parametrize("across", [1, 4, 1000])
@pytest.mark.parametrize("layout", [grid, villages, ring_main, scattered, main_to_the_east, main_to_the_north])
def test_cells_fill_the_frame_with_the_ground_nearest_to_each_site(layout, across, monkeypatch):
    monkeypatch.setattr(voronoi, "_SITES_ACROSS_BAND", across)
    rng = np.random.default_rng(0)
    xy = rng.permutation(layout(rng)) + np.array([X0, Y0])
    frame = shapely.box(*xy.min(axis=0) - 200, *xy.max(axis=0) + 200)
    cells = shapely.intersection(voronoi.voronoi_cells(xy, frame), frame)
    corners, owner = shapely.get_coordinates(cells, return_index=True)
    assert np.hypot(*(corners - xy[owner]).T) == pytest.approx(KDTree(xy).query(corners)[0], abs=0.003)
    assert shapely.area(cells).sum() == pytest.approx(frame.area, rel=1e-9)
