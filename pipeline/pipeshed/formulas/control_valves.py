"""The duty of a control valve. As in makers' sizing sheets, 10 m of water is taken as 1 bar."""

import numpy as np

from pipeshed.formulas.friction import Values, minor_loss_m

KV_MARGIN = 1.3
"""The Kv that a valve is chosen for, over the Kv that its duty needs (Jipijapa study)."""
_VAPOUR_M = 0.24  # at 20 °C


def needed_kv_m3h(flow_lps: Values, drop_m: Values) -> Values:
    """Kv = Q / sqrt(dP): the flow in m³/h that the same opening passes under 1 bar. Holds without choking."""
    return 3.6 * flow_lps / np.sqrt(drop_m / 10)


def opening_percent(flow_lps: Values, drop_m: Values, kv_m3h: Values) -> Values:
    """The needed Kv with its margin, as a share of the Kv of the fully open valve."""
    return 100 * KV_MARGIN * needed_kv_m3h(flow_lps, drop_m) / kv_m3h


def open_loss_m(flow_lps: Values, kv_m3h: Values) -> Values:
    """The loss through the fully open valve."""
    return 10 * np.square(3.6 * flow_lps / kv_m3h)


def open_loss_coefficient(diameter_mm: Values, kv_m3h: Values) -> Values:
    """K of K v² / 2g for the fully open valve, with v at its nominal size."""
    return open_loss_m(1.0, kv_m3h) / minor_loss_m(1.0, diameter_mm, 1.0)


def cavitation_index(inlet_m: Values, outlet_m: Values, elevation_m: Values) -> Values:
    """(P2 - Pv) / (P1 - P2) in absolute pressures, under the standard atmosphere. The lower, the worse."""
    air_m = 10.33 * (1 - 2.25577e-5 * elevation_m) ** 5.25588
    return (outlet_m + air_m - _VAPOUR_M) / (inlet_m - outlet_m)
