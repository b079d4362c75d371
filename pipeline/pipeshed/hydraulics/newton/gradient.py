"""The global gradient method (Todini and Pilati, 1988), which is Newton's method on heads H and flows Q together.

Let h(Q) be the loss in each link and d(H) the draw at each node. A12 = A21ᵀ has a row for each link, with -1 at its
start and 1 at its end. It covers the fixed heads too, so it holds the paper's A10 H0:

    energy       h(Q) + A12 H = 0     what it misses by is a link's `error_m`, e
    continuity   A21 Q - d(H) = 0     what it misses by is a node's `surplus_lps`, s

With the slopes G = dh/dQ (the paper's N A11) and K = dd/dH, each step solves one sparse symmetric system and then finds
the flows. The paper solves for the new H and Q; solving for their changes is the same, with less rounding:

    (A21 G⁻¹ A12 + K) dH = s - A21 G⁻¹ e
                      dQ = -G⁻¹ (e + A12 dH)

The head of a reservoir or a tank is known, so its dH is 0. So is that of a node which a throttling valve holds: the
valve's flow is then the unknown in its place, and continuity at that node gives it. This is not in the paper.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from pipeshed.base.arrays import Bools, Floats
from pipeshed.hydraulics.newton.links import LinkLaws
from pipeshed.hydraulics.newton.matrix import HeadMatrix
from pipeshed.hydraulics.newton.outlets import Outlets
from pipeshed.hydraulics.newton.statuses import OPEN, THROTTLING, UNSUPPLIED, Statuses, Switches
from pipeshed.network.network import Network

_SHUT_SLOPE = 1e8 * 0.3048 / 28.317
"""Metres per L/s of a closed link. As in EPANET it is not quite tight, so that what it cuts off keeps a head."""
_MOST_VALVE_STEPS = 40
_MOST_SURPLUS_LPS = 0.001
"""At all nodes together."""


@dataclass(frozen=True)
class Draws:
    """What leaves the network: fixed flows by node, and outlets by their kind."""

    fixed_lps: Floats
    outlets: dict[str, Outlets]
    at: Bools
    """The supplied junctions, at which continuity must hold."""


@dataclass(frozen=True)
class Estimate:
    """The unknowns as they stand. A node that is not supplied keeps any finite head."""

    head_m: Floats
    flow_lps: Floats
    status: Statuses
    outlet_lps: dict[str, Floats]
    from_rest: Bools | None = None
    """The links whose flow is no guide to their slope, as they have only just been opened."""


class Step(NamedTuple):
    head_m: Floats
    flow_lps: Floats


class Tolerance(NamedTuple):
    """What the equations may miss by."""

    head_m: float
    """In the loss of any link."""
    all_heads_m: float
    """In those of all links together, which bounds the error of any head."""
    flow_lps: float
    """In the flow of any link."""


class Equations:
    """Those of one network, for any draws and closures."""

    def __init__(self, network: Network, ordered: HeadMatrix | None = None) -> None:
        """A matrix that is already `ordered` is used if it fits."""
        self.start, self.end = network.start, network.end
        shape = len(network.nodes), self.start, self.end
        self.matrix = ordered if ordered and ordered.fits(*shape) else HeadMatrix(*shape)
        self.laws = LinkLaws(network)
        self.switches = Switches(network, self.laws)


class Linearised:
    """The equations about one estimate: what they miss by, and how heads and flows would respond."""

    def __init__(self, equations: Equations, draws: Draws, estimate: Estimate) -> None:
        self._equations = equations
        self._hold_heads(draws, estimate)
        self._linearise_links(estimate)
        self._linearise_nodes(draws, estimate)

    def _hold_heads(self, draws: Draws, estimate: Estimate) -> None:
        switches = self._equations.switches
        holding = (estimate.status[switches.rows] == THROTTLING) & (switches.side != 0)
        self._valves, self._side = switches.rows[holding], switches.side[holding]
        self._held = switches.held_node[holding]
        self.head_m, self._free = estimate.head_m.copy(), draws.at.copy()
        self.head_m[self._held], self._free[self._held] = switches.held_m[holding], False

    def _linearise_links(self, estimate: Estimate) -> None:
        """Find e, G⁻¹, and G⁻¹ e, which is the excess of each flow over that which its heads would drive."""
        equations, flow_lps, status = self._equations, estimate.flow_lps, estimate.status
        self.drop_m = self.head_m.take(equations.start) - self.head_m.take(equations.end)
        self.open_loss_m, slope = equations.laws.losses(flow_lps)
        if estimate.from_rest is not None:
            slope = np.maximum(slope, equations.laws.usual_slope * estimate.from_rest)
        self.error_m, self.conductance = self.open_loss_m - self.drop_m, 1 / slope
        self.excess_lps = self.error_m * self.conductance

        # A link that is not open passes a set flow whatever its heads: none, or a flow control valve's setting.
        rows, switches = np.flatnonzero(status != OPEN), equations.switches
        self.error_m[rows], self.conductance[rows] = 0.0, (status[rows] != UNSUPPLIED) / _SHUT_SLOPE
        self.excess_lps[rows] = flow_lps[rows] - self.conductance[rows] * self.drop_m[rows]
        limiting = (status[switches.rows] == THROTTLING) & (switches.side == 0)
        self.excess_lps[switches.rows[limiting]] -= switches.most_lps[limiting]
        self.excess_lps[self._valves] = 0.0

    def _linearise_nodes(self, draws: Draws, estimate: Estimate) -> None:
        """Find s and K."""
        self.surplus_lps = self._equations.matrix.incidence @ estimate.flow_lps - draws.fixed_lps
        self._outlet_slope, last_lps = np.zeros(len(self.head_m)), estimate.outlet_lps
        self.tangents = {kind: each.tangents(self.head_m, last_lps[kind]) for kind, each in draws.outlets.items()}
        for flow_lps, slope in self.tangents.values():
            self.surplus_lps -= flow_lps
            self._outlet_slope += slope
        self.surplus_lps *= draws.at

    def is_within(self, tolerance: Tolerance) -> bool:
        error_m = np.abs(self.error_m)
        return bool(
            error_m.max() <= tolerance.head_m
            and error_m.sum() <= tolerance.all_heads_m
            and np.abs(self.surplus_lps).sum() <= _MOST_SURPLUS_LPS
            and np.abs(self.excess_lps).max() <= tolerance.flow_lps
        )

    def factorise(self, *, keep: bool = False) -> None:
        self._equations.matrix.factorise(self.conductance, self._outlet_slope, self._free, keep=keep)

    def response(self, surplus_lps: Floats, excess_lps: Floats | None = None) -> Step:
        """The changes that take away a surplus at the nodes and an excess in the links. Call `factorise` first."""
        step = self._with_valves_fixed(surplus_lps, excess_lps)
        if not len(self._valves):
            return step
        incidence = self._equations.matrix.incidence

        def opened_by(more_lps: Floats) -> Step:
            change_lps = np.zeros(len(self.conductance))
            change_lps[self._valves] = self._side * more_lps
            return self._with_valves_fixed(0 * surplus_lps, -change_lps)

        # The valves' flows must balance the nodes that they hold. That small system is nearly the identity.
        # If GMRES falls short, as where a valve must change its status, the rest shows as a surplus in the next step.
        size, left_lps = len(self._valves), (surplus_lps + incidence @ step.flow_lps)[self._held]
        balance = scipy.sparse.linalg.LinearOperator(
            (size, size), lambda more_lps: (incidence @ opened_by(more_lps).flow_lps)[self._held], dtype=float
        )
        more_lps, _ = scipy.sparse.linalg.gmres(balance, -left_lps, restart=_MOST_VALVE_STEPS, maxiter=1)
        more = opened_by(more_lps)
        return Step(step.head_m + more.head_m, step.flow_lps + more.flow_lps)

    def _with_valves_fixed(self, surplus_lps: Floats, excess_lps: Floats | None) -> Step:
        matrix, start, end = self._equations.matrix, self._equations.start, self._equations.end
        rise_m = matrix.rise_m(surplus_lps if excess_lps is None else surplus_lps - matrix.incidence @ excess_lps)
        driven_lps = self.conductance * (rise_m.take(start) - rise_m.take(end))
        return Step(rise_m, driven_lps if excess_lps is None else driven_lps - excess_lps)
