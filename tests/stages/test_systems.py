"""Water is drawn from the system whose main runs by, even where another system's junction is nearer."""

import pytest
import shapely


@pytest.fixture
def two_systems(town):
    town.pipes([[(0, 0), (2000, 0)], [(1000, -600), (1000, -80)]])
    return town.layer("reservoirs", [(0, 0), (1000, -600)], id=["OWN", "OTHER"], head=[100, 60])


def yields_lps(town):
    return (-town.solve().nodes.set_index("id").loc[["OWN", "OTHER"], "demand_lps"]).tolist()


@pytest.mark.parametrize("method", ["voronoi", "nearest-pipe"])
def test_meters_beside_a_long_main_draw_from_it(two_systems, method):
    two_systems.layer("customers", [(990, 5), (1000, 5), (1010, 5), (1005, -90)], demand=[1, 1, 1, 0.5])
    assert yields_lps(two_systems.set(demand={"method": method})) == pytest.approx([3, 0.5], abs=1e-3)


def test_a_census_area_beside_a_long_main_draws_from_it(two_systems):
    areas = [shapely.box(900, -20, 1100, 60), shapely.box(970, -300, 1030, -70)]
    two_systems.layer("census", areas, population=[864, 432]).set(demand={"litres_per_person_day": 100})
    assert yields_lps(two_systems) == pytest.approx([1, 0.5], abs=1e-3)


def test_a_meter_above_a_reducing_valve_is_not_given_to_the_zone_below(town):
    town.pipes([[(0, 0), (2000, 0), (2000, -80), (1000, -80)]]).reservoir(head=100.0)
    town.layer("valves", [(2000, -40)], type="prv", setting=30.0)
    town.layer("customers", [(1000, 5), (1010, -85)], demand=[1, 0.5])
    assert town.solve().valves["flow_lps"].item() == pytest.approx(0.5, abs=1e-3)
