"""A network with valves, held open in every scenario while their settings are tried."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.base.errors import InputError, SolveError
from pipeshed.base.settings.scenario import Scenario
from pipeshed.design.base_case import consumers_of
from pipeshed.design.proof import TWO_DAYS
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.mending import with_mends_of
from pipeshed.hydraulics.period.schedule import report_times_s
from pipeshed.hydraulics.period.tally import Reports
from pipeshed.hydraulics.solve import solve_scenarios
from pipeshed.hydraulics.solver import Solver
from pipeshed.network.model import Model
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution

_SLIP_M = 0.05
"""How far a node that was already short of pressure may fall, as the flows elsewhere shift."""
_PROOF_SLIP_M = 0.5
"""The same through the two days of the proof, where less leakage also shifts the hours at which pumps switch."""
_SLIP_H = 0.25
_TANK_SLIP_SHARE, _TANK_SLIP_LPS = 0.05, 0.05


@dataclass(frozen=True)
class Response:
    """What one scenario gives."""

    pressure_m: Floats
    """The lowest of each node while it is supplied."""
    dry_h: Floats
    filling_lps: Floats
    """The mean flow into each tank. In the proof, up to its lowest level, as it may end anywhere in its cycle."""
    duty: Floats
    """Flow, inlet pressure and outlet pressure, by state, then in that order, then by valve."""


@dataclass(frozen=True)
class Case:
    """A scenario, and what the valves must leave intact in it."""

    name: str
    loading: Loading
    consumers: Bools
    minimum_m: float
    before: Response

    @property
    def floor_m(self) -> Floats:
        """The minimum wherever it was met. Where it was not, a consumer keeps what it had, and others avoid suction."""
        had, slip_m = self.before.pressure_m, _PROOF_SLIP_M if _is_proof(self.loading.scenario) else _SLIP_M
        limit = np.where(self.consumers | (had >= self.minimum_m), self.minimum_m, 0.0)
        return np.where(self.loading.network.is_junction, np.where(had >= limit, limit, had - slip_m), np.nan)

    def lost(self, response: Response) -> Bools:
        """The nodes that go without supply, or for longer than they did. A valve lets no water back."""
        had, size = self.before, len(self.consumers)
        cut_off = np.isnan(response.pressure_m[:size]) & np.isfinite(had.pressure_m)
        return cut_off | (response.dry_h[:size] > had.dry_h + _SLIP_H)

    @property
    def floor_lps(self) -> Floats:
        """Water taken from a tank's filling is no saving."""
        return self.before.filling_lps - _TANK_SLIP_SHARE * np.abs(self.before.filling_lps) - _TANK_SLIP_LPS


def _is_proof(scenario: Scenario) -> bool:
    return scenario.duration_h >= TWO_DAYS.duration_h and scenario.demand_factor >= 1 and not scenario.pattern


def _proof(model: Model) -> dict[str, Scenario]:
    """Two days with the model's own patterns, tanks and controls, if it has patterns and no scenario runs them."""
    project = model.project
    run = any(map(_is_proof, project.scenarios.values()))
    if run or not any(len(set(factors)) > 1 for factors in model.network.patterns.values()):
        return {}
    return {f"{TWO_DAYS.duration_h:g} h": project.complete(TWO_DAYS)}


def find_cases(model: Model, min_pressure_m: float | None) -> tuple[list[Case], Solution]:
    """Demand factor 1, the project's other scenarios and the proof; and the solution of the first."""
    project, network = model.project, model.network
    plain = {name: each for name, each in project.scenarios.items() if each == Scenario(limits=each.limits)}
    scenarios = (plain or {"": project.complete(Scenario())}) | project.scenarios | _proof(model)
    minima = {
        name: each.limits.min_pressure_m if min_pressure_m is None else min_pressure_m
        for name, each in scenarios.items()
    }
    if not (stated := [value for value in minima.values() if value is not None]):
        raise InputError("pressure_management: there is no minimum to hold. Set min_pressure_m, or name a standard.")
    cases, solved = [], solve_scenarios(network, scenarios)
    for name, each in solved.items():
        with Solver(each.loading) as solver:
            before = respond(solver, np.empty(0, np.intp))
        consumers, minimum_m = consumers_of(each), minima[name]
        cases.append(Case(name, each.loading, consumers, min(stated) if minimum_m is None else minimum_m, before))
    if not any(case.consumers.any() for case in cases):
        raise InputError("pressure_management: nobody draws water, so there is no consumer to protect. Add the demand.")
    return cases, next(iter(solved.values())).solution


