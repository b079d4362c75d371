"""Tanks take no water when full and give none when empty."""

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.hydraulics.audit.state import (
    FLOW_TOLERANCE_LPS,
    HEAD_TOLERANCE_M,
    LEVEL_TOLERANCE_M,
    NetworkArrays,
    State,
    breaches_of,
)
from pipeshed.network.network import Network
from pipeshed.network.solution import Breach, Fault


def tank_limit_breaches(network: NetworkArrays, state: State) -> list[Breach]:
    """The tanks that take in water while full, give it while empty, or hold back what runs into an empty one."""
    if not len(network.tanks):
        return []
    inflow_lps, (full, empty) = (
        network.net_inflow_lps(state.flow_lps),
        network.full_and_empty(state, LEVEL_TOLERANCE_M / 2),
    )
    wrong = {
        Fault.INTO_FULL_TANK: np.flatnonzero(full & ~network.overflow & (inflow_lps > FLOW_TOLERANCE_LPS)),
        Fault.OUT_OF_EMPTY_TANK: np.flatnonzero(empty & (inflow_lps < -FLOW_TOLERANCE_LPS)),
    }
    if (filling := empty & (inflow_lps > FLOW_TOLERANCE_LPS)).any():
        wrong[Fault.EMPTY_TANK_CLOSED] = np.flatnonzero(filling & links_held_at_tanks(network, state)[1])
    return [each for fault, rows in wrong.items() for each in breaches_of(fault, state.time_s, rows, inflow_lps[rows])]


class TankShapes:
    """The volume that each of some tanks holds at a level: a cylinder's, or that of the tank's own curve."""

    def __init__(self, network: Network, rows: Ints) -> None:
        tanks = network.nodes.iloc[rows]
        self._plan_m2 = np.pi / 4 * tanks["tank_diameter_m"].to_numpy(float) ** 2
        self._curves = {at: network.curves[name] for at, name in enumerate(tanks["curve"]) if name}
        self.min_level_m, self.max_level_m = (tanks[name].to_numpy(float) for name in ("min_level_m", "max_level_m"))
        self.depth_m = self.max_level_m - self.min_level_m
        self.full_m3 = self.volume_m3(self.max_level_m)
        working_m3 = self.full_m3 - self.volume_m3(self.min_level_m)
        self.area_m2 = np.divide(working_m3, self.depth_m, out=self._plan_m2.copy(), where=self.depth_m > 0)
        """The mean over the working depth."""

    def volume_m3(self, level_m: Floats) -> Floats:
        volume_m3 = self._plan_m2 * level_m
        for at, curve in self._curves.items():
            volume_m3[at] = np.interp(level_m[at], *curve.T)
        return volume_m3


def links_held_at_tanks(network: NetworkArrays, state: State) -> tuple[Bools, Bools]:
    """The nodes into which a link that closed by itself would bring water, and those from which one would take it."""
    wants_in, wants_out = np.zeros((2, len(network.elevation_m)), bool)
    rows = np.flatnonzero(state.closed & ~state.switched_off)
    start, end = network.start[rows], network.end[rows]
    drop_m = np.where(network.is_pump[rows], np.inf, state.head_m[start] - state.head_m[end])
    forwards, backwards = drop_m > HEAD_TOLERANCE_M, (drop_m < -HEAD_TOLERANCE_M) & ~network.one_way(state)[rows]
    wants_in[np.r_[end[forwards], start[backwards]]] = True
    wants_out[np.r_[start[forwards], end[backwards]]] = True
    return wants_in, wants_out
