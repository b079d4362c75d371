"""Each open link loses the head that its flow costs, and each valve is in a state that its heads allow."""

from collections.abc import Iterator

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.formulas.epanet_losses import epanet_loss_m
from pipeshed.formulas.friction import minor_loss_m
from pipeshed.hydraulics.audit.pumps import along_segments, pump_breaches, shut_off_head_m
from pipeshed.hydraulics.audit.state import (
    FLOW_TOLERANCE_LPS,
    HEAD_TOLERANCE_M,
    MOST_UNSETTLED_M,
    RELATIVE_TOLERANCE,
    NetworkArrays,
    State,
    breaches_of,
)
from pipeshed.network.solution import Breach, Fault

_REGULATING = ("prv", "psv", "fcv")


def link_breaches(network: NetworkArrays, state: State, fed: Bools) -> list[Breach]:
    """The breaches at links. `fed` marks the nodes that water reaches; the heads of the others mean nothing."""
    flow_lps, drop_m = state.flow_lps, state.head_m[network.start] - state.head_m[network.end]
    judged = ~state.closed & fed[network.start] & fed[network.end]
    held_m, one_way = network.held_heads_m(state), network.one_way(state)
    barred = (state.closed & (np.abs(flow_lps) > FLOW_TOLERANCE_LPS)) | (one_way & (flow_lps < -FLOW_TOLERANCE_LPS))
    judged &= ~barred
    found = _at_links(Fault.BARRED_FLOW, state, np.flatnonzero(barred), flow_lps)
    found += pump_breaches(network, state, judged)
    judged[network.pumps] = False

    loss_m = _open_loss_m(network, state, flow_lps)
    for kind in _REGULATING:
        rows = network.valves.get(kind, np.empty(0, np.intp))
        if len(rows := rows[judged[rows] & np.isfinite(state.setting[rows])]):
            found += _regulation(kind, network, state, rows, held_m, drop_m - loss_m)
            judged[rows[(drop_m > loss_m)[rows]]] = False  # throttling explains a greater loss, but not a smaller
    found += _head_losses(network, state, judged, drop_m, loss_m)
    return [*found, *_wrongly_closed(network, state, fed, one_way, held_m)]


def _at_links(fault: Fault, state: State, rows: Ints, sizes: Floats) -> list[Breach]:
    return breaches_of(fault, state.time_s, rows, sizes[rows], at_link=True)


def _open_loss_m(network: NetworkArrays, state: State, flow_lps: Floats) -> Floats:
    """The head that each pipe and valve loses from its start to its end, with regulating valves wide open."""
    options, setting = network.options, state.setting
    coefficient = network.minor_loss
    if (throttles := network.valves.get("tcv")) is not None:
        coefficient = coefficient.copy()
        coefficient[throttles] = np.where(np.isnan(setting[throttles]), coefficient[throttles], setting[throttles])
    pipe = network.diameter_mm, network.length_m, network.roughness, coefficient
    loss_m = epanet_loss_m(options.headloss, flow_lps, *pipe, viscosity=options.viscosity)
    others = np.flatnonzero(~network.is_pipe)
    loss_m[others] = minor_loss_m(flow_lps[others], network.diameter_mm[others], coefficient[others])
    for row in network.valves.get("gpv", ()):
        loss_m[row] = along_segments(network.curves[network.curve[row]], abs(flow_lps[row]))
    if (breakers := network.valves.get("pbv")) is not None:
        loss_m[breakers] = np.fmax(loss_m[breakers], setting[breakers] / options.specific_gravity)
    return loss_m * np.sign(flow_lps)


def _head_losses(network: NetworkArrays, state: State, judged: Bools, drop_m: Floats, loss_m: Floats) -> list[Breach]:
    """A loss is wrong if no flow near to the one stated gives it: a valve at rest may hold back any small head."""
    slack_m, error_m = HEAD_TOLERANCE_M + RELATIVE_TOLERANCE * np.abs(drop_m), np.abs(drop_m - loss_m)
    wrong = judged & ~(error_m <= slack_m)
    if not wrong.any():
        return []
    near_lps = np.where(error_m <= MOST_UNSETTLED_M, network.unsettled_lps(state), FLOW_TOLERANCE_LPS)
    least, most = (_open_loss_m(network, state, state.flow_lps + way * near_lps) for way in (-1, 1))
    wrong &= ~((drop_m >= least - slack_m) & (drop_m <= most + slack_m))
    gains = (np.abs(state.flow_lps) > FLOW_TOLERANCE_LPS) & (drop_m * np.sign(state.flow_lps) < -HEAD_TOLERANCE_M)
    return [
        *_at_links(Fault.HEAD_GAIN, state, np.flatnonzero(wrong & gains), drop_m),
        *_at_links(Fault.HEAD_LOSS, state, np.flatnonzero(wrong & ~gains), error_m),
    ]


def _regulation(
    kind: str, network: NetworkArrays, state: State, rows: Ints, held_m: Floats, throttled_m: Floats
) -> list[Breach]:
    """A valve that passes water never goes beyond its setting, and throttles only to hold it."""
    flow_lps = state.flow_lps[rows]
    if kind == "fcv":
        fault, beyond = Fault.VALVE_FLOW, flow_lps - state.setting[rows]
        slack = FLOW_TOLERANCE_LPS + RELATIVE_TOLERANCE * np.abs(flow_lps)
    else:
        fault, slack = Fault.VALVE_PRESSURE, np.full(len(rows), HEAD_TOLERANCE_M)
        outlet_m, inlet_m = state.head_m[network.end[rows]], state.head_m[network.start[rows]]
        beyond = outlet_m - held_m[rows] if kind == "prv" else held_m[rows] - inlet_m
    throttles = throttled_m[rows] > HEAD_TOLERANCE_M + RELATIVE_TOLERANCE * np.abs(throttled_m[rows])
    wrong = ((beyond > slack) & (flow_lps > FLOW_TOLERANCE_LPS)) | ((beyond < -slack) & throttles)
    return breaches_of(fault, state.time_s, rows[wrong], beyond[wrong], at_link=True)


def _wrongly_closed(
    network: NetworkArrays, state: State, fed: Bools, one_way: Bools, held_m: Floats
) -> Iterator[Breach]:
    """The links that nobody closed, and that neither their heads nor a full or empty tank keep closed."""
    rows = np.flatnonzero(state.closed & ~state.switched_off & np.isfinite(state.flow_lps))
    if not len(rows):
        return
    full, empty = network.full_and_empty(state)
    gives, takes = fed & ~empty, ~full | network.overflow
    head_m, start, end = state.head_m, network.start, network.end
    push_m = head_m[start] - head_m[end]
    pumps = network.pumps[state.closed[network.pumps]]
    push_m[pumps] += shut_off_head_m(network, state, pumps)
    for kind, room_m in (("prv", held_m - head_m[end]), ("psv", head_m[start] - held_m)):
        if (valves := network.valves.get(kind)) is not None:
            push_m[valves] = np.fmin(push_m[valves], room_m[valves])
    forwards = (push_m > HEAD_TOLERANCE_M) & gives[start] & takes[end]
    backwards = (push_m < -HEAD_TOLERANCE_M) & gives[end] & takes[start] & ~one_way
    yield from _at_links(Fault.WRONGLY_CLOSED, state, rows[(forwards | backwards)[rows]], push_m)
