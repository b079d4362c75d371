"""Nobody draws from a suction pipe, while those who live before an in-line booster still do."""

import pytest
import shapely

from support import codes, flagged

METHODS = ["voronoi", "nearest-pipe", "pipe-length", "uniform"]


def well(town, pump_x=2, **demand):
    """Water 40 m below the ground, and a pump for the whole town's 5 L/s at 80 m."""
    town.pipes([[(0, 0), (300, 0)], [(300, 0), (600, 0)]]).reservoir(head=60.0)
    town.layer("pumps", [(pump_x, 0)], id="B", flow=5.0, head=80.0, direction="forward")
    return town.set(elevation={"constant_m": 100}, demand={"total_lps": 5} | demand)


def duty(results):
    return results.pumps[["flow_lps", "head_gain_m"]].iloc[0].tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pump_x", [2, 150])
def test_all_the_water_of_a_well_passes_its_pump(town, method, pump_x):
    assert duty(well(town, pump_x, method=method).solve()) == pytest.approx([5, 80], abs=0.01)


def test_customers_large_users_and_losses_at_the_well_are_beyond_the_pump(town):
    well(town, total_lps=4, losses_percent=25).layer("customers", [(-5, 3), (400, 3)])
    assert duty(town.layer("large_users", [(-3, 0)], demand=1.0).solve()) == pytest.approx([5, 80], abs=0.01)


def test_people_round_the_well_are_still_served(town):
    well(town).layer("census", [shapely.box(-50, -50, 50, 50)], population=100)
    assert town.build().people.served == pytest.approx(100)
    assert duty(town.solve()) == pytest.approx([5, 80], abs=0.01)


@pytest.mark.parametrize("spread", ["uniform", "pipe-length"])
def test_the_leakage_study_puts_no_leak_before_the_pump(town, spread):
    well(town, 40, total_lps=4).set(leakage={"non_revenue_percent": 20, "spread": spread})
    assert duty(town.run().scenarios["average"]) == pytest.approx([5, 80], abs=0.01)


def test_a_well_breaks_no_limit_on_its_suction_side(town):
    well(town, 10).layer("valves", [(5, 0)], type="check", direction="forward")
    run = town.set(limits={"min_pressure_m": 10}).run()
    assert duty(run.scenarios["average"]) == pytest.approx([5, 80], abs=0.01)
    assert set(run.scenarios["average"].nodes["check"]) == {"ok"}
    assert run.summary["problems"]["warning"] == 0
    assert flagged(town.build(), "pump_submerged") == ["B"]


def test_a_pump_far_from_its_water_and_high_above_it_still_shows_its_suction(town):
    assert (well(town, 150).solve().nodes["check"] == "negative_pressure").sum() == 1
    assert flagged(town.build(), "suction_main") == ["B"]


@pytest.mark.parametrize("head_m", [130.0, 103.0])
def test_those_before_an_inline_booster_draw_before_it(town, head_m):
    well(town, 300, method="pipe-length").reservoir(head=head_m)
    assert duty(town.solve())[0] == pytest.approx(2.5, abs=1e-3)
    assert "suction_main" not in codes(town.build())


def test_a_tank_feeds_one_town_by_gravity_and_another_by_a_pump(town):
    town.pipes([[(0, 0), (-290, 0)], [(0, 0), (300, 0)]]).layer("tanks", [(0, 0)], elevation=20.0, level=2.0)
    town.layer("pumps", [(10, 0)], flow=2.0, head=30.0).set(demand={"total_lps": 4, "method": "pipe-length"})
    assert duty(town.solve()) == pytest.approx([2, 30], abs=0.01)


def test_a_surveyed_demand_before_the_pump_stays(town):
    well(town, 20).reservoir(head=130.0).layer("junctions", [(10, 0), (600, 0)], demand=[1.0, 5.0]).set(demand=None)
    assert town.solve().nodes.set_index("id").loc["R", "demand_lps"] == pytest.approx(-6, abs=1e-3)
    assert not town.build().network.nodes["suction"].any()
