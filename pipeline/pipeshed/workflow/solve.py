"""Solving a built model from Python."""

from collections.abc import Mapping
from typing import Any

from pipeshed.base.errors import InputError
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.settings.table import unknown_key, validate
from pipeshed.hydraulics.export import wntr_model
from pipeshed.hydraulics.loading import load
from pipeshed.hydraulics.solve import solve_scenario
from pipeshed.network.model import Model
from pipeshed.network.results import Results, tabulate

ScenarioChoice = str | Mapping[str, Any] | None


def solve(model: Model, scenario: ScenarioChoice = None) -> Results:
    """Solve one scenario: one of the project's by name, a mapping with the keys of one, or else demand factor 1."""
    name = scenario if isinstance(scenario, str) else ""
    return tabulate(model, solve_scenario(model.network, _chosen(model, scenario), name, report_breaches=True))


def to_wntr(model: Model, scenario: ScenarioChoice = None) -> Any:
    """The supplied network as a `wntr.network.WaterNetworkModel`, under a scenario chosen as in `solve`."""
    return wntr_model(load(model.network, _chosen(model, scenario)), model.project.name)


def _chosen(model: Model, scenario: ScenarioChoice) -> Scenario:
    project = model.project
    if not isinstance(scenario, str):
        return project.complete(validate(Scenario, scenario or {}, project.path, "scenario"))
    if scenario not in project.scenarios:
        raise InputError(f"{project.path.name}: {unknown_key(scenario, list(project.scenarios), 'scenario')}.")
    return project.scenarios[scenario]
