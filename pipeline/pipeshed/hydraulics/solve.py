"""Scenarios solved with every safeguard: what `pipeshed run` reports."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from pipeshed.base.arrays import Bools
from pipeshed.base.errors import PipeshedError
from pipeshed.base.graph import supplied_nodes
from pipeshed.base.network import Network
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.solution import Solution
from pipeshed.hydraulics.diagnosis import diagnose
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.solver import Solver


@dataclass(frozen=True)
class Solved:
    """A solution, and the loading that reproduces it."""

    loading: Loading
    solution: Solution


def solve_scenario(network: Network, scenario: Scenario, name: str = "") -> Solution:
    return solve_scenarios(network, {name: scenario})[name].solution


def solve_scenarios(network: Network, scenarios: Mapping[str, Scenario]) -> dict[str, Solved]:
    """Solve each at time zero. Those that differ only in demand share one open model."""
    solved = {}
    with _OpenModel() as model:
        for name, scenario in scenarios.items():
            try:
                loading = load(network, scenario)
                solution = model.solve(loading)
                while (shut := _shut_against_demand(loading, solution)).any():
                    loading = load(network, scenario, loading.held_closed | shut)
                    solution = model.solve(loading)
            except PipeshedError as error:
                raise type(error)(f"Scenario {name}: {error}" if name else str(error)) from error
            solved[name] = Solved(loading, replace(solution, problems=tuple(diagnose(loading, solution, name))))
    return solved


class _OpenModel(ExitStack):
    """Keeps the last solver open for as long as it serves."""

    _solver: Solver | None = None

    def solve(self, loading: Loading) -> Solution:
        if self._solver and self._solver.can_reload(loading):
            self._solver.reload(loading)
        else:
            self.close()
            self._solver = self.enter_context(Solver(loading))
        self._solver.run()
        return self._solver.solution()


def _shut_against_demand(loading: Loading, solution: Solution) -> Bools:
    """Links that closed by themselves (at an empty tank, by a control) and so cut off junctions with demand.

    EPANET still draws that demand through them, at absurd heads, which spoils the supplied side too.
    """
    network = loading.network
    shut = solution.closed & loading.included & ~loading.held_closed
    if not shut.any():
        return shut
    cut_off = loading.supplied & ~supplied_nodes(network, solution.closed)
    if not (cut_off & (np.abs(loading.asked_lps()) + loading.asked_lps(losses=True) > 0)).any():
        return np.zeros_like(shut)
    return shut & (cut_off[network.start] | cut_off[network.end])
