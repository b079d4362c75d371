"""The greatest flow that one junction can give while others keep their heads, as one more unknown of each step."""

from dataclasses import replace

import numpy as np

from pipeshed.base.arrays import Floats, Ints
from pipeshed.hydraulics.newton.gradient import Draws, Linearised, Step

_LEAST_FALL = 1e-8
"""Metres per L/s. A head that the draw lowers by less, as beyond a reducing valve, does not limit it."""
_ROUNDING = 1e-9
_NEAR_SHARE = 0.001
"""The draw is reached when it is short of the greatest by no more than this share."""
_FRICTION_POWER = 1.852
"""Each step is Newton's on this power of the draw, in which heads fall almost in a straight line."""
_LEAST_GROWTH = 0.01
"""Of that power in one step, which could otherwise take it below nothing."""


class GreatestDraw:
    """Steers each step to the draw at which, by the linearised equations, the first watched head reaches its floor."""

    def __init__(
        self, draws: Draws, node: int, flow_lps: float, most_lps: float, watched: Ints, floor_m: Floats
    ) -> None:
        """`draws` already include `flow_lps` at `node`."""
        self.draws, self.flow_lps = draws, flow_lps
        self._node, self._most_lps, self._watched, self._floor_m = node, most_lps, watched, floor_m + _ROUNDING
        self.limiting: int | None = None
        """The place in `watched` of the head that is at its floor; `None` if the draw is at its most."""
        self.is_reached = False

    def steer(self, linear: Linearised, step: Step) -> Step:
        one_more_lps = np.zeros(len(step.head_m))
        one_more_lps[self._node] = 1.0
        per_lps = linear.response(-one_more_lps)
        fall, spare_m = -per_lps.head_m[self._watched], (linear.head_m + step.head_m)[self._watched] - self._floor_m
        allowed_lps = np.where(fall > _LEAST_FALL, spare_m / fall, np.inf)
        limiting = int(allowed_lps.argmin())
        growth = max(1 + _FRICTION_POWER * allowed_lps[limiting] / self.flow_lps, _LEAST_GROWTH)
        flow_lps = min(self.flow_lps * growth ** (1 / _FRICTION_POWER), self._most_lps)

        more_lps, self.flow_lps = flow_lps - self.flow_lps, flow_lps
        self.limiting = limiting if flow_lps < self._most_lps else None
        self.is_reached = (
            self.limiting is None or 0 <= allowed_lps[limiting] - more_lps + _ROUNDING <= _NEAR_SHARE * flow_lps
        )
        self.draws = replace(self.draws, fixed_lps=self.draws.fixed_lps + more_lps * one_more_lps)
        return Step(step.head_m + more_lps * per_lps.head_m, step.flow_lps + more_lps * per_lps.flow_lps)
