import numpy as np
import pytest

from pipeshed.base.settings.scenario import Scenario
from pipeshed.design.indices import scenario_indices
from pipeshed.hydraulics.solve import solve_scenario
from support import hazen_williams_m


def solved(town, min_pressure_m=20, **keys):
    network = town.build().network
    solution = solve_scenario(network, Scenario(limits={"min_pressure_m": min_pressure_m}, **keys))
    return network, solution, scenario_indices(network, solution)


def test_two_consumers_on_a_main_give_the_closed_forms(town):
    town.pipes([[(0, 0), (500, 0)], [(500, 0), (900, 0)]]).reservoir()
    town.layer("junctions", [(500, 0), (900, 0)], demand=[6.0, 2.0], elevation=[0.0, 30.0])
    near = 50 - hazen_williams_m(8, 100, 500, 130)
    far = near - hazen_williams_m(2, 100, 400, 130)
    assert solved(town)[2] == pytest.approx(
        {
            "required_pressure_m": 20,
            "mean_head_m": (near + far) / 2,
            "head_spread_m": (near - far) / 2**0.5,
            "deficit_m": (50 - far) / 4,
            "surplus_m": (near - 20) * 3 / 4,
            "hydraulic_performance": 0.75 + 0.25 * ((far - 30) / 20) ** 0.5,
            "resilience": (6 * (near - 20) + 2 * (far - 50)) / (8 * 50 - 6 * 20 - 2 * 50),
        },
        abs=0.002,
    )


@pytest.mark.parametrize("datum", [0.0, 2500.0])
def test_resilience_is_the_power_not_lost_with_two_sources_a_pump_a_filling_tank_and_a_leak(town, datum):
    town.pipes([[(0, 0), (400, 0)], [(400, 0), (800, 0)], [(400, 0), (400, 300)], [(400, 0), (400, -900)]])
    town.layer("reservoirs", [(0, 0), (400, 300)], id=["low", "high"], head=[datum + 5, datum + 52])
    town.layer("tanks", [(400, -900)], id="T", elevation=datum + 35, level=2.0, max_level=5.0, diameter=10.0)
    town.layer("pumps", [(100, 0)], flow=10.0, head=50.0).set(elevation={"constant_m": datum})
    town.layer("junctions", [(400, 0), (800, 0)], demand=[4.0, 5.0], emitter=[0.0, 0.2])
    network, solution, indices = solved(town)
    junction, pipe = network.is_junction, network.is_pipe
    assert solution.demand_lps[network.nodes["kind"] == "tank"] > 1
    spare = solution.demand_lps[junction] @ (solution.pressure_m[junction] - 20)
    lost = np.abs(solution.flow_lps[pipe]) @ solution.headloss_m[pipe] + solution.leakage_lps @ solution.pressure_m
    assert indices["resilience"] == pytest.approx(spare / (spare + lost), abs=0.001)


def test_an_unsupplied_consumer_lowers_only_the_performance(town):
    town.pipes([[(0, 0), (500, 0)], [(500, 0), (900, 0)]]).reservoir()
    town.layer("junctions", [(500, 0), (900, 0)], demand=[6.0, 2.0])
    indices, loss = solved(town, closed=["P2"])[2], hazen_williams_m(6, 100, 500, 130)
    assert indices["hydraulic_performance"] == 0.75
    assert indices["deficit_m"] == 0
    assert indices["resilience"] == pytest.approx(1 - loss / 30, abs=0.001)


def test_a_source_below_the_required_head_has_no_resilience(town):
    town.pipes([[(0, 0), (500, 0)]]).reservoir(head=15.0).layer("junctions", [(500, 0)], demand=6.0)
    assert np.isnan(solved(town)[2]["resilience"])


def test_a_static_scenario_has_no_indices(town):
    assert solved(town.pipes([[(0, 0), (500, 0)]]).reservoir())[2] == {}
