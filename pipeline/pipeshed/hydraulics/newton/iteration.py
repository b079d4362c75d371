"""Steps of the global gradient method, taken until the equations hold and no link would switch."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from pipeshed.base.arrays import Floats
from pipeshed.hydraulics.newton.gradient import Draws, Equations, Estimate, Linearised, Step, Tolerance
from pipeshed.hydraulics.newton.pumps import Pumps
from pipeshed.hydraulics.newton.statuses import CLOSED, OPEN, Statuses

_HASTY_STEPS = 8
"""Links switch after each of this many first steps, and later only once the flows have settled, which ends cycles."""


class UnknownDraw(Protocol):
    """Draws of which one is a further unknown, that changes with each step until its own condition is reached."""

    draws: Draws
    is_reached: bool

    def steer(self, linear: Linearised, step: Step) -> Step: ...


def at_rest(pumps: Pumps, head_m: Floats, status: Statuses, draws: Draws) -> Estimate:
    """A first estimate, in which only pumps and outlets flow. It sets no water circling in the loops."""
    flow_lps, outlet_lps = np.zeros(len(status)), {kind: each.flow_lps(head_m) for kind, each in draws.outlets.items()}
    flow_lps[pumps.rows] = pumps.duty_lps * (status[pumps.rows] == OPEN)
    return Estimate(head_m, flow_lps, status, outlet_lps, from_rest=status == OPEN)


@np.errstate(all="ignore")  # steps that diverge may give any number
def converge(
    equations: Equations,
    draws: Draws,
    estimate: Estimate,
    tolerance: Tolerance,
    most_steps: int,
    unknown: UnknownDraw | None = None,
) -> Estimate | None:
    """The solution that an estimate leads to, or `None` if it leads to none within `most_steps`."""
    for steps in range(most_steps + 1):
        linear = Linearised(equations, draws, estimate)
        settled = linear.is_within(tolerance) and (not unknown or unknown.is_reached)
        if (settled or 0 < steps <= _HASTY_STEPS) and (switched := _switched(equations, estimate, linear)):
            estimate, linear = switched, Linearised(equations, draws, switched)
        elif settled:
            outlet_lps = {kind: flow for kind, (flow, _) in linear.tangents.items()}
            return replace(estimate, head_m=linear.head_m, outlet_lps=outlet_lps)
        try:
            linear.factorise()
        except RuntimeError:  # a pivot of 0
            break
        step = linear.response(linear.surplus_lps, linear.excess_lps)
        if unknown:
            step, draws = unknown.steer(linear, step), unknown.draws
        if not np.isfinite(step.head_m.sum()):
            break
        estimate = _advanced(equations.laws.pumps, estimate, linear, step)
    return None


def _advanced(pumps: Pumps, estimate: Estimate, linear: Linearised, step: Step) -> Estimate:
    flow_lps = estimate.flow_lps + step.flow_lps
    powered = pumps.rows[pumps.by_power & (estimate.status[pumps.rows] == OPEN)]
    flow_lps[powered] = np.maximum(flow_lps[powered], estimate.flow_lps[powered] / 4)  # they never reach no flow
    outlet_lps = {kind: flow + slope * step.head_m for kind, (flow, slope) in linear.tangents.items()}
    return Estimate(linear.head_m + step.head_m, flow_lps, estimate.status, outlet_lps)


def _switched(equations: Equations, estimate: Estimate, linear: Linearised) -> Estimate | None:
    """The estimate with the statuses that its heads and flows call for, or `None` if it has them."""
    switches, pumps = equations.switches, equations.laws.pumps
    if not len(switches.rows):
        return None
    due = switches.due(estimate.status, linear.head_m, estimate.flow_lps, linear.drop_m, linear.open_loss_m)
    if np.array_equal(due, estimate.status[switches.rows]):
        return None
    status, flow_lps = estimate.status.copy(), estimate.flow_lps.copy()
    status[switches.rows] = due
    opened = (estimate.status == CLOSED) & (status != CLOSED)
    flow_lps[pumps.rows] = np.where(opened[pumps.rows], pumps.duty_lps, flow_lps[pumps.rows])
    return replace(estimate, flow_lps=flow_lps, status=status, from_rest=opened)
