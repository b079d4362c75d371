"""Pump curves, as rows of flow in L/s and head in metres, for where a maker gives none or only part of one."""

import numpy as np
from numpy.typing import NDArray

Curve = NDArray[np.float64]

HEAD_FLOW_PER_KW = 0.3048 * 8.814 * 28.317 / 0.7457
"""Metres times L/s that a kilowatt gives to water, 1000 / g, from EPANET's 8.814 ft⁴/s to the horsepower."""
SHUT_OFF_PER_DUTY_HEAD = 1.5
_KNEE_PER_DUTY_HEAD = 1.15
"""With a higher knee or a lower shut-off head the top of the curve is so flat that Newton's method can cycle."""
_LAST_PER_DUTY_FLOW = 3.0
"""The curve reaches the peak flows of a small town."""
_MOST_RISE_TO_SHUT_OFF = 4 / 3
"""EPANET's own rise from a design point to shut-off."""


def constant_power_curve(duty_lps: float, duty_m: float) -> Curve:
    """Return a curve on which flow times head is constant about the duty, and which runs straight to a shut-off head.

    A chord between flows in the ratio r is off the hyperbola by (r - 1)² / 4: 0.01 % near the duty and 0.06 % beyond.
    """
    knee, near = 1 / _KNEE_PER_DUTY_HEAD, 1.25
    flows = np.r_[
        np.geomspace(knee, 1, 8)[:-1], np.geomspace(1, near, 12)[:-1], np.geomspace(near, _LAST_PER_DUTY_FLOW, 19)
    ]
    return np.column_stack([np.r_[0, flows] * duty_lps, np.r_[SHUT_OFF_PER_DUTY_HEAD, 1 / flows] * duty_m])


def capped_power_curve(head_flow: float, shut_off_m: float) -> Curve:
    """Return a curve on which flow times head is `head_flow` from a metre of head up to the knee below a shut-off head.

    Its points are under 3 % apart, so it is within 0.02 % of constant power.
    """
    knee_m = shut_off_m * _KNEE_PER_DUTY_HEAD / SHUT_OFF_PER_DUTY_HEAD
    heads_m = np.geomspace(knee_m, 1, int(np.log(knee_m) / 0.028) + 2)
    return np.column_stack([np.r_[0, head_flow / heads_m], np.r_[shut_off_m, heads_m]])


def extended_to_shut_off(curve: Curve) -> Curve:
    """Return a falling curve carried back to no flow, on the parabola H = H0 - k Q² through its first two points.

    The shut-off head is at most 4/3 of the first head. Three points are added, because EPANET would fit a formula to
    a curve of three points in all, and so move it between those given. A lone design point stays as it is.
    """
    if len(curve) < 2 or curve[0, 0] == 0:
        return curve
    (first_lps, first_m), (second_lps, second_m) = curve[:2]
    rise_m = (first_m - second_m) * first_lps**2 / (second_lps**2 - first_lps**2)
    rise_m = min(rise_m, (_MOST_RISE_TO_SHUT_OFF - 1) * first_m)
    shares = np.array([0, 0.5, 0.75])
    return np.r_[np.column_stack([shares * first_lps, first_m + rise_m * (1 - shares**2)]), curve]
