"""Scenarios solved with every safeguard: what `pipeshed run` reports."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from pipeshed.base.arrays import Bools
from pipeshed.base.errors import PipeshedError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.text import Text
from pipeshed.hydraulics.audit.problems import breach_error
from pipeshed.hydraulics.audit.state import HEAD_TOLERANCE_M, breaches_of
from pipeshed.hydraulics.diagnosis import diagnose, emitter_problems
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.mending import mended_network, pressure_driven_warning, unmet_demand
from pipeshed.hydraulics.period.run import solve_period
from pipeshed.hydraulics.solver_choice import has_steep_emitters
from pipeshed.hydraulics.steady_solvers import SteadySolvers
from pipeshed.hydraulics.water_balance import steady_balance
from pipeshed.network.graph import supplied_nodes
from pipeshed.network.network import Network
from pipeshed.network.solution import Breach, Fault, Solution


@dataclass(frozen=True)
class Solved:
    """A solution, and the loading that reproduces it."""

    loading: Loading
    solution: Solution


def solve_scenario(network: Network, scenario: Scenario, name: str = "", *, report_breaches: bool = False) -> Solution:
    return solve_scenarios(network, {name: scenario}, report_breaches=report_breaches)[name].solution


def solve_scenarios(
    network: Network, scenarios: Mapping[str, Scenario], *, report_breaches: bool = False
) -> dict[str, Solved]:
    """Solve each, at time zero or over its period. Steady ones share an open model where they can.

    A solution that breaks physics is an error, unless the caller will `report_breaches`, which are among its problems.
    """
    solved = {}
    with SteadySolvers() as solvers:
        for name, scenario in scenarios.items():
            with naming_scenario(name):
                if scenario.duration_h:
                    solved[name] = Solved(*solve_period(network, scenario, name))
                else:
                    solved[name] = _solve_steady(solvers, load(network, scenario), name, may_fall_short=report_breaches)
                if solved[name].solution.breaches and not report_breaches:
                    raise breach_error(network, solved[name].solution.breaches)
    return solved


@contextmanager
def naming_scenario(name: str) -> Iterator[None]:
    """Put the scenario's name before any error."""
    try:
        yield
    except PipeshedError as error:
        raise type(error)(f"Scenario {name}: {error}" if name else str(error), error.problems) from error


def _solve_steady(solvers: SteadySolvers, loading: Loading, name: str, *, may_fall_short: bool) -> Solved:
    """Solve, and change the model for as long as that mends something. The loading returned repeats the answer."""
    log, named = ProblemLog(), loading.held_closed
    while True:
        solution = solvers.solve(loading)
        network, scenario = loading.network, loading.scenario
        solution = replace(solution, breaches=(*solution.breaches, *_starving_valves(loading, solution, named)))
        if mended := mended_network(network, scenario, solution.breaches):
            loading = replace(loading, network=mended)
        elif (shut := _shut_against_demand(loading, solution)).any():
            loading = load(network, scenario, loading.held_closed | shut)
        elif may_fall_short and (unmet := unmet_demand(loading, solution.breaches)):
            log += pressure_driven_warning(loading, unmet, name)
            loading = load(network, scenario.model_copy(update={"pressure_driven": True}))
        else:
            break
    sucking = (loading.emitter > 0) & (solution.pressure_m < 0) & (not network.options.emitter_backflow)
    if sucking.any():
        loading = replace(loading, emitter=np.where(sucking, 0, loading.emitter))
    log += [*diagnose(loading, solution, name), *emitter_problems(network, sucking, -solution.leakage_lps, name)]
    if solution.solver == "newton" and has_steep_emitters(loading):
        message = Text(
            "Scenario {name}: EPANET seldom converges where emitters flow as the square of pressure or more. "
            "Use the results given here, and not those that it finds from the exported model.",
            name=name,
        )
        log.add("warning", "export_unsolvable", message)
    return Solved(loading, replace(solution, problems=tuple(log), balance=steady_balance(network, solution)))


def _shut_against_demand(loading: Loading, solution: Solution) -> Bools:
    """Links that closed by themselves (at an empty tank, by a control) and so cut off junctions with demand.

    EPANET still draws that demand through them, at absurd heads, which spoils the supplied side too.
    """
    network = loading.network
    shut = solution.closed & loading.included & ~loading.held_closed
    shut[[each.row for each in solution.breaches if each.fault is Fault.WRONGLY_CLOSED and each.at_link]] = False
    if not shut.any():
        return shut
    cut_off = loading.supplied & ~supplied_nodes(network, solution.closed)
    if not (cut_off & (np.abs(loading.asked_lps()) + loading.asked_lps(losses=True) > 0)).any():
        return np.zeros_like(shut)
    return shut & (cut_off[network.start] | cut_off[network.end])


def _starving_valves(loading: Loading, solution: Solution, named: Bools) -> list[Breach]:
    """The sustaining valves that were held closed, not `named` by the scenario, and that now have pressure to spare.

    EPANET closes one that cannot pass a fixed demand, where the real one would pass a part of it.
    """
    links, rows = loading.network.links, np.flatnonzero(loading.held_closed & ~named)
    rows = rows[(links["valve_type"].iloc[rows] == "psv") & ~links["closed"].iloc[rows]]
    spare_m = solution.pressure_m[loading.network.start[rows]] - links["setting"].to_numpy(float)[rows]
    wrong = spare_m > HEAD_TOLERANCE_M
    return breaches_of(Fault.VALVE_PRESSURE, 0, rows[wrong], spare_m[wrong], at_link=True)
