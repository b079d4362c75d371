import numpy as np
import pytest

import pipeshed
from support import at, flagged

X, Y = np.meshgrid(-95 + 10 * np.arange(40), 95 - 10 * np.arange(20))
PLANE = 500 + 0.1 * X - 0.2 * Y


@pytest.fixture
def slope(town):
    return town.pipes([[(0, 0), (103, 27)]]).reservoir(head=600.0).layer("junctions", [(103, 27)], id="END")


def end_elevation(town):
    return at(town.solve().nodes, 103, 27)["elevation_m"].item()


def test_bilinear_sampling_is_exact_on_a_plane_less_the_burial_depth(slope):
    slope.dem(PLANE).set(elevation={"path": "dem.tif", "depth_m": 1.2})
    assert end_elevation(slope) == pytest.approx(500 + 10.3 - 5.4 - 1.2, abs=1e-4)


def test_tiles_meet_without_a_seam(slope):
    slope.dem(PLANE[:, :20], name="a.tif").dem(PLANE[:, 20:], west=100, name="b.tif").set(elevation={"path": "*.tif"})
    assert end_elevation(slope) == pytest.approx(504.9, abs=1e-4)
    assert not flagged(slope.build(), "elevation_filled")


@pytest.mark.parametrize("fill", [-9999, -32768, 32767, 3.4e38, -3.4e38, np.nan, 0])
def test_an_untagged_void_is_filled_from_near_cells(slope, fill):
    slope.dem(np.where(np.hypot(X - 103, Y - 27) < 22, fill, PLANE))
    assert end_elevation(slope) == pytest.approx(504.9, abs=5)
    assert flagged(slope.build(), "elevation_filled") == ["END"]


def test_a_node_far_off_the_terrain_is_an_error_never_zero(slope):
    with pytest.raises(pipeshed.InputError, match=r"No terrain lies within 30 m.*feature END"):
        slope.dem(PLANE[:, :15]).set(elevation={"path": "dem.tif", "fill_m": 30}).build()


def test_terrain_somewhere_else_shows_both_extents(slope):
    with pytest.raises(pipeshed.InputError, match=r"dem.tif: does not overlap.*x 730000 to.*x 680000 to"):
        slope.dem(PLANE, west=50_000).build()


def test_nodes_need_an_elevation(slope):
    with pytest.raises(pipeshed.InputError, match=r"Add \[elevation\]"):
        slope.set(elevation=None).build()
