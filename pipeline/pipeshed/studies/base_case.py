"""The state of the network on which a fire or a shutdown is tried."""

from pipeshed.base.arrays import Floats
from pipeshed.base.errors import InputError
from pipeshed.base.model import Model
from pipeshed.base.settings.table import unknown_key
from pipeshed.hydraulics.solve import Solved, solve_scenarios


def solve_base_case(model: Model, name: str | None, table: str, *, pressure_driven: bool) -> tuple[str, Solved]:
    """The scenario `name` at time zero. By default `max_day`, else `average`, else the one of highest demand."""
    project = model.project
    scenarios = project.scenarios
    if name is None:
        heaviest = max(scenarios, key=lambda each: scenarios[each].demand_factor)
        name = next(each for each in ("max_day", "average", heaviest) if each in scenarios)
    elif name not in scenarios:
        raise InputError(f"{project.path.name}: {table}.scenario: {unknown_key(name, list(scenarios), 'scenario')}.")
    scenario = scenarios[name].model_copy(update={"pressure_driven": pressure_driven, "duration_h": 0})
    return name, solve_scenarios(model.network, {name: scenario})[name]


def people_of(base_case: Solved) -> Floats:
    """The people at each node in the scenario's year."""
    nodes, year = base_case.loading.network.nodes, base_case.loading.scenario.year
    growth = nodes.get(f"population_ratio_{year}")
    return (nodes["population"] * (1 if growth is None else growth.fillna(1))).to_numpy(float)
