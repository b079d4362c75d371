"""Pumps and valves with no direction are turned the way that makes physical sense, however their pipes are drawn."""

import pytest

from support import flagged, hazen_williams_m

LOSS = hazen_williams_m(10, 150, 1000, 130)


@pytest.fixture(params=[1, -1], ids=["drawn east", "drawn west"])
def main(town, request):
    return town.pipes([[(0, 0), (1000, 0)][:: request.param]], diameter=150.0)


def stores(town, layer, heads, places=((0, 0), (1000, 0))):
    sizes = {"elevation": [head - 2 for head in heads], "level": 2, "max_level": 4, "diameter": 10}
    ids = ["WEST" if x == 0 else "EAST" for x, _ in places]
    return town.layer(layer, list(places), id=ids, **(sizes if layer == "tanks" else {"head": heads}))


def into_east_lps(town):
    return town.solve().nodes.set_index("id").loc["EAST", "demand_lps"]


@pytest.mark.parametrize("x", [0, 400, 600, 1000])
@pytest.mark.parametrize("layer", ["reservoirs", "tanks"])
def test_a_pump_lifts_from_the_lower_water_to_the_higher(main, layer, x):
    stores(main, layer, [10, 50]).layer("pumps", [(x, 0)], id="B", flow=10.0, head=40 + LOSS)
    assert into_east_lps(main) == pytest.approx(10, abs=0.01)
    assert flagged(main.build(), "direction_guessed") == ["B"]


def test_a_pump_lifts_from_a_tank_to_a_reservoir(main):
    stores(main, "tanks", [10], [(0, 0)])
    stores(main, "reservoirs", [50], [(1000, 0)]).layer("pumps", [(600, 0)], flow=10.0, head=40 + LOSS)
    assert into_east_lps(main) == pytest.approx(10, abs=0.01)


def test_a_booster_that_only_overcomes_friction_fills_the_tank(main):
    stores(main, "reservoirs", [50], [(0, 0)])
    stores(main, "tanks", [48], [(1000, 0)])
    main.layer("pumps", [(600, 0)], flow=30.0, head=hazen_williams_m(30, 150, 1000, 130) - 2)
    assert into_east_lps(main) == pytest.approx(30, abs=0.02)


def test_tanks_take_their_heads_from_the_terrain(main):
    main.dem([[8] * 60 + [48] * 60] * 20).layer("tanks", [(0, 0), (1000, 0)], id=["WEST", "EAST"], level=2.0)
    assert into_east_lps(main.layer("pumps", [(700, 0)], flow=10.0, head=40 + LOSS)) == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("places", [(200, 800), (700, 710), (600, 700, 900)])
@pytest.mark.parametrize("layer", ["reservoirs", "tanks"])
def test_pumps_in_series_all_lift(main, layer, places):
    stores(main, layer, [10, 50]).layer("pumps", [(x, 0) for x in places], flow=10.0, head=(40 + LOSS) / len(places))
    assert into_east_lps(main) == pytest.approx(10, abs=0.01)


def test_two_wells_both_feed_the_town_between_them(main):
    stores(main, "reservoirs", [10, 14]).layer("junctions", [(500, 0)], demand=20.0)
    main.layer("pumps", [(10, 0), (990, 0)], flow=10.0, head=[50, 46])
    assert into_east_lps(main) == pytest.approx(-10, abs=0.01)


@pytest.mark.parametrize("x", [595, 605, 950, 20])
@pytest.mark.parametrize("layer", ["reservoirs", "tanks"])
def test_a_check_valve_follows_its_pump(main, layer, x):
    stores(main, layer, [10, 50]).layer("pumps", [(600, 0)], flow=10.0, head=40 + LOSS)
    assert into_east_lps(main.layer("valves", [(x, 0)], type="check")) == pytest.approx(10, abs=0.01)


def test_a_check_valve_on_a_bypass_points_as_its_pump_does(town):
    town.pipes([[(0, 0), (1000, 0)], [(590, 0), (600, 20), (610, 0)]], diameter=150.0)
    stores(town, "reservoirs", [10, 50]).layer("pumps", [(600, 0)], flow=10.0, head=40 + LOSS)
    assert into_east_lps(town.layer("valves", [(600, 20)], type="check")) == pytest.approx(10, abs=0.01)


def test_check_valves_at_two_sources_both_lead_out(main):
    stores(main, "reservoirs", [50, 45]).layer("valves", [(10, 0), (990, 0)], type="check")
    assert into_east_lps(main.layer("junctions", [(500, 0)], demand=1.0)) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("valves", [{800: 30.0}, {700: 60.0, 800: 30.0}])
@pytest.mark.parametrize("layer", ["reservoirs", "tanks"])
def test_reducing_valves_let_down_from_the_higher_water(main, layer, valves):
    stores(main, layer, [100, 30 - LOSS / 5])
    main.layer("valves", [(x, 0) for x in valves], type="prv", setting=list(valves.values()))
    assert into_east_lps(main) == pytest.approx(10, abs=0.02)


def test_a_pump_lifts_out_of_a_reduced_zone(main):
    stores(main, "tanks", [100, 80]).layer("valves", [(500, 0)], type="prv", setting=40.0)
    main.layer("pumps", [(900, 0)], flow=10.0, head=40 + LOSS / 2)
    assert into_east_lps(main) == pytest.approx(10, abs=0.01)


def test_a_pump_feeds_the_side_with_no_source_even_downhill(main):
    main.dem([[60] * 60 + [5] * 60] * 20).layer("junctions", [(1000, 0)], id="EAST", demand=10.0)
    stores(main, "tanks", [70], [(0, 0)]).layer("pumps", [(600, 0)], flow=10.0, head=20.0)
    assert main.solve().nodes.set_index("id").loc["EAST", "head_m"] == pytest.approx(90 - LOSS, abs=0.01)


def test_a_check_valve_lets_a_borehole_in(main):
    stores(main, "tanks", [50], [(1000, 0)]).layer("junctions", [(0, 0)], demand=-3.0)
    assert into_east_lps(main.layer("valves", [(5, 0)], type="check")) == pytest.approx(3, abs=1e-3)


def test_a_throttle_needs_no_direction(main):
    stores(main, "reservoirs", [50], [(0, 0)]).layer("valves", [(500, 0)], type="tcv", setting=5.0)
    assert not flagged(main.build(), "direction_guessed")
