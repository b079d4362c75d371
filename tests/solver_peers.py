"""Newton's method beside EPANET, converged as tightly as it will go."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.solve import solve_scenarios
from pipeshed.hydraulics.solver import Solver
from pipeshed.network.graph import label_components, one_way_links
from random_networks import random_network


def with_options(network, **options):
    return replace(network, options=replace(network.options, **options))


def solved_by(solver, network, scenario=None):
    scenarios = {"": scenario or Scenario()}
    return solve_scenarios(with_options(network, solver=solver), scenarios, report_breaches=True)[""]


def random_steady(seed):
    """A random network at time zero, with either friction law and with orifices or leaks."""
    network, scenario = random_network(seed)
    network = with_options(network, emitter_exponent=(0.5, 1.0, 1.3)[seed % 3])
    if seed % 2:
        network = with_options(network.with_links(roughness=0.1), headloss="darcy-weisbach")
    return network, Scenario(pressure_driven=scenario.pressure_driven)


class Comparison(NamedTuple):
    gap_m: float
    """The largest difference in head, where the heads are determined."""
    trapped_gap_m: float
    """That in still water between closed or one-way links, which keeps whatever head it had."""
    epanet_is_sound: bool


def compare_with_epanet(solved):
    """With EPANET's answer to the model as it would be exported."""
    loading, ours, network = solved.loading, solved.solution, solved.loading.network
    with Solver(replace(loading, network=with_options(network, trials=500, accuracy=1e-7))) as epanet:
        epanet.set_option("accuracy", 1e-7)  # finer than a file can ask for
        epanet.audit_time_zero()
        theirs = epanet.solution()
    gap_m = np.nan_to_num(np.abs(theirs.head_m - ours.head_m))
    level_m, nodes = network.nodes["level_m"], network.nodes
    at_limit = ((level_m <= nodes["min_level_m"]) | (level_m >= nodes["max_level_m"])).to_numpy()
    one_way = one_way_links(network.links) | at_limit[network.start] | at_limit[network.end]
    blocked = ours.closed | theirs.closed | (network.links["diameter_mm"] < 1).to_numpy()  # a file's placeholder
    joins = (np.abs(ours.flow_lps) > 0.005) | ~(blocked | one_way)
    piece = label_components(len(network.nodes), network.start[joins], network.end[joins])
    trapped = ~np.isin(piece, piece[~network.is_junction])
    return Comparison(gap_m[~trapped].max(), gap_m[trapped].max(initial=0), not theirs.breaches)
