"""Where a network's water comes from and where it goes."""

import numpy as np

from pipeshed.base.arrays import Bools, Floats
from pipeshed.hydraulics.audit.state import LEVEL_TOLERANCE_M
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution, WaterBalance


def spill_lps(network: Network, solution: Solution) -> Floats:
    """What each node loses over its overflow in one state: the net inflow of a full tank that has one."""
    nodes = network.nodes
    level_m = solution.head_m - nodes["elevation_m"].to_numpy()
    spills = nodes["overflow"].to_numpy(bool) & (level_m >= nodes["max_level_m"].to_numpy() - LEVEL_TOLERANCE_M)
    return np.where(spills, np.maximum(solution.demand_lps, 0), 0)


def flows_in_and_out_lps(solution: Solution, is_junction: Bools, is_tank: Bools) -> dict[str, float]:
    """The flows across the network's bounds in one state, without those of its tanks."""
    net_lps, leakage_lps = np.nan_to_num(solution.demand_lps), np.nan_to_num(solution.leakage_lps)
    taken_lps = np.maximum(net_lps, 0)
    return {
        "supply": np.maximum(-net_lps, 0)[~is_tank].sum() + np.maximum(-leakage_lps, 0).sum(),
        "demand": taken_lps[is_junction].sum(),
        "leakage": np.maximum(leakage_lps, 0).sum(),
        "to_reservoirs": taken_lps[~is_junction & ~is_tank].sum(),
    }


def steady_balance(network: Network, solution: Solution) -> WaterBalance:
    is_tank, spilt_lps = (network.nodes["kind"] == "tank").to_numpy(), spill_lps(network, solution).sum()
    stored_lps = np.nansum(solution.demand_lps[is_tank]) - spilt_lps
    crossing_lps = flows_in_and_out_lps(solution, network.is_junction, is_tank)
    return WaterBalance(**crossing_lps, spill=spilt_lps, storage_change=stored_lps)
