"""An audited state, which has the rows of the fittings too, as the solution that users and studies see."""

import numpy as np

from pipeshed.base.arrays import Bools, ratio
from pipeshed.formulas.friction import velocity_mps
from pipeshed.hydraulics.audit.auditor import Audit
from pipeshed.hydraulics.audit.state import FLOW_TOLERANCE_LPS, HEAD_TOLERANCE_M, NetworkArrays
from pipeshed.hydraulics.fittings import Fitted
from pipeshed.hydraulics.loading import Loading
from pipeshed.network.solution import Solution


def closed_links(fitted: Fitted, arrays: NetworkArrays, audit: Audit) -> Bools:
    """The network's own links that are shut, also by the gates of their tanks."""
    state, own = audit.state, fitted.link_owner < 0
    closed = state.closed[own]
    for ends in (arrays.start[own], arrays.end[own]) if len(fitted.empty_gates) else ():
        tanks = fitted.node_owner[ends]
        apart = audit.dry[ends] | (np.abs(state.head_m[ends] - state.head_m[tanks]) > HEAD_TOLERANCE_M)
        closed |= (tanks != ends) & apart & (np.abs(state.flow_lps[own]) < FLOW_TOLERANCE_LPS)
    return closed


def as_solution(loading: Loading, fitted: Fitted, arrays: NetworkArrays, audit: Audit, solver: str) -> Solution:
    """`loading` is the one without fittings. Consumption and the allowance for losses fall short alike."""
    state, nodes, links = audit.state, slice(len(loading.supplied)), slice(len(loading.held_closed))
    asked_lps, losses_lps = loading.asked_lps(state.time_s), loading.asked_lps(state.time_s, losses=True)
    met = ratio(state.delivered_lps, state.asked_lps, otherwise=1.0)[nodes] * loading.supplied
    demand_lps = np.where(arrays.is_junction[nodes], asked_lps * met, arrays.net_inflow_lps(state.flow_lps)[nodes])
    is_reservoir = ~arrays.is_junction & np.isnan(arrays.max_level_m)
    pressure_m = np.where(is_reservoir, 0 * state.head_m, arrays.pressure_m(state))

    drop_m, closed = state.head_m[arrays.start] - state.head_m[arrays.end], closed_links(fitted, arrays, audit)
    still = closed | (audit.dry[arrays.start] | audit.dry[arrays.end])[links]
    speed_mps = np.where(arrays.is_pump, 0 * state.flow_lps, velocity_mps(np.abs(state.flow_lps), arrays.diameter_mm))
    return Solution(
        scenario=loading.scenario,
        head_m=state.head_m[nodes],
        pressure_m=pressure_m[nodes],
        demand_lps=np.where(loading.supplied, demand_lps, np.nan),
        leakage_lps=np.where(loading.supplied, losses_lps * met + state.emitted_lps[nodes], np.nan),
        shortfall_lps=np.maximum(asked_lps, 0) * (1 - met),
        flow_lps=state.flow_lps[links],
        velocity_mps=speed_mps[links],
        headloss_m=np.where(arrays.is_pump, drop_m, np.abs(drop_m))[links] * ~still,
        closed=closed,
        solver=solver,
        breaches=tuple(fitted.own_breaches(audit.breaches)),
    )
