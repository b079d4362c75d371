"""The volume and shape of a service tank."""

import numpy as np

from pipeshed.formulas.friction import Values


def mass_curve_share(inflow: Values, outflow: Values) -> Values:
    """Water held at each boundary of a day's equal periods, as a share of the day's volume (Rippl).

    Both patterns are scaled to the same total. The tank just empties once, so the largest value is its volume.
    """
    held = np.r_[0, np.cumsum(np.divide(inflow, np.sum(inflow)) - np.divide(outflow, np.sum(outflow)))]
    return held - held.min()


def cylinder_depth_m(volume_m3: Values) -> Values:
    """Water depth of the cylinder whose diameter is √2 times that depth, (2V/π)^(1/3)."""
    return np.cbrt(2 * volume_m3 / np.pi)


def cylinder_diameter_m(volume_m3: Values, depth_m: Values) -> Values:
    return np.sqrt(4 * volume_m3 / (np.pi * depth_m))
