"""Which links are open, closed or throttling, for those that the water itself works."""

import numpy as np
from numpy.typing import NDArray

from pipeshed.base.arrays import Bools, Floats
from pipeshed.hydraulics.newton.links import LinkLaws
from pipeshed.network.network import Network

Statuses = NDArray[np.int8]
OPEN, THROTTLING, CLOSED, SWITCHED_OFF, UNSUPPLIED = range(5)
"""A link is `CLOSED` by its heads and may open again. One that is `UNSUPPLIED` is no part of the equations."""

_HEAD_MARGIN_M, _FLOW_MARGIN_LPS = 1.5e-4, 0.002
"""No link switches for less, and a tank this near to its limit is at it. Both are about EPANET's."""


class Switches:
    """Pumps, check valves, regulating valves, and the links of full or empty tanks."""

    def __init__(self, network: Network, laws: LinkLaws) -> None:
        nodes, start, end = network.nodes, network.start, network.end
        level_m, setting = nodes["level_m"].to_numpy(float), network.links["setting"].to_numpy(float)
        full = (level_m >= nodes["max_level_m"].to_numpy(float) - _HEAD_MARGIN_M) & ~nodes["overflow"].to_numpy(bool)
        empty = level_m <= nodes["min_level_m"].to_numpy(float) + _HEAD_MARGIN_M
        prv, psv, fcv = (laws.valves[kind] for kind in ("prv", "psv", "fcv"))
        forwards = ~empty[start] & ~full[end]
        backwards = ~empty[end] & ~full[start] & ~network.links["check_valve"].to_numpy(bool)
        backwards[np.r_[laws.pumps.rows, prv, psv]] = False

        self.rows = rows = np.union1d(np.flatnonzero(~(forwards & backwards)), fcv)
        self._forwards, self._backwards = forwards[rows], backwards[rows]
        self._shut_off_m = np.zeros(len(rows))
        self._shut_off_m[rows.searchsorted(laws.pumps.rows)] = laws.pumps.shut_off_m
        self.side = np.isin(rows, prv).astype(int) - np.isin(rows, psv)
        """1 for a valve that holds the head at its end, -1 for one that holds it at its start, and otherwise 0."""
        self.held_node = np.where(self.side > 0, end[rows], start[rows])
        elevation_m = nodes["elevation_m"].to_numpy(float)[self.held_node]
        self.held_m = elevation_m + setting[rows] / network.options.specific_gravity
        self.most_lps = np.where(np.isin(rows, fcv), setting[rows], np.inf)
        """The setting of each flow control valve."""

    def first_statuses(self, supplied: Bools, switched_off: Bools) -> Statuses:
        """For all links. Reducing valves start throttling, as most end."""
        status = np.full(len(supplied), OPEN, np.int8)
        status[self.rows] = np.select([~(self._forwards | self._backwards), self.side > 0], [CLOSED, THROTTLING], OPEN)
        status[switched_off], status[~supplied] = SWITCHED_OFF, UNSUPPLIED
        return status

    def due(self, status: Statuses, head_m: Floats, flow_lps: Floats, drop_m: Floats, open_loss_m: Floats) -> Statuses:
        """The status that each of `rows` should have, from the columns of all links and nodes."""
        status, flow_lps, drop_m = status[self.rows], flow_lps[self.rows], drop_m[self.rows]
        room_m = np.where(self.side != 0, self.side * (self.held_m - head_m[self.held_node]), np.inf)
        barred = np.where(flow_lps > 0, ~self._forwards, ~self._backwards) & (np.abs(flow_lps) > _FLOW_MARGIN_LPS)
        pushed = self._forwards & (np.minimum(drop_m + self._shut_off_m, room_m) > _HEAD_MARGIN_M)
        pushed |= self._backwards & (drop_m < -_HEAD_MARGIN_M)
        beyond_setting = (room_m < -_HEAD_MARGIN_M) | (flow_lps > self.most_lps + _FLOW_MARGIN_LPS)
        rules = (
            ((status < CLOSED) & barred, CLOSED),
            ((status == OPEN) & beyond_setting, THROTTLING),
            ((status == THROTTLING) & (drop_m < open_loss_m[self.rows] - _HEAD_MARGIN_M), OPEN),
            ((status == CLOSED) & pushed & (drop_m > room_m), THROTTLING),
            ((status == CLOSED) & pushed, OPEN),
        )
        for applies, due in reversed(rules):  # the first that applies
            status = np.where(applies, due, status)
        return status
