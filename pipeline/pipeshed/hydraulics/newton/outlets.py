"""Water that leaves junctions as their pressure allows: emitters, and consumers in a pressure-driven scenario."""

from dataclasses import dataclass

import numpy as np

from pipeshed.base.arrays import Floats

_LEAST_M = 1e-6


@dataclass(frozen=True)
class Outlets:
    """Each node passes q = C p^n, where p is its head above `base_m`: nothing below that, and at most `most_lps`."""

    base_m: Floats
    coefficient: Floats
    """0 at a node that has no outlet of this kind."""
    exponent: float
    most_lps: Floats | float = np.inf

    def flow_lps(self, head_m: Floats) -> Floats:
        return np.minimum(self.coefficient * np.maximum(head_m - self.base_m, 0) ** self.exponent, self.most_lps)

    def tangents(self, head_m: Floats, flow_lps: Floats) -> tuple[Floats, Floats]:
        """Straight lines in place of the law: the flow of each at the present head, and its slope in L/s per metre.

        Newton's method is safe on a curve that grows steeper. So a root, such as an orifice's, is touched at the
        present flow, as in EPANET, and a higher power at the present head. An outlet whose head keeps it at one of its
        limits has no slope: this is the active set of Deuerlein, Piller, Elhay and Simpson (2019).
        """
        due_lps = self.flow_lps(head_m)
        within_limits = (due_lps > 0) & (due_lps < self.most_lps)
        if self.exponent == 1:
            return due_lps, self.coefficient * within_limits
        flow_lps = due_lps if self.exponent > 1 else np.minimum(np.maximum(flow_lps, 0), self.most_lps)
        slope, free = np.zeros(len(flow_lps)), np.flatnonzero(within_limits | (flow_lps != due_lps))
        at_lps, driving_m = flow_lps[free], head_m[free] - self.base_m[free]
        at_m = (at_lps / self.coefficient[free]) ** (1 / self.exponent)
        from_rest = due_lps[free] / np.maximum(driving_m, _LEAST_M)
        slope[free] = np.where(at_lps > 0, self.exponent * at_lps / np.maximum(at_m, _LEAST_M), from_rest)
        flow_lps[free] += slope[free] * (driving_m - at_m)
        return flow_lps, slope
