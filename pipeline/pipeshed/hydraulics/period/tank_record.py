"""What the tanks did over a period: their hours full and empty, their spill, and their change in storage."""

import numpy as np

from pipeshed.base.arrays import Floats, Ints
from pipeshed.base.network import Network
from pipeshed.hydraulics.audit.state import FLOW_TOLERANCE_LPS
from pipeshed.hydraulics.audit.tanks import TankShapes, links_held_at_tanks
from pipeshed.hydraulics.solver import Solver
from pipeshed.hydraulics.water_balance import M3_PER_LPS_H


class TankRecord:
    """A tank counts as full while it is at its highest level or holds its inlet closed on that account; so with empty."""

    def __init__(self, network: Network, rows: Ints) -> None:
        self.rows, self._shapes = rows, TankShapes(network, rows)
        self.full_h, self.empty_h, self.spill_m3 = np.zeros((3, len(rows)))
        self.emptied = np.zeros(len(rows), bool)
        self.storage_change_m3 = 0.0
        self._first_m3: Floats | None = None

    def read(self, solver: Solver) -> dict[str, Floats]:
        """What `add` needs of the state that the solver has just audited."""
        if not len(self.rows):
            return {}
        state, arrays, fitted, rows = solver.audit.state, solver.auditor.network, solver.fitted, self.rows
        inflow_lps, (full, empty) = arrays.net_inflow_lps(state.flow_lps), arrays.full_and_empty(state)
        at_limit = empty[rows]
        if full.any() or empty.any():
            wants_in, wants_out = links_held_at_tanks(arrays, state)
            full &= wants_in | (inflow_lps > -FLOW_TOLERANCE_LPS)
            empty &= wants_out | (inflow_lps < FLOW_TOLERANCE_LPS)
        for flags, gates in ((full, fitted.full_gates), (empty, fitted.empty_gates)):
            flags[fitted.link_owner[gates[state.switched_off[gates]]]] = True
        volume_m3 = self._shapes.volume_m3(state.head_m[rows] - arrays.elevation_m[rows])
        room_m3 = np.where(arrays.overflow[rows], self._shapes.full_m3 - volume_m3, np.inf)
        values = {"full": full[rows], "empty": empty[rows], "low": at_limit, "inflow_lps": inflow_lps[rows]}
        return values | {"volume_m3": volume_m3, "room_m3": room_m3}

    def add(self, values: dict[str, Floats], hours: float, span_h: float) -> None:
        """Count the last `hours` of a state that lasts `span_h`."""
        if not values:
            return
        self.full_h += values["full"] * hours
        self.empty_h += values["empty"] * hours
        self.emptied |= (values["empty"] > 0) | (values["low"] > 0)
        rate_m3ph = values["inflow_lps"] * M3_PER_LPS_H
        self.spill_m3 += np.clip(rate_m3ph * span_h - values["room_m3"], 0, np.maximum(rate_m3ph * hours, 0))
        if self._first_m3 is None:
            self._first_m3 = values["volume_m3"] + np.minimum(rate_m3ph * (span_h - hours), values["room_m3"])
        self.storage_change_m3 = float(
            (values["volume_m3"] + np.minimum(rate_m3ph * span_h, values["room_m3"]) - self._first_m3).sum()
        )
