"""The checks that span the steps of a period: water is conserved, and tanks move as real ones do."""

from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from pipeshed.base.arrays import Bools, Floats
from pipeshed.formulas.epanet_losses import epanet_loss_m
from pipeshed.formulas.friction import minor_loss_m
from pipeshed.hydraulics.audit.junctions import BALANCE_LPS, BALANCE_SHARE, continuity_errors_lps
from pipeshed.hydraulics.audit.pumps import along_segments
from pipeshed.hydraulics.audit.state import HEAD_TOLERANCE_M, NetworkArrays, State, breaches_of
from pipeshed.hydraulics.audit.tanks import TankShapes, links_held_at_tanks
from pipeshed.network.graph import shortest_paths
from pipeshed.network.network import Network
from pipeshed.network.solution import Breach, Fault

_VOLUME_SHARE = 0.0005
"""Of a period's throughput, what all tanks together may lose. With the junctions' share it stays under 0.1 %."""
_EARLY_MARGIN, _EARLY_S = 20, 3600
"""A period's throughput is known only at its end. From its first hour on, an error this many times too large counts."""
_HELD_SHARE = 0.25
"""A real inlet valve has opened again by the time that the level has fallen by this share of the working depth."""
_LONE_OVERSHOOT_M = 0.25
"""Two tanks may cross once by this much, as an hour's step misplaces any level. Crossing back at once is a swing."""
_CHATTER_TIMES, _CHATTER_S = 30, 300
"""No valve works a tank this many times in this many seconds."""


