"""The flow that one site can give: solved for directly by Newton's method, or searched for with EPANET."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pipeshed.base.arrays import Floats, Ints
from pipeshed.hydraulics.newton_solver import NewtonFailedError, NewtonSolver
from pipeshed.hydraulics.trials import EitherSolver
from pipeshed.studies.fire_flow.search import Probe, bracket_flow


class Burning(NamedTuple):
    """An audited state with a fire."""

    pressure_m: Floats
    overrun_pump: int
    """One that passes more than its curve allows, and so loses head; -1 for none."""


class Available(NamedTuple):
    flow_lps: float
    limiting: int | None
    """The place among the watched nodes of that which runs out of pressure first; `None` at the cap."""
    is_known: bool = True
    """Whether the flows converged just beyond it."""


@dataclass
class Site:
    """The `watched` nodes must keep their `floor_m`. The last of them are the inlets of the `sustaining` valves."""

    solver: EitherSolver
    node: int
    needed_lps: float
    watched: Ints
    floor_m: Floats
    static_m: Floats
    sustaining: Ints
    states: dict[float, Burning] = field(default_factory=dict)
    """By flow: those that hold, and the needed flow if it leaves the site any pressure."""

    def available(self, cap_lps: float) -> Available:
        self.states[0.0] = Burning(self.static_m, -1)
        static_margins_m = np.nan_to_num(self.static_m[self.watched] - self.floor_m)
        if isinstance(self.solver, NewtonSolver):
            return self._solved_for(self.solver, static_margins_m, cap_lps)
        low, high = bracket_flow(self._probe, static_margins_m, self.needed_lps, cap_lps)
        self.solver.draw(self.node, 0.0)
        if high is None or high.margins_m is None:
            return Available(low.flow_lps, None, is_known=high is None)
        return Available(low.flow_lps, int(high.margins_m.argmin()))

    def _solved_for(self, solver: NewtonSolver, static_margins_m: Floats, cap_lps: float) -> Available:
        """The needed flow decides pass or fail. An available flow that disagrees with that is left to EPANET."""
        passes = self._probe(self.needed_lps).holds
        if not passes and static_margins_m.min() < 0:
            return Available(0.0, int(static_margins_m.argmin()))
        kept = slice(len(self.watched) - len(self.sustaining))  # here the valves hold their inlets by themselves
        flow_lps, limiting = solver.draw_the_most(self.node, cap_lps, self.watched[kept], self.floor_m[kept])
        if not self._judge(flow_lps).holds or passes != (flow_lps >= self.needed_lps):
            raise NewtonFailedError
        return Available(flow_lps, limiting)

    def _probe(self, flow_lps: float) -> Probe:
        self.solver.draw(self.node, flow_lps)
        return self._judge(flow_lps) if self.solver.settle() else Probe(flow_lps, None)

    def _judge(self, flow_lps: float) -> Probe:
        """The state as it is solved. A flow that fails needs no audit, unless its pressure is reported."""
        solver, own = self.solver, slice(len(self.static_m))
        pressure_m = solver.pressures_m(own)
        holds = self._margins_m(pressure_m).min() >= 0
        if holds or (flow_lps == self.needed_lps and pressure_m[self.node] >= 0):
            if solver.passes_audit():
                pressure_m = solver.auditor.network.pressure_m(solver.audit.state)[own]
                self.states[flow_lps] = Burning(pressure_m, self._overrun_pump())
            elif holds:
                return Probe(flow_lps, None)
        return Probe(flow_lps, self._margins_m(pressure_m))

    def _margins_m(self, pressure_m: Floats) -> Floats:
        """The inlet of a sustaining valve that is closed has no floor."""
        margins_m = pressure_m[self.watched] - self.floor_m
        margins_m[len(margins_m) - len(self.sustaining) :][self.solver.links("open", self.sustaining) == 0] = np.inf
        return margins_m

    def _overrun_pump(self) -> int:
        network, state = self.solver.auditor.network, self.solver.audit.state
        pumps = network.pumps
        falls = state.head_m[network.start[pumps]] > state.head_m[network.end[pumps]]
        return int(next(iter(pumps[falls & (state.flow_lps[pumps] > 0)]), -1))
