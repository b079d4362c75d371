"""The energy indices of any solved scenario."""

import numpy as np

from pipeshed.formulas.resilience import head_indices, hydraulic_performance, todini_index
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution


def scenario_indices(network: Network, solution: Solution) -> dict[str, float]:
    """Indices over the junctions that ask for water, against the scenario's minimum pressure, or else 0 m.

    A consumer that no source reaches has no head, so it counts only in `hydraulic_performance`, as getting nothing.
    The mapping is empty when no supplied junction asks for water.
    """
    required_m = solution.scenario.limits.min_pressure_m or 0.0
    delivered = np.nan_to_num(solution.demand_lps)
    asked = delivered + solution.shortfall_lps
    asks = network.is_junction & (asked > 0)
    served = asks & np.isfinite(solution.head_m)
    if not served.any():
        return {}
    head = solution.head_m[served]
    required = network.nodes["elevation_m"].to_numpy()[served] + required_m / network.options.specific_gravity
    indices = {
        "required_pressure_m": required_m,
        **head_indices(asked[served], head, required),
        "hydraulic_performance": hydraulic_performance(asked[asks], solution.pressure_m[asks], required_m),
        "resilience": todini_index(delivered[served], head, required, _supplied_lps_m(network, solution)),
    }
    return {name: float(value) for name, value in indices.items()}


def _supplied_lps_m(network: Network, solution: Solution) -> float:
    """The power left for consumers: that of sources, inflows and pumps, less what filling tanks store.

    A leak leaves at ground level, so it wastes its pressure and no more. Any other account of tanks and leaks would
    make the index depend on the datum.
    """
    outflow, head = solution.demand_lps, solution.head_m
    bounds = ~network.is_junction | (outflow < 0)
    pumps = (network.links["kind"] == "pump").to_numpy()
    lift_m = np.maximum(-solution.headloss_m[pumps], 0)
    leaks = np.nansum(solution.leakage_lps * network.nodes["elevation_m"].to_numpy())
    return float(np.nansum(solution.flow_lps[pumps] * lift_m) - np.nansum((outflow * head)[bounds]) - leaks)
