"""Flows and bores in an irrigation network whose users open their hydrants at will."""

import numpy as np
from scipy.special import ndtri

from pipeshed.formulas.friction import Values


def allocation_lps(area_ha: Values, duty_lps_per_ha: float, hours_per_day: float, degree_of_freedom: float) -> Values:
    """The flow that waters an area in `1 / degree_of_freedom` of the hours in which the network runs."""
    return area_ha * duty_lps_per_ha * degree_of_freedom * 24 / hours_per_day


def open_probability(area_ha: Values, allocated_lps: Values, duty_lps_per_ha: float, hours_per_day: float) -> Values:
    """The share of the running hours for which hydrants must be open. Above 1, they cannot water their area."""
    return allocation_lps(area_ha, duty_lps_per_ha, hours_per_day, 1.0) / allocated_lps


def clement_flow_lps(sum_lps: Values, sum_of_squares: Values, probability: Values, guarantee_percent: Values) -> Values:
    """The flow that a pipe's hydrants stay within for a share of the time (Clément's first model, 1966).

    The sums are of the allocations below the pipe, and of their squares. Hydrants open independently, and their total
    is taken as normal, which holds from about ten hydrants. The flow is never more than that of all of them.
    """
    share = np.divide(guarantee_percent, 100)
    spread = np.sqrt(probability * (1 - probability) * sum_of_squares)
    flow = probability * sum_lps + ndtri(np.where(share < 1, share, 0.5)) * spread
    return np.where(share < 1, np.minimum(flow, sum_lps), sum_lps)[()]


def graded_guarantee_percent(hydrants: Values) -> Values:
    """100 % for a pipe that feeds up to 10 hydrants, 99 % up to 50, 95 % up to 100, and 90 % beyond (Loja, 2016)."""
    return np.array([100.0, 99.0, 95.0, 90.0])[np.searchsorted([10, 50, 100], hydrants)]


def mannesmann_diameter_mm(flow_lps: Values) -> Values:
    """The economic bore, (0.052 Q³)^(1/7) in metres and m³/s: a rule of thumb that knows no prices and no heads."""
    return 1000 * (0.052 * (np.abs(flow_lps) / 1000) ** 3) ** (1 / 7)


def coupling_count(length_m: Values, piece_length_m: float) -> Values:
    """The joints within a pipe that is laid from tubes of one length."""
    return np.maximum(np.ceil(np.round(length_m / piece_length_m, 6)) - 1, 0)
