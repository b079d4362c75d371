from itertools import pairwise
from unittest import mock

import geopandas as gpd
import numpy as np
import pytest
import shapely

from pipeshed.publish import pressure_zones
from support import shape


def layer(run, name):
    return gpd.read_file(run.folder / "results.gpkg", layer=name)


def test_each_zone_has_its_ground_its_source_and_its_people(town):
    lines = [[(x, 0), (x + 100, 0)] for x in range(0, 400, 100)]
    town.pipes(lines, zone=["Hill", "Hill", "Vale", "Vale"]).reservoir(head=90.0)
    town.layer("valves", [(200, 0)], id="V", type="prv", setting=20.0)
    town.layer("customers", [(100, 9), (300, 9), (400, 9)], population=[10, 200, 300])
    town.dem(np.tile(50 - np.arange(60), (20, 1))).set(demand={"litres_per_person_day": 100})
    run = town.run(report=True)
    zones = layer(run, "pressure_zones")
    assert zones[["sources", "declared_zones", "population"]].to_numpy().tolist() == [
        ["V", "Vale", 500],
        ["R", "Hill", 10],
    ]
    assert zones["length_m"].tolist() == pytest.approx([200, 200])
    assert (zones["max_elevation_m"] - zones["min_elevation_m"]).tolist() == pytest.approx([20, 10], abs=0.01)
    assert zones.contains(shape((350, 50))).tolist() == [True, False]
    assert zones.area.sum() == pytest.approx(layer(run, "service_areas").area.sum(), rel=1e-5)
    assert (run.folder / "maps" / "pressure_zones.png").is_file()


def test_a_tank_that_breaks_the_pressure_starts_a_zone_and_mains_from_one_source_share_one(town):
    lines = [[(0, 0), (-200, 0)], [(0, 0), (200, 0)], [(200, 0), (400, 0)], [(400, 0), (600, 0)]]
    town.pipes(lines).reservoir().layer("tanks", [(400, 0)], id="T", level=2.0).set(demand={"total_lps": 1})
    zones = layer(town.run(), "pressure_zones").set_index("sources")
    assert zones["length_m"].to_dict() == pytest.approx({"R, T": 600, "T": 200})


def test_a_zone_round_another_has_a_hole(town):
    ring = [(-300, -300), (300, -300), (300, 300), (-300, 300), (-300, -300)]
    town.pipes([*map(list, pairwise(ring)), [(-20, 0), (20, 0)]])
    town.layer("reservoirs", [ring[0], (-20, 0)], id=["out", "in"], head=50.0)
    run = town.set(demand={"total_lps": 1, "service_distance_m": 400}).run()
    zones = layer(run, "pressure_zones").set_index("sources").geometry
    assert shapely.get_num_interior_rings(zones["out"]) == 1
    assert zones["out"].intersection(zones["in"]).area < 1


@pytest.mark.parametrize("seed", range(10))
def test_cells_whose_corners_lie_on_their_neighbours_sides_are_outlined_without_a_union_of_them_all(seed):
    """Made-up bricks of random lengths, in slanting courses, with some left out."""
    random = np.random.default_rng(seed)
    joints = random.uniform(20, 90, (12, 13)).cumsum(axis=1)
    south = 50.0 * np.arange(12)[:, None]
    bricks = shapely.box(joints[:, :-1], south, joints[:, 1:], south + 50)[random.random((12, 12)) > 0.15]
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    cells, expected = (shapely.transform(each, lambda xy: xy @ turn) for each in (bricks, shapely.union_all(bricks)))
    with mock.patch.object(shapely, "union_all", wraps=shapely.union_all) as union_all:
        outline = pressure_zones._outline(cells)
    assert not any(call.args[0] is cells for call in union_all.call_args_list)
    assert outline.is_valid
    assert outline.symmetric_difference(expected).area < 1e-4 * expected.length


@pytest.mark.parametrize("width_m", [1e-5, 9.0])
def test_a_zone_that_is_only_a_sliver_keeps_it(width_m):
    sliver = shapely.box(0, 0, width_m, 1e-5)
    assert pressure_zones._outline(np.array([sliver])).equals(sliver)
