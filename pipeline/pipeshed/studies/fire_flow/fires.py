"""One fire at a time: the pressures that must hold, and the flow that they allow."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, Ints
from pipeshed.design.base_case import consumers_of, people_of
from pipeshed.hydraulics.solve import Solved
from pipeshed.hydraulics.trials import EitherSolver, try_each
from pipeshed.network.graph import supplied_nodes
from pipeshed.studies.fire_flow.settings import FireFlow
from pipeshed.studies.fire_flow.site import Site

NO_PRESSURE_M = 1.0
"""A consumer with less than this before the fire has no pressure to keep."""
_SUCTION_M = -0.5
_VALVE_SLACK_M = 0.01


class Fire(NamedTuple):
    """What one site can give. Nodes and links are rows, and -1 is none."""

    check: str
    available_flow_lps: float = np.nan
    capped: bool = False
    residual_pressure_m: float = np.nan
    pressure_at_needed_m: float = np.nan
    limiting_node: int = -1
    suction_node: int = -1
    overrun_pump: int = -1


class Fires:
    """Tries fires on a solved base case."""

    def __init__(self, base_case: Solved, settings: FireFlow) -> None:
        self._loading, self._settings = base_case.loading, settings
        network, solution = base_case.loading.network, base_case.solution
        links, self._is_junction = network.links, network.is_junction
        self._wet = supplied_nodes(network, solution.closed) & self._loading.supplied
        self.static_m = np.where(self._wet, solution.pressure_m, np.nan)
        self.people = people_of(base_case.loading)
        self.is_consumer = consumers_of(base_case.loading)
        self.already_low = self.is_consumer & (self.static_m < settings.min_pressure_m)
        self._held = np.flatnonzero(self.is_consumer & (self.static_m >= min(settings.min_pressure_m, NO_PRESSURE_M)))
        self._floor_m = np.where(self.already_low, 0.0, settings.min_pressure_m)[self._held]

        # EPANET opens a sustaining valve that is the only way to a demand, where the real one would throttle.
        sustained_m = links["setting"].to_numpy(float) - _VALVE_SLACK_M
        sustains = (links["valve_type"] == "psv").to_numpy() & self._loading.included & np.isfinite(sustained_m)
        self._valves = np.flatnonzero(sustains)
        self._inlets = network.start[self._valves]
        self._sustained_m = np.fmin(sustained_m[self._valves], self.static_m[self._inlets] - _VALVE_SLACK_M)

    def at(self, nodes: Ints, needed_lps: Floats) -> pd.DataFrame:
        """A row of `Fire` for each node."""
        cases = list(zip(nodes.tolist(), needed_lps.tolist(), strict=True))
        return pd.DataFrame(try_each(self._loading, cases, self._try), columns=Fire._fields)

    def _try(self, solver: EitherSolver, case: tuple[int, float]) -> Fire:
        node, needed_lps = case
        if not self._is_junction[node]:
            return Fire("at_source")
        if not self._loading.supplied[node]:
            return Fire("unsupplied", 0.0)
        watched = np.r_[node, self._held, self._inlets]
        floor_m = np.r_[self._settings.min_pressure_m, self._floor_m, self._sustained_m]
        site = Site(solver, node, needed_lps, watched, floor_m, self.static_m, self._valves)
        found = site.available(self._settings.max_flow_lps)
        if not (found.flow_lps or self._wet[node]):
            return Fire("unsupplied", 0.0)
        if not found.is_known:
            return Fire("not_converged")
        pressure_m, pump = site.states[found.flow_lps]
        at_needed_m = site.states[needed_lps].pressure_m[node] if needed_lps in site.states else np.nan
        suction_m = np.where(self._is_junction & (self.static_m > _SUCTION_M), pressure_m, np.inf)
        return Fire(
            check="pass" if found.flow_lps >= needed_lps else "fail",
            available_flow_lps=found.flow_lps,
            capped=found.limiting is None,
            residual_pressure_m=pressure_m[node],
            pressure_at_needed_m=at_needed_m if at_needed_m >= 0 else np.nan,
            limiting_node=-1 if found.limiting is None else watched[found.limiting],
            suction_node=int(suction_m.argmin()) if suction_m.min() < _SUCTION_M else -1,
            overrun_pump=pump,
        )
