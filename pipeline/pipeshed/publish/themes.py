"""The scales of one outcome. Each is chosen from all the scenarios together, so that their maps compare."""

from functools import cached_property

import numpy as np
import shapely

from pipeshed.base.arrays import Floats, ratio
from pipeshed.base.settings.scenario import Limits
from pipeshed.base.text import Text
from pipeshed.network.findings import MapLayer
from pipeshed.network.outcome import Outcome
from pipeshed.publish import scales
from pipeshed.publish.scales import Scale
from pipeshed.publish.wording import Wording

CHECKS = (
    "ok",
    "unsupplied",
    "negative_pressure",
    "low_pressure",
    "high_pressure",
    "low_velocity",
    "high_velocity",
    "unreliable",
)


class Themes:
    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.network = outcome, outcome.model.network
        self.wording = Wording.of(outcome.model.project)
        self._limits = [solution.scenario.limits for solution in outcome.solutions.values()]

    @cached_property
    def junctions(self) -> np.ndarray:
        return self.network.is_junction

    @cached_property
    def pipes(self) -> np.ndarray:
        return self.network.is_pipe

    @cached_property
    def pressure(self) -> Scale:
        values = [solution.pressure_m[self.junctions] for solution in self.outcome.solutions.values()]
        return scales.pressure_scale("pressure_m", values, self._limits, self.wording)

    @cached_property
    def velocity(self) -> Scale:
        return scales.velocity_scale(self._limits, self.wording)

    @cached_property
    def gradient(self) -> Scale:
        return scales.amount_scale("headloss_m_per_km", [], self.wording, (0.2, 1, 2, 5, 10))

    @cached_property
    def diameter(self) -> Scale:
        return scales.size_scale("diameter_mm", self.network.links["diameter_mm"].to_numpy()[self.pipes], self.wording)

    @cached_property
    def demand(self) -> Scale:
        values = [self.demand_lps_per_ha(name) for name in self.outcome.solutions if self.flows(name)]
        return scales.amount_scale("demand_lps_per_ha", values, self.wording, colours="area")

    @cached_property
    def check(self) -> Scale:
        return scales.code_scale("check", CHECKS, self.wording)

    @cached_property
    def worst_scenario(self) -> str:
        """The one with the lowest pressure at a junction."""
        solutions = self.outcome.solutions
        return min(solutions, key=lambda name: np.fmin.reduce(solutions[name].pressure_m[self.junctions], initial=1e9))

    def flows(self, scenario: str) -> bool:
        return bool((self.outcome.solutions[scenario].velocity_mps > 0.005).any())

    def gradient_m_per_km(self, scenario: str) -> Floats:
        """Of each pipe."""
        loss, length = self.outcome.solutions[scenario].headloss_m, self.network.links["length_m"].to_numpy()
        return 1000 * ratio(np.abs(loss), length)[self.pipes]

    def demand_lps_per_ha(self, scenario: str) -> Floats:
        """Of each service area."""
        areas = self.outcome.model.service_areas
        demand = self.outcome.solutions[scenario].demand_lps[areas["node"].to_numpy(np.intp)]
        return 10_000 * ratio(demand, shapely.area(areas["geometry"].to_numpy()))

    def of_layer(self, layer: MapLayer, wording: Wording) -> Scale | None:
        if not layer.colour_by or not len(layer.frame):
            return None
        areas = shapely.get_dimensions(np.asarray(layer.frame.geometry.array[:100])).max() == 2
        limits = self.outcome.model.project.limits
        return scales.scale_for(layer.frame[layer.colour_by], layer.breaks, limits, wording, areas=areas)


def describe_limits(limits: Limits, wording: Wording) -> dict[str, str]:
    """The range allowed in each column that has one, such as `≥ 10 m`."""
    spans = {}
    for name in ("pressure_m", "velocity_mps"):
        unit = wording.unit(name)
        low, high = (
            None if value is None else wording.digits(float(f"{value * unit.factor:.3g}"))
            for value in (getattr(limits, f"min_{name}"), getattr(limits, f"max_{name}"))
        )
        if low or high:
            both = wording.say(Text("{low} to {high}", low=low, high=high))
            span = both if low and high else f"≥ {low}" if low else f"≤ {high}"
            spans[name] = f"{span}\u00a0{unit.symbol}"
    return spans
