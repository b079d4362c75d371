"""Pump power, and where a pump runs."""

from collections.abc import Callable

import numpy as np

from pipeshed.formulas.friction import GRAVITY_MPS2, Values


def shaft_power_kw(flow_lps: Values, head_m: Values, efficiency_percent: Values, density_kg_per_m3: Values) -> Values:
    """Power that the pump takes from its motor, ρ g Q H / η."""
    return density_kg_per_m3 * GRAVITY_MPS2 * flow_lps * head_m / (1e4 * efficiency_percent)


def operating_flow_lps(flow_lps: Values, head_m: Values, system_head_m: Callable[[float], float]) -> float:
    """Where a falling pump curve, straight between its points, crosses a rising system curve.

    NaN if they do not cross between the first point and the last: a maker's curve is never extended.
    """
    from scipy.optimize import brentq

    def surplus_m(flow: float) -> float:
        return float(np.interp(flow, flow_lps, head_m)) - system_head_m(flow)

    if surplus_m(flow_lps[0]) < 0 or surplus_m(flow_lps[-1]) > 0:
        return float("nan")
    return float(brentq(surplus_m, flow_lps[0], flow_lps[-1]))