class Ledger:
    """Follows the water and the tanks through a period, one step after another."""

    def __init__(self, network: Network, arrays: NetworkArrays, supplied: Bools) -> None:
        self._arrays, self._rows = arrays, arrays.tanks[supplied[arrays.tanks]]
        self._shapes = TankShapes(network, self._rows)
        self._reservoirs = np.flatnonzero(supplied & (network.nodes["kind"] == "reservoir").to_numpy())
        self._error_m3, self._worst_m3 = np.zeros(len(self._rows)), np.zeros(len(self._rows))
        self._worst_time_s = np.zeros(len(self._rows), int)
        self._throughput_m3, self._lost_m3, self._time_s = 0.0, np.zeros(len(supplied)), 0
        self._crossed = np.zeros((len(self._rows), len(self._rows)), bool)
        self._arrivals_s: dict[int, deque[int]] = defaultdict(lambda: deque(maxlen=_CHATTER_TIMES))

    def step_breaches(self, before: State, after: State) -> list[Breach]:
        """The breaches between two successive states. The flows of the first hold until the second."""
        arrays, rows, step_s = self._arrays, self._rows, after.time_s - before.time_s
        inflow_m3 = arrays.net_inflow_lps(before.flow_lps) * step_s / 1000
        self._throughput_m3 += np.abs(inflow_m3).sum() / 2
        self._lost_m3 += continuity_errors_lps(arrays, before) * step_s / 1000
        self._time_s = after.time_s
        if not len(rows):
            return []
        was_m, now_m = (state.head_m[rows] - arrays.elevation_m[rows] for state in (before, after))
        due_m3 = self._shapes.volume_m3(was_m) + inflow_m3[rows]
        due_m3 = np.where(arrays.overflow[rows], np.minimum(due_m3, self._shapes.full_m3), due_m3)
        error_m3 = self._shapes.volume_m3(now_m) - due_m3
        self._error_m3 += error_m3
        self._worst_time_s[np.abs(error_m3) > self._worst_m3] = before.time_s
        self._worst_m3 = np.maximum(self._worst_m3, np.abs(error_m3))
        return [
            *(self._volume_breaches(_EARLY_MARGIN) if after.time_s >= _EARLY_S else ()),
            *self._held_closed(before, now_m - was_m),
            *self._chatter(before, after),
            *self._overshoots(before, after),
        ]

    def closing_breaches(self) -> list[Breach]:
        """What made or lost water over the whole period. A tank is named at the time of its largest error."""
        found, lost_m3 = self._volume_breaches(1), abs(self._lost_m3.sum())
        if lost_m3 > BALANCE_LPS * self._time_s / 1000 + BALANCE_SHARE * self._throughput_m3:
            found.append(Breach(Fault.WATER_BALANCE, False, int(np.abs(self._lost_m3).argmax()), self._time_s, lost_m3))
        return found

    def _volume_breaches(self, margin: float) -> list[Breach]:
        allowed_m3, errors_m3 = (
            margin * (BALANCE_LPS * self._time_s / 1000 + _VOLUME_SHARE * self._throughput_m3),
            np.abs(self._error_m3),
        )
        if errors_m3.sum() <= allowed_m3:
            return []
        order = np.argsort(errors_m3)
        return [
            Breach(Fault.TANK_VOLUME, False, int(self._rows[at]), int(self._worst_time_s[at]), errors_m3[at])
            for at in order[np.cumsum(errors_m3[order]) > allowed_m3 / 2]
        ]

    def _held_closed(self, before: State, rise_m: Floats) -> list[Breach]:
        """A link that closed at a full or empty tank stays so for a whole step, in which a small tank moves far."""
        far = np.abs(rise_m) > _HELD_SHARE * self._shapes.depth_m
        if not far.any():
            return []
        arrays, rows = self._arrays, self._rows
        full, empty = arrays.full_and_empty(before)
        wants_in, wants_out = links_held_at_tanks(arrays, before)
        wrong = far & np.where(rise_m < 0, (full & wants_in)[rows], (empty & wants_out)[rows])
        return breaches_of(Fault.TANK_HELD_CLOSED, before.time_s, rows[wrong], rise_m[wrong])

    def _chatter(self, before: State, after: State) -> Iterator[Breach]:
        """Tanks that reopen each other's inlets as they fill do so ever faster, until each step lasts a second."""
        arrived = (np.array(self._arrays.full_and_empty(after)) & ~np.array(self._arrays.full_and_empty(before))).any(0)
        for row in np.flatnonzero(arrived).tolist():
            times_s = self._arrivals_s[row]
            times_s.append(after.time_s)
            if len(times_s) == _CHATTER_TIMES and (span_s := times_s[-1] - times_s[0]) < _CHATTER_S:
                yield Breach(Fault.TANK_CHATTER, False, row, times_s[0], span_s / (_CHATTER_TIMES - 1))

    def _overshoots(self, before: State, after: State) -> list[Breach]:
        """A tank's level has crossed another free surface, and the flow that this drives would cross it back.

        That is the instability of stepping levels forwards by Euler's method. Real water comes to rest.
        """
        arrays = self._arrays
        valves = arrays.valves.get("prv", np.empty(0, np.intp))
        valves = valves[~before.closed[valves] & np.isfinite(before.setting[valves] + before.flow_lps[valves])]
        held_m = arrays.held_heads_m(before)[valves]
        stores = np.r_[self._rows, self._reservoirs]
        was_m = before.head_m[self._rows, None] - np.r_[before.head_m[stores], held_m]
        now_m = (
            after.head_m[self._rows, None] - np.r_[after.head_m[self._rows], before.head_m[self._reservoirs], held_m]
        )
        crossed = (was_m * np.sign(now_m) <= HEAD_TOLERANCE_M) & (np.abs(now_m) > HEAD_TOLERANCE_M)
        crossed[:, len(self._rows) :] &= (was_m * now_m < 0)[:, len(self._rows) :]
        crossed_last, self._crossed = self._crossed, crossed[:, : len(self._rows)].copy()
        crossed[:, : len(self._rows)] &= crossed_last | (np.abs(now_m[:, : len(self._rows)]) > _LONE_OVERSHOOT_M)
        if not crossed.any():
            return []
        surfaces = np.r_[stores, arrays.end[valves]]
        per_m2 = np.r_[1 / self._shapes.area_m2, np.zeros(len(surfaces) - len(self._rows))]
        found = []
        for at, other in np.argwhere(crossed).tolist():
            gap_m = abs(now_m[at, other])
            levelling_lps = 1000 * gap_m / (per_m2[at] + per_m2[other]) / (after.time_s - before.time_s)
            if _least_loss_m(arrays, before, surfaces[at], levelling_lps)[surfaces[other]] < gap_m:
                found.append(Breach(Fault.TANK_OVERSHOOT, False, int(self._rows[at]), after.time_s, gap_m))
        return found


def _least_loss_m(network: NetworkArrays, state: State, source: int, flow_lps: float) -> Floats:
    """The head that a flow loses from `source` to each node, along the easiest path of open pipes and plain valves."""
    options = network.options
    pipe = network.diameter_mm, network.length_m, network.roughness, network.minor_loss
    loss_m = np.where(network.is_pipe, epanet_loss_m(options.headloss, flow_lps, *pipe, viscosity=options.viscosity), 0)
    for kind, rows in network.valves.items():
        setting = state.setting[rows]
        if kind == "gpv":
            loss_m[rows] = [along_segments(network.curves[network.curve[row]], flow_lps) for row in rows]
        elif kind == "tcv":
            loss_m[rows] = minor_loss_m(flow_lps, network.diameter_mm[rows], np.nan_to_num(setting))
        else:
            loss_m[rows] = np.where(np.isnan(setting), 0, np.inf)
    loss_m[network.pumps] = np.inf
    usable = ~state.closed & np.isfinite(loss_m + state.flow_lps)
    graph = len(network.elevation_m), network.start[usable], network.end[usable], loss_m[usable]
    return shortest_paths(*graph, np.array([source]))[0]
