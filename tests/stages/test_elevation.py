import numpy as np
import pytest

import pipeshed
from support import at, codes, flagged, hazen_williams_m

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


def tower(town, floor_m=50.0):
    town.pipes([[(0, 0), (200, 0)]]).layer("tanks", [(0, 0)], elevation=floor_m, level=4.0, max_level=5.0, diameter=10)
    return town.layer("junctions", [(200, 0)], id="END", demand=2.0, elevation=20.0).dem(20 + 0 * X)


def test_a_reducing_valve_at_a_tower_stands_on_the_ground(town):
    tower(town).layer("valves", [(0, 0)], type="prv", setting=20.0, direction="forward")
    pressure_m = at(town.solve().nodes, 200, 0)["pressure_m"].item()
    assert pressure_m == pytest.approx(20 - hazen_williams_m(2, 100, 200, 130), abs=0.01)
    assert not codes(town.build())
    assert "valve_at_tank_floor" in codes(town.set(elevation=None).build())


@pytest.mark.parametrize(("floor_m", "expected_m"), [(50.0, 20), (15.0, 15)], ids=["tower", "buried"])
def test_a_pump_at_a_tank_is_on_the_ground_or_at_a_lower_floor(town, floor_m, expected_m):
    tower(town, floor_m).layer("pumps", [(0, 0)], flow=2.0, head=30.0, direction="forward")
    assert at(town.solve().nodes, 0, 0).query("kind == 'junction'")["elevation_m"].item() == pytest.approx(expected_m)


@pytest.mark.parametrize("surveyed", [4, 5], ids=["some nodes", "every node"])
@pytest.mark.parametrize(
    ("gaps_m", "noticed"),
    [
        ([25] * 5, True),
        ([5.2, 4.9, 5.4, 5, 5.1], True),
        ([-9, -7, -8, -10, -8], True),
        ([-2.5, -3, -2, -3.5, -3], False),
        ([9, -3, 12, 2, 5], False),
        ([0, 0.5, 40, -0.5, 0], False),
    ],
)
def test_a_steady_offset_from_the_terrain_is_noticed(town, surveyed, gaps_m, noticed):
    town.pipes([[(x, 0), (x + 50, 0)] for x in range(0, 250, 50)]).reservoir(head=160.0).dem(100 + 0 * X)
    town.layer("junctions", [(50 * (n + 1), 0) for n in range(surveyed)], elevation=np.add(100, gaps_m[:surveyed]))
    assert ("terrain_disagrees" in codes(town.build())) == noticed
