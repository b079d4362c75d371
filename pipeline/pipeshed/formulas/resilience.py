"""How much of a network's power is to spare, and how much its consumers lack.

Consumers lie along the first axis of each argument. Any further axes are cases, and are kept in the result.
"""

import numpy as np

from pipeshed.formulas.friction import Values


def todini_index(demand_lps: Values, head_m: Values, required_head_m: Values, supplied_lps_m: Values) -> Values:
    """Surplus power at the consumers over the most that there could be (Todini, 2000).

    `supplied_lps_m` is the sum of flow times head at the sources, plus flow times lift at the pumps. The index is NaN
    where that is no more than the consumers require: there, a ratio of two shortfalls would pass for a surplus.
    """
    surplus = np.sum(demand_lps * (head_m - required_head_m), axis=0)
    most = supplied_lps_m - np.sum(demand_lps * required_head_m, axis=0)
    return surplus / np.where(most > 0, most, np.nan)


def hydraulic_performance(demand_lps: Values, pressure_m: Values, required_pressure_m: float) -> Values:
    """The share of the demand that would flow from outlets sized for the required pressure, none giving over 100 %.

    An outlet's flow goes with the square root of its pressure. A pressure of NaN is a consumer with no supply.
    """
    share = np.sqrt(np.clip(np.nan_to_num(pressure_m) / max(required_pressure_m, 1e-9), 0, 1))
    return np.sum(demand_lps * share, axis=0) / np.sum(demand_lps, axis=0)


def head_indices(demand_lps: Values, head_m: Values, required_head_m: Values) -> dict[str, Values]:
    """The mean and the sample standard deviation of the heads, and the deficit and surplus, weighted by demand."""
    spare_m, weight = head_m - required_head_m, demand_lps / np.sum(demand_lps, axis=0)
    return {
        "mean_head_m": np.mean(head_m, axis=0),
        "head_spread_m": np.std(head_m, axis=0, ddof=min(1, len(head_m) - 1)),
        "deficit_m": np.sum(weight * np.maximum(-spare_m, 0), axis=0),
        "surplus_m": np.sum(weight * np.maximum(spare_m, 0), axis=0),
    }
