"""The global gradient method (Todini and Pilati, 1988), which is Newton's method on heads H and flows Q together.

With h(Q) the loss in each link, d(H) the draw at each node, and A21 = A12ᵀ the incidence of links at nodes:

    energy       h(Q) + A12 H = 0     what it misses by is a link's `error_m`, e
    continuity   A21 Q - d(H) = 0     what it misses by is a node's `surplus_lps`, s

With the slopes G = dh/dQ and K = dd/dH, each step solves one sparse symmetric system, and then finds the flows:

    (A21 G⁻¹ A12 + K) dH = s - A21 G⁻¹ e
                      dQ = -G⁻¹ (e + A12 dH)

The head of a reservoir or a tank is known, so its dH is 0. So is that of a node which a throttling valve holds: the
valve's flow is then the unknown in its place, and continuity at that node gives it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
import scipy

from pipeshed.base.arrays import Bools, Floats
from pipeshed.hydraulics.newton.links import LinkLaws
from pipeshed.hydraulics.newton.matrix import HeadMatrix
from pipeshed.hydraulics.newton.outlets import Outlets
from pipeshed.hydraulics.newton.statuses import CLOSED, OPEN, THROTTLING, UNSUPPLIED, Statuses, Switches
from pipeshed.network.network import Network

_SHUT_SLOPE = 1e8 * 0.3048 / 28.317
"""Metres per L/s of a closed link. As in EPANET it is not quite tight, so that what it cuts off keeps a head."""
_HASTY_STEPS = 8
"""Links switch after each of this many first steps, and later only once the flows have settled, which ends cycles."""
_MOST_VALVE_STEPS = 40
_MOST_SURPLUS_LPS = 0.001
"""At all nodes together."""


@dataclass(frozen=True)
class Draws:
    """What leaves the network: fixed flows by node, and groups of outlets."""

    fixed_lps: Floats
    outlets: tuple[Outlets, ...]
    at: Bools
    """The supplied junctions, at which continuity must hold."""


@dataclass(frozen=True)
class Estimate:
    """The unknowns as they stand. A node that is not supplied keeps any finite head."""

    head_m: Floats
    flow_lps: Floats
    status: Statuses
    outlet_lps: tuple[Floats, ...]
    from_rest: Bools | None = None
    """The links whose flow is no guide to their slope, as they have only just been opened."""


class Step(NamedTuple):
    head_m: Floats
    flow_lps: Floats


class Tolerance(NamedTuple):
    """What the equations may miss by."""

    head_m: float
    """In all links together, which bounds the error of any head."""
    flow_lps: float
    """In the flow of any link."""


class Linearised:
    """The equations about one estimate: what they miss by, and how heads and flows would respond."""

    def __init__(self, equations: "Equations", draws: Draws, estimate: Estimate) -> None:
        self._equations, switches, status = equations, equations.switches, estimate.status
        throttling = status[switches.rows] == THROTTLING
        holding, limiting = throttling & (switches.side != 0), throttling & (switches.side == 0)
        self._valves, self._held, self._side = (
            switches.rows[holding],
            switches.held_node[holding],
            switches.side[holding],
        )
        self.head_m, flow_lps = estimate.head_m.copy(), estimate.flow_lps
        self.head_m[self._held] = switches.held_m[holding]
        self._free = draws.at.copy()
        self._free[self._held] = False

        self.drop_m = self.head_m[equations.start] - self.head_m[equations.end]
        self.open_loss_m, slope = equations.laws.losses(flow_lps)
        if estimate.from_rest is not None:
            slope = np.maximum(slope, equations.laws.usual_slope * estimate.from_rest)
        self.error_m, self.conductance = self.open_loss_m - self.drop_m, 1 / slope
        # A link that is not open passes a set flow, whatever its heads.
        rows = np.flatnonzero(status != OPEN)
        self.conductance[rows] = (status[rows] != UNSUPPLIED) / _SHUT_SLOPE
        self.error_m[rows] = 0.0
        self.excess_lps = self.error_m * self.conductance
        """G⁻¹ e: by how much each flow exceeds that which its heads would drive."""
        self.excess_lps[rows] = flow_lps[rows] - self.conductance[rows] * self.drop_m[rows]
        self.excess_lps[switches.rows[limiting]] -= switches.most_lps[limiting]
        self.excess_lps[self._valves] = 0.0

        pairs = zip(draws.outlets, estimate.outlet_lps, strict=True)
        self.tangents = [outlets.tangents(self.head_m, outlet_lps) for outlets, outlet_lps in pairs]
        self.surplus_lps = equations.matrix.incidence @ flow_lps - draws.fixed_lps
        self._outlet_slope = np.zeros(len(self.head_m))
        for outlets, (outlet_lps, outlet_slope) in zip(draws.outlets, self.tangents, strict=True):
            self.surplus_lps[outlets.nodes] -= outlet_lps
            self._outlet_slope[outlets.nodes] += outlet_slope
        self.surplus_lps *= draws.at

    def is_within(self, tolerance: Tolerance) -> bool:
        return bool(
            np.abs(self.error_m).sum() <= tolerance.head_m
            and np.abs(self.surplus_lps).sum() <= _MOST_SURPLUS_LPS
            and np.abs(self.excess_lps).max() <= tolerance.flow_lps
        )

    def factorise(self) -> None:
        self._equations.matrix.factorise(self.conductance, self._outlet_slope, self._free)

    def response(self, surplus_lps: Floats, excess_lps: Floats) -> Step:
        """The changes that take away a surplus at the nodes and an excess in the links. Call `factorise` first."""
        step = self._with_valves_fixed(surplus_lps, excess_lps)
        if not len(self._valves):
            return step
        incidence = self._equations.matrix.incidence

        def opened_by(more_lps: Floats) -> Step:
            change_lps = np.zeros(len(excess_lps))
            change_lps[self._valves] = self._side * more_lps
            return self._with_valves_fixed(0 * surplus_lps, -change_lps)

        # The valves' flows must balance the nodes that they hold. That small system is nearly the identity.
        size, left_lps = len(self._valves), (surplus_lps + incidence @ step.flow_lps)[self._held]
        balance = scipy.sparse.linalg.LinearOperator(
            (size, size), lambda more_lps: (incidence @ opened_by(more_lps).flow_lps)[self._held], dtype=float
        )
        more_lps, _ = scipy.sparse.linalg.gmres(balance, -left_lps, restart=_MOST_VALVE_STEPS, maxiter=1)
        more = opened_by(more_lps)
        return Step(step.head_m + more.head_m, step.flow_lps + more.flow_lps)

    def _with_valves_fixed(self, surplus_lps: Floats, excess_lps: Floats) -> Step:
        matrix, start, end = self._equations.matrix, self._equations.start, self._equations.end
        rise_m = matrix.rise_m(surplus_lps - matrix.incidence @ excess_lps)
        return Step(rise_m, self.conductance * (rise_m[start] - rise_m[end]) - excess_lps)


class UnknownDraw(Protocol):
    """Draws of which one is a further unknown, that changes with each step until its own condition is reached."""

    draws: Draws
    is_reached: bool

    def steer(self, linear: Linearised, step: Step) -> Step: ...


class Equations:
    """Those of one network, for any draws and closures."""

    def __init__(self, network: Network, ordered: HeadMatrix | None = None) -> None:
        """A matrix that is already `ordered` is used if it fits."""
        shape = len(network.nodes), network.start, network.end
        _, self.start, self.end = shape
        self.matrix = ordered if ordered and ordered.fits(*shape) else HeadMatrix(*shape)
        self.laws = LinkLaws(network)
        self.switches = Switches(network, self.laws)

    def at_rest(self, head_m: Floats, status: Statuses, draws: Draws) -> Estimate:
        """A first estimate, in which only pumps and outlets flow. It sets no water circling in the loops."""
        flow_lps, pumps = np.zeros(len(status)), self.laws.pumps
        flow_lps[pumps.rows] = pumps.duty_lps * (status[pumps.rows] == OPEN)
        return Estimate(
            head_m, flow_lps, status, tuple(each.flow_lps(head_m) for each in draws.outlets), status == OPEN
        )

    @np.errstate(all="ignore")  # steps that diverge may give any number
    def solve(
        self,
        draws: Draws,
        estimate: Estimate,
        tolerance: Tolerance,
        most_steps: int,
        unknown: UnknownDraw | None = None,
    ) -> Estimate | None:
        """Step from an estimate until both equations hold and no link would switch. `None` if they never do."""
        rows = self.switches.rows
        for steps in range(most_steps + 1):
            linear = Linearised(self, draws, estimate)
            settled = linear.is_within(tolerance) and (not unknown or unknown.is_reached)
            if len(rows) and (settled or 0 < steps <= _HASTY_STEPS):
                due = self.switches.due(
                    estimate.status, linear.head_m, estimate.flow_lps, linear.drop_m, linear.open_loss_m
                )
                if (due != estimate.status[rows]).any():
                    estimate, settled = self._switched(estimate, due), False
                    linear = Linearised(self, draws, estimate)
            if settled:
                return replace(estimate, head_m=linear.head_m, outlet_lps=tuple(flow for flow, _ in linear.tangents))
            linear.factorise()
            step = linear.response(linear.surplus_lps, linear.excess_lps)
            if unknown:
                step, draws = unknown.steer(linear, step), unknown.draws
            if not np.isfinite(step.head_m.sum()):
                break
            estimate = self._advanced(draws, estimate, linear, step)
        return None

    def _advanced(self, draws: Draws, estimate: Estimate, linear: Linearised, step: Step) -> Estimate:
        flow_lps, pumps = estimate.flow_lps + step.flow_lps, self.laws.pumps
        powered = pumps.rows[pumps.by_power & (estimate.status[pumps.rows] == OPEN)]
        flow_lps[powered] = np.maximum(flow_lps[powered], estimate.flow_lps[powered] / 4)  # they never reach no flow
        pairs = zip(draws.outlets, linear.tangents, strict=True)
        outlet_lps = tuple(flow + slope * step.head_m[outlets.nodes] for outlets, (flow, slope) in pairs)
        return Estimate(linear.head_m + step.head_m, flow_lps, estimate.status, outlet_lps)

    def _switched(self, estimate: Estimate, due: Statuses) -> Estimate:
        status, flow_lps, pumps = estimate.status.copy(), estimate.flow_lps.copy(), self.laws.pumps
        status[self.switches.rows] = due
        opened = (estimate.status == CLOSED) & (status != CLOSED)
        flow_lps[pumps.rows] = np.where(opened[pumps.rows], pumps.duty_lps, flow_lps[pumps.rows])
        return replace(estimate, flow_lps=flow_lps, status=status, from_rest=opened)
