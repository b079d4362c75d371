"""The derivatives of a solution's heads and flows, each from one more use of the matrix that is already factorised."""

import numpy as np

from pipeshed.base.arrays import Bools, Floats
from pipeshed.hydraulics.newton.gradient import Draws, Equations, Estimate, Linearised, Step
from pipeshed.hydraulics.newton.links import LinkLaws
from pipeshed.hydraulics.newton.statuses import OPEN
from pipeshed.network.network import Network

_NUDGE = 1e-6
"""The change in the logarithm of roughness over which each pipe's own law is differenced."""


class Sensitivity:
    """It holds until the equations are next solved, and for as long as no link would switch.

    Changes may be given for the first rows only, as those of a network without its fittings.
    """

    def __init__(self, network: Network, equations: Equations, draws: Draws, solved: Estimate) -> None:
        self._linear = linear = Linearised(equations, draws, solved)
        linear.factorise()
        nudged = LinkLaws(network.with_links(roughness=network.links["roughness"] * np.exp(_NUDGE)))
        more_loss_m = (nudged.losses(solved.flow_lps)[0] - linear.open_loss_m) / _NUDGE
        self._excess_lps = np.where(solved.status == OPEN, more_loss_m * linear.conductance, 0)

    def to_roughness(self, pipes: Bools) -> Step:
        """By the logarithm of the roughness of these pipes together."""
        pipes = np.pad(pipes, (0, len(self._excess_lps) - len(pipes)))
        return self._linear.response(np.zeros(len(self._linear.head_m)), self._excess_lps * pipes)

    def to_draws(self, more_lps: Floats) -> Step:
        """By a parameter that, at the present pressures, would take this much more from each junction."""
        more_lps = np.pad(more_lps, (0, len(self._linear.head_m) - len(more_lps)))
        return self._linear.response(-more_lps)
