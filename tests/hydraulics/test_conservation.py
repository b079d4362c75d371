"""Any small network conserves water, or ends in a problem that names a feature."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from epanet_run import by_time
from pipeshed import SolveError
from pipeshed.hydraulics.solve import solve_scenario
from random_networks import random_network

NOISE_M3 = 0.002 * 86.4
"""EPANET's closed links are not quite tight. This is 0.002 L/s for a day."""


def unexplained_and_throughput_m3(network, solution):
    """From the flows of the nodes and the levels of the tanks, without the solution's own balance."""
    nodes = network.nodes
    is_tank = (nodes["kind"] == "tank").to_numpy()
    levels_m = by_time(solution.over_time.tables["node_series"].frame, "pressure_m", nodes["id"][is_tank])
    assert (levels_m > -0.01).all()
    assert (levels_m < nodes["max_level_m"][is_tank].to_numpy() + 0.01).all()
    stored_m3 = (levels_m[-1] - levels_m[0]) * np.pi / 4 * nodes["tank_diameter_m"][is_tank].to_numpy() ** 2
    left_m3 = np.nan_to_num(np.r_[solution.demand_lps[~is_tank], solution.leakage_lps]) * 86.4
    terms_m3 = np.r_[left_m3, stored_m3, solution.node_statistics["spill_m3"][is_tank]]
    return terms_m3.sum(), np.abs(terms_m3).sum() / 2


@settings(max_examples=40)
@given(strategies.integers(0, 2**16))
def test_water_is_conserved_or_a_feature_is_named(seed):
    network, scenario = random_network(seed)
    ids = {*network.nodes["id"], *network.links["id"]}
    try:
        solution = solve_scenario(network, scenario, report_breaches=True)
    except SolveError as error:
        words = set(str(error).split())
    else:
        words = {each.asset_id for each in solution.problems if each.code.startswith("audit_")}
        if not words:
            unexplained_m3, throughput_m3 = unexplained_and_throughput_m3(network, solution)
            assert abs(unexplained_m3) <= max(0.001 * throughput_m3, NOISE_M3)
            assert solution.balance.figures["imbalance_m3"] == pytest.approx(-unexplained_m3, abs=0.02)
            return
    assert words & ids


def test_nearly_all_such_networks_are_solved_and_not_just_named():
    solutions = [solve_scenario(*random_network(seed), report_breaches=True) for seed in range(2, 32)]
    assert sum(bool(each.breaches) for each in solutions) <= 2