def respond(solver: Solver, valves: Ints) -> Response:
    loading = solver.loading
    network, scenario = loading.network, loading.scenario
    tanks = np.flatnonzero((network.nodes["kind"] == "tank") & loading.supplied)
    ends = np.array([network.start[valves], network.end[valves]])

    def read(_: int) -> tuple[Floats, Floats, Floats]:
        pressure = solver.nodes("pressure_m")
        pressure[solver.audit.dry[: len(pressure)]] = np.nan
        return pressure, solver.nodes("outflow_lps", tanks), solver.links("flow_lps", valves)

    reports = Reports(report_times_s(network, scenario) if scenario.duration_h else range(1))
    lowest, fillings, weights, duty = np.full(len(network.nodes), np.nan), [], [], []
    dry_h = np.zeros(len(lowest))
    for time_s, span_s, (pressure, filling, flow) in solver.states(read):
        if (hours := reports.counted_h(time_s, span_s)) is not None:
            np.fmin(lowest, pressure, out=lowest)
            dry_h += np.isnan(pressure) * hours
            fillings.append(filling)
            weights.append(hours + 1e-9)
            duty.append([flow, *pressure[ends]])
    gained = np.cumsum(np.array(fillings) * np.c_[weights], axis=0) / sum(weights)
    return Response(lowest, dry_h, gained.min(axis=0) if _is_proof(scenario) else gained[-1], np.array(duty))


class Trial(ExitStack):
    """Use it as a context manager. `network` is that of the cases, with rows added."""

    def __init__(self, network: Network, valves: Ints, cases: Sequence[Case]) -> None:
        super().__init__()
        self.network, self.valves, self.cases = network, valves, cases
        self.floors_m = [case.floor_m for case in cases]
        self.floors_lps = [case.floor_lps for case in cases]
        self._solvers: dict[int, Solver] = {}
        self._order = list(range(len(cases)))

    def _solver(self, at: int) -> Solver:
        if at not in self._solvers:
            before = self.cases[at].loading
            network = with_mends_of(self.network, before)
            loading = load(network, before.scenario, _padded(before.held_closed, len(network.links)))
            self._solvers[at] = self.enter_context(
                Solver(replace(loading, emitter=_padded(before.emitter, len(network.nodes))))
            )
        return self._solvers[at]

    def response(self, at: int, settings_m: Floats) -> Response:
        solver = self._solver(at)
        solver.set_links("setting", self.valves, settings_m)
        return respond(solver, self.valves)

    def responses(self, settings_m: Floats) -> list[Response]:
        return [self.response(at, settings_m) for at in range(len(self.cases))]

    def slack_m(self, at: int, response: Response) -> Floats:
        """How far each original node is above its floor; infinite where it has none."""
        floor = self.floors_m[at]
        slack = response.pressure_m[: len(floor)] - floor
        return np.where(np.isnan(floor), np.inf, np.where(self.cases[at].lost(response), -np.inf, slack))

    def allowed(self, settings_m: Floats) -> list[Response] | None:
        """The responses, if every floor holds. The scenario that last failed is tried first."""
        found = {}
        for at in list(self._order):
            try:
                found[at] = self.response(at, settings_m)
                holds = self.slack_m(at, found[at]).min() >= 0 and (found[at].filling_lps >= self.floors_lps[at]).all()
            except SolveError:
                holds = False
            if not holds:
                self._order.sort(key=at.__ne__)
                return None
        return [found[at] for at in sorted(found)]

    def accept(self, responses: Sequence[Response]) -> None:
        """Lower the floors to what these responses give, so that harm done by given settings bars no other valve."""
        for at, response in enumerate(responses):
            now = response.pressure_m[: len(self.floors_m[at])]
            self.floors_m[at] = np.where(now < self.floors_m[at], now - _SLIP_M, self.floors_m[at])
            self.floors_m[at][self.cases[at].lost(response)] = np.nan
            self.floors_lps[at] = np.minimum(self.floors_lps[at], response.filling_lps - _TANK_SLIP_LPS / 2)

    def average(self, settings_m: Floats) -> Solution:
        self.response(0, settings_m)
        return self._solver(0).solution()


def _padded(values: Any, size: int) -> Any:
    return np.pad(values, (0, size - len(values)))
