"""One scenario held open in either solver, and what its gauges read for any values of the parameters."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, ratio
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.newton_solver import NewtonSolver
from pipeshed.hydraulics.solver import Solver
from pipeshed.studies.calibration.parameters import Parameters


class Gauges:
    """The readings of one scenario. A gauge that was read many times is asked once."""

    def __init__(self, readings: pd.DataFrame) -> None:
        self.row, self.is_flow = readings["row"].to_numpy(), readings["is_flow"].to_numpy(bool)
        self.time_s = (readings["time_h"].fillna(0).to_numpy() * 3600).round()
        self._distinct = [
            (flow, *np.unique(self.row[self.is_flow == flow], return_inverse=True)) for flow in (False, True)
        ]

    def read(self, solver: Solver | NewtonSolver) -> Floats:
        values = np.empty(len(self.row))
        for is_flow, rows, back in self._distinct:
            read = np.abs(solver.links("flow_lps", rows)) if is_flow else solver.nodes("pressure_m", rows)
            values[self.is_flow == is_flow] = read[back]
        return values


def _with_factors(loading: Loading, demand: Floats, leakage: Floats) -> Loading:
    """The loading with each node's consumption and emitter multiplied."""
    demands = loading.demands
    scaled = demands["base_lps"] * np.where(demands["is_consumption"], demand[demands["node"]], 1)
    return replace(loading, demands=demands.assign(base_lps=scaled), emitter=loading.emitter * leakage)


class EpanetState:
    """A steady state or a period."""

    def __init__(self, solver: Solver, gauges: Gauges, parameters: Parameters) -> None:
        self.loading, self._solver, self._gauges, self._parameters = solver.loading, solver, gauges, parameters
        self._roughness = self.loading.network.links["roughness"].to_numpy()
        self._factors = {kind: np.ones(len(self.loading.emitter)) for kind in ("demand", "leakage")}

    def _take(self, logs: Floats) -> None:
        roughness = self._parameters.spread("roughness", logs, self.loading.network.links["roughness"].to_numpy())
        changed = np.flatnonzero((roughness != self._roughness) & np.isfinite(roughness))
        self._solver.set_links("roughness", changed, roughness[changed])
        factors = {kind: self._parameters.spread(kind, logs, 1.0) for kind in self._factors}
        if any((factors[kind] != self._factors[kind]).any() for kind in factors):
            self._solver.reload(_with_factors(self.loading, **factors))
        self._roughness, self._factors = roughness, factors

    def read(self, logs: Floats) -> Floats:
        self._take(logs)
        solver, gauges = self._solver, self._gauges
        if not self.loading.scenario.duration_h:
            solver.run()  # from fresh flows: the trace that the last ones leave would pass for a slope
            return gauges.read(solver)
        values = np.full(len(gauges.row), np.nan)
        for time_s, span_s, now in solver.states(lambda _: gauges.read(solver)):
            due = (gauges.time_s >= time_s) & (gauges.time_s < time_s + max(span_s, 1))
            values[due] = now[due]
        return values


class NewtonState:
    """A steady state, whose slopes are exact and need no further solve."""

    def __init__(self, loading: Loading, gauges: Gauges, parameters: Parameters) -> None:
        self.loading, self._gauges, self._parameters = loading, gauges, parameters
        self._solver: NewtonSolver | None = None
        self._solved_for = b""

    def _solved(self, logs: Floats) -> NewtonSolver:
        if not self._solver or logs.tobytes() != self._solved_for:
            network, spread = self.loading.network, self._parameters.spread
            network = network.with_links(roughness=spread("roughness", logs, network.links["roughness"].to_numpy()))
            loading = _with_factors(self.loading, spread("demand", logs, 1.0), spread("leakage", logs, 1.0))
            self._solver, self._solved_for = (
                NewtonSolver(replace(loading, network=network), self._solver),
                logs.tobytes(),
            )
            self._solver.run()
        return self._solver

    def read(self, logs: Floats) -> Floats:
        return self._gauges.read(self._solved(logs))

    def slopes(self, logs: Floats) -> Floats:
        """Of each reading, by the logarithm of each parameter."""
        solver, row, is_flow = self._solved(logs), self._gauges.row, self._gauges.is_flow
        loading, state, sensitivity = solver.loading, solver.audit.state, solver.sensitivity()
        own = slice(len(loading.supplied))
        consumed_lps = replace(loading, demands=loading.demands[loading.demands["is_consumption"]]).asked_lps()
        met = ratio(state.delivered_lps, state.asked_lps, otherwise=1.0)[own]
        drawn_lps = {"demand": consumed_lps * met, "leakage": state.emitted_lps[own]}
        slopes = np.empty((len(row), len(logs)))
        for number, kind in enumerate(self._parameters.table["parameter"]):
            members = self._parameters.of[kind] == number
            change = (
                sensitivity.to_draws(drawn_lps[kind] * members)
                if kind in drawn_lps
                else sensitivity.to_roughness(members)
            )
            slopes[~is_flow, number] = change.head_m[row[~is_flow]] * loading.network.options.specific_gravity
            slopes[is_flow, number] = change.flow_lps[row[is_flow]] * np.sign(state.flow_lps[row[is_flow]])
        return slopes
