"""What the gauges would read for any values of the parameters."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats
from pipeshed.base.errors import SolveError
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.mending import with_mends_of
from pipeshed.hydraulics.newton_solver import NewtonFailedError
from pipeshed.hydraulics.solve import solve_scenarios
from pipeshed.hydraulics.solver import Solver
from pipeshed.hydraulics.solver_choice import suits_newton
from pipeshed.network.graph import controlled_links
from pipeshed.network.network import Network
from pipeshed.studies.calibration.parameters import Parameters
from pipeshed.studies.calibration.states import EpanetState, Gauges, NewtonState

_ACCURACY = 1e-4
"""No looser than this, or the solver's own error would pass for the effect of a parameter."""


def loadings_for(network: Network, scenarios: Mapping[str, Scenario]) -> dict[str, Loading]:
    """As the scenarios' own safeguards leave them."""
    network = replace(network, options=replace(network.options, accuracy=min(network.options.accuracy, _ACCURACY)))
    plain = {
        name: each.model_copy(update={"quality": "none"}) if each.duration_h else each
        for name, each in scenarios.items()
    }
    return {name: solved.loading for name, solved in solve_scenarios(network, plain).items()}


class Simulator(ExitStack):
    """Use it as a context manager. `readings` are numbered from 0."""

    def __init__(self, loadings: Mapping[str, Loading], readings: pd.DataFrame, parameters: Parameters) -> None:
        super().__init__()
        self._readings, self._parameters = readings, parameters
        self._lift_m = readings["lift_m"].to_numpy()
        self._rows = {name: np.flatnonzero(readings["scenario"] == name) for name in sorted(set(readings["scenario"]))}
        self._gauges = {name: Gauges(readings.iloc[rows]) for name, rows in self._rows.items()}
        self._closers = {name: self.enter_context(ExitStack()) for name in self._rows}
        self._states: dict[str, EpanetState | NewtonState] = {}
        for name, gauges in self._gauges.items():
            if suits_newton(loadings[name]):
                self._states[name] = NewtonState(loadings[name], gauges, parameters)
            else:
                self._open(name, loadings[name])

    @property
    def switches(self) -> bool:
        """Whether some period has tanks or controls, so that a reading jumps when a switch moves past its time."""
        loadings = (state.loading for state in self._states.values())
        return any(
            each.scenario.duration_h
            and ((each.network.nodes["kind"] == "tank").any() or controlled_links(each.network).any())
            for each in loadings
        )

    def __call__(self, logs: Floats) -> Floats:
        values = np.empty(len(self._readings))
        for name, rows in self._rows.items():
            values[rows] = self._read(name, logs)
        return values + self._lift_m

    def slopes(self, logs: Floats, values: Floats, steps: Floats) -> Floats:
        """Of each reading by each logarithm, where the readings are `values`. EPANET's are differences over `steps`."""
        slopes = np.empty((len(values), len(logs)))
        for name, rows in self._rows.items():
            if isinstance(state := self._states[name], NewtonState):
                with suppress(NewtonFailedError):
                    slopes[rows] = state.slopes(logs)
                    continue
                self._open(name, state.loading)
            moved = np.column_stack([self._read(name, logs + step) for step in np.diag(steps)])
            slopes[rows] = (moved - (values - self._lift_m)[rows, None]) / steps
        return slopes

    def _read(self, name: str, logs: Floats) -> Floats:
        """Once Newton's method has failed on a scenario, EPANET keeps it."""
        try:
            return self._states[name].read(logs)
        except NewtonFailedError:
            self._open(name, self._states[name].loading)
            return self._read(name, logs)
        except SolveError:
            self._open(name, self._mended(name, logs))
            return self._states[name].read(logs)

    def _open(self, name: str, loading: Loading) -> None:
        """Hold a scenario open in EPANET, in place of any earlier model of it."""
        solver = Solver(loading)
        self._closers[name].close()
        self._states[name] = EpanetState(
            self._closers[name].enter_context(solver), self._gauges[name], self._parameters
        )

    def _mended(self, name: str, logs: Floats) -> Loading:
        """A scenario's loading with the mends that these values need, as when they turn the flow at an empty tank."""
        loading = self._states[name].loading
        tried = self._parameters.applied(loading.unscheduled, logs)
        solved = solve_scenarios(tried, {name: loading.scenario})[name]
        return load(with_mends_of(loading.unscheduled, solved.loading), loading.scenario, loading.held_closed)
