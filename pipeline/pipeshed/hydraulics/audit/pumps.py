"""Each running pump is on its curve. The kinds of curve are EPANET's: one point, three from no flow, or many."""

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.formulas.pump_curves import HEAD_FLOW_PER_KW
from pipeshed.hydraulics.audit.state import (
    FLOW_TOLERANCE_LPS,
    HEAD_TOLERANCE_M,
    MOST_UNSETTLED_M,
    RELATIVE_TOLERANCE,
    NetworkArrays,
    State,
)
from pipeshed.network.graph import reachable
from pipeshed.network.solution import Breach, Fault

_MOST_HEAD_M = 1200.0
"""Beyond the largest multistage pumps of water supply."""


def along_segments(curve: Floats, x: float) -> float:
    """The value of a curve that is straight between its points, and goes straight on beyond its ends."""
    if len(curve) == 1:
        return float(curve[0, 1])
    after = min(max(int(np.searchsorted(curve[:, 0], x)), 1), len(curve) - 1)
    (x0, y0), (x1, y1) = curve[after - 1 : after + 1].tolist()
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def _head_m(network: NetworkArrays, row: int, flow_lps: float, speed: float) -> float:
    """The head that a pump adds, with the affinity laws for its speed."""
    if not speed > 0:
        return 0.0
    flow_lps = max(flow_lps, 0.0) / speed
    if row not in network.curve:
        return speed**2 * HEAD_FLOW_PER_KW * network.power_kw[row] / flow_lps if flow_lps else np.inf
    curve = network.curves[network.curve[row]]
    if len(curve) == 1:
        return speed**2 * curve[0, 1] * (4 - (flow_lps / curve[0, 0]) ** 2) / 3
    if len(curve) == 3 and curve[0, 0] == 0:
        (_, shut_off_m), (q1, h1), (q2, h2) = curve.tolist()
        exponent = np.log((shut_off_m - h2) / (shut_off_m - h1)) / np.log(q2 / q1)
        return speed**2 * (shut_off_m - (shut_off_m - h1) * (flow_lps / q1) ** exponent)
    return speed**2 * along_segments(curve, flow_lps)


def shut_off_head_m(network: NetworkArrays, state: State, rows: Ints) -> Floats:
    return np.array([_head_m(network, row, 0.0, state.setting[row]) for row in rows.tolist()])


def pump_breaches(network: NetworkArrays, state: State, judged: Bools) -> list[Breach]:
    """The breaches of the `judged` pumps. A head without bound counts at any open pump, even one with no water."""
    found, rows = [], network.pumps[~state.closed[network.pumps]]
    gains_m = state.head_m[network.end[rows]] - state.head_m[network.start[rows]]
    for row, gain_m, flow_lps in zip(rows.tolist(), gains_m.tolist(), state.flow_lps[rows].tolist(), strict=True):
        if row not in network.curve and gain_m > _MOST_HEAD_M:
            found.append(Breach(Fault.PUMP_UNBOUNDED, True, row, state.time_s, gain_m))
            continue
        if not judged[row]:
            continue
        speed, slack_m = state.setting[row], HEAD_TOLERANCE_M + RELATIVE_TOLERANCE * abs(gain_m)
        if row not in network.curve and flow_lps <= FLOW_TOLERANCE_LPS:
            if speed > 0 and _has_way_through(network, state, row):
                found.append(Breach(Fault.PUMP_STALLED, True, row, state.time_s, network.power_kw[row]))
            continue
        error_m = abs(gain_m - _head_m(network, row, flow_lps, speed))
        if error_m <= slack_m:
            continue
        near_lps = network.unsettled_lps(state) if error_m <= MOST_UNSETTLED_M else FLOW_TOLERANCE_LPS
        least, most = (_head_m(network, row, flow_lps + way * near_lps, speed) for way in (1, -1))
        if not least - slack_m <= gain_m <= most + slack_m:
            found.append(Breach(Fault.PUMP_CURVE, True, row, state.time_s, error_m))
    return found


def _has_way_through(network: NetworkArrays, state: State, pump: int) -> bool:
    """Whether a pump could draw water and deliver it, if its head had no bound, as constant power implies."""
    start, end, head_m, held_m = network.start, network.end, state.head_m, network.held_heads_m(state)
    passable = ~state.switched_off & np.isfinite(state.flow_lps)
    if (valves := network.valves.get("prv")) is not None:
        passable[valves] &= ~(state.closed[valves] & (head_m[end[valves]] >= held_m[valves] - HEAD_TOLERANCE_M))
    both_ways = passable & ~network.one_way(state)
    tails, heads = np.r_[start[passable], end[both_ways]], np.r_[end[passable], start[both_ways]]
    full, empty = network.full_and_empty(state)
    store = ~network.is_junction
    takes = np.where(store, ~full | network.overflow, (state.asked_lps > FLOW_TOLERANCE_LPS) | (network.emitter > 0))
    gives = np.where(store, ~empty, state.asked_lps < 0)
    ahead = reachable(len(store), tails[~store[tails]], heads[~store[tails]], end[[pump]])
    behind = reachable(len(store), heads[~store[heads]], tails[~store[heads]], start[[pump]])
    return bool((ahead & takes).any() and (behind & gives).any())
