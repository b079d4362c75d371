"""The head that pumps add, as a negative loss. The kinds of curve are EPANET's."""

import numpy as np

from pipeshed.base.arrays import Bools, Floats
from pipeshed.hydraulics.newton.friction import LPS_PER_CFS, M_PER_FT
from pipeshed.network.network import Network

_HEAD_FLOW_PER_KW = 8.814 * M_PER_FT * LPS_PER_CFS / 0.7457
_USUAL_LIFT_M = 100.0
"""A pump given by its power starts from the flow that it gives at this head."""
_LEAST_DUTY_SHARE = 0.001
"""A curve is flat at no flow, and constant power has no bound there, so slopes are taken at no less than this."""


def segment_at(curve: Floats, x: float) -> tuple[float, float]:
    """The value and the slope of a curve that is straight between its points, and beyond its ends."""
    last = curve[1:-1, 0].searchsorted(x)
    x0, y0, x1, y1 = curve[last : last + 2].ravel().tolist()
    slope = (y1 - y0) / (x1 - x0)
    return y0 + slope * (x - x0), slope


class Pumps:
    """A pump adds H = H0 - B Q^n, or else follows the segments of its curve. Constant power has H0 = 0 and n = -1."""

    def __init__(self, network: Network) -> None:
        pumps = network.links[network.links["kind"] == "pump"]
        self.rows = pumps.index.to_numpy()
        self._segments: dict[int, Floats] = {}
        self._h0, self._b, self._n, self.duty_lps, self._first_lps = np.zeros((5, len(pumps)))
        for at, (name, power_kw, speed) in enumerate(pumps[["curve", "power_kw", "speed"]].to_numpy()):
            affinity = np.array([speed, speed**2]) if speed > 0 else np.ones(2)
            if name:
                self._take_curve(at, network.curves[name] * affinity)
            else:
                self._b[at], self._n[at] = -_HEAD_FLOW_PER_KW * power_kw * affinity.prod(), -1
                self.duty_lps[at] = -self._b[at] / _USUAL_LIFT_M
        self.by_power = self._n < 0
        self.shut_off_m = np.where(self.by_power, np.inf, self._h0)

    def _take_curve(self, at: int, curve: Floats) -> None:
        if len(curve) == 1:  # a third more head at no flow, and none at twice the flow
            curve = curve * [[0, 4 / 3], [1, 1], [2, 0]]
        self.duty_lps[at], self._first_lps[at] = curve[len(curve) // 2, 0], curve[0, 0]
        if len(curve) == 3 and curve[0, 0] == 0:
            flow_lps, fall_m = curve[1:, 0], curve[0, 1] - curve[1:, 1]
            self._n[at] = np.log(fall_m[1] / fall_m[0]) / np.log(flow_lps[1] / flow_lps[0])
            self._h0[at], self._b[at] = curve[0, 1], fall_m[0] / flow_lps[0] ** self._n[at]
        else:
            self._segments[at], self._h0[at] = curve, segment_at(curve, 0.0)[0]

    def losses(self, flow_lps: Floats) -> tuple[Floats, Floats]:
        """The loss and its slope at each pump's flow. Backwards, the head goes on rising."""
        size_lps = np.maximum(np.abs(flow_lps), _LEAST_DUTY_SHARE * self.duty_lps)
        resistance = self._b * size_lps ** (self._n - 1)
        loss_m, slope = resistance * np.where(self.by_power, size_lps, flow_lps) - self._h0, self._n * resistance
        for at, curve in self._segments.items():
            loss_m[at], slope[at] = np.negative(segment_at(curve, flow_lps[at]))
        return loss_m, slope

    def below_curve(self, flow_lps: Floats, is_open: Bools) -> bool:
        """Whether, of all links, a pump runs short of its curve's first point, where EPANET would stop it."""
        return bool((is_open[self.rows] & (self._first_lps > 0) & (flow_lps[self.rows] < self._first_lps)).any())
