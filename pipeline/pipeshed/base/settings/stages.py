"""Tables that steer the stages."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pipeshed.base.settings.table import Settings

GrowthPercent = Annotated[float, Field(gt=-20, lt=30)]


class Topology(Settings):
    """How lines become a network."""

    snap_m: NonNegativeFloat = 0.1
    """A pipe end this near to another end, or to a pipe's side, is joined to it."""
    join_crossings: Literal["never", "at-vertices", "always"] = "never"
    """Whether pipes that cross are joined: never, where both have a vertex, or always."""


class Population(Settings):
    """Growth from the census year to the design year."""

    year: int = Field(ge=1900, le=2300)
    """The design year."""
    base_year: int | None = None
    """The year of the people counted, where there is no `[census]` year. By default the last of `counts`."""
    measured_year: int | None = Field(None, ge=1900, le=2300)
    """The year of `total_lps`, meters, surveyed or imported demands, losses and readings. By default the base year."""
    method: Literal["arithmetic", "geometric", "exponential", "logistic"] = "geometric"
    """The law of growth."""
    rate_percent: GrowthPercent | None = None
    """Yearly growth, for the polygons and years that have no rate of their own."""
    rates_percent: dict[int, GrowthPercent] = Field(default_factory=dict)
    """Growth during single years, such as `{ 2011 = 0.31, 2012 = 0.29 }`."""
    counts: dict[int, PositiveFloat] = Field(default_factory=dict)
    """Totals of past censuses by year, to which the rate is fitted."""
    saturation: PositiveFloat | None = None
    """The total at which logistic growth ends. Three evenly spaced `counts` can give it instead."""
    whole_people: bool = False
    """Whether each year's total is rounded to whole persons before demand is worked out."""
    min_rate_percent: GrowthPercent | None = None
    """The lowest rate allowed. By default the standard's."""

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if self.counts and self.rate_percent is not None:
            raise ValueError("give rate_percent or counts, not both")
        if len(self.counts) == 1:
            raise ValueError("counts needs at least two censuses")
        return self


class Demand(Settings):
    """How much water is used, and at which nodes."""

    method: Literal["voronoi", "nearest-pipe", "pipe-length", "uniform"] = "voronoi"
    """Who goes where: to the nearest junction, to the nearer end of the nearest pipe, by pipe length, or equally."""
    litres_per_person_day: PositiveFloat | None = None
    """Domestic use. By default the standard's allowance."""
    allowance: str | None = None
    """Which of the standard's allowances applies, such as `warm` or `rural`."""
    total_lps: PositiveFloat | None = None
    """A measured total consumption, to which the derived demands are scaled. It grows with `[population]`."""
    population: PositiveFloat | None = None
    """A total of people to spread over the customers or the served area, where there is no census."""
    non_domestic_percent: NonNegativeFloat = 0.0
    """Institutional, commercial and industrial use, as a share of domestic use."""
    losses_percent: NonNegativeFloat | None = None
    """Losses, as a share of consumption. By default the standard's, unless `total_lps` is given."""
    service_distance_m: PositiveFloat = 200.0
    """People farther than this from every supplied pipe are unserved."""
    all_in_served_part: bool = False
    """Whether all the people of a partly served census polygon live in its served part."""
    exclude: dict[str, list[str | float]] = Field(default_factory=dict)
    """Pipes that serve nobody, by the values of a column, such as `{ TYPE = ["Transmission"] }`."""
    max_diameter_mm: PositiveFloat | None = None
    """Pipes wider than this serve nobody."""


class Hydraulics(Settings):
    """The physics. With `[model]`, a key left out keeps the file's value."""

    headloss: Literal["hazen-williams", "darcy-weisbach"] = "hazen-williams"
    """The friction law. Roughness is C for the first, and millimetres for the second."""
    specific_gravity: float = Field(1.0, gt=0.5, lt=2)
    """Density relative to water at 4 °C."""
    viscosity: float = Field(1.0, gt=0.01)
    """Kinematic viscosity relative to water at 20 °C."""
    emitter_exponent: float = Field(0.5, gt=0, le=3)
    """The power of pressure in an emitter's flow."""
    required_pressure_m: float = Field(10.0, ge=0.2)
    """In pressure-driven scenarios, the pressure at which a node gets all its demand."""
    trials: int = Field(200, ge=1, le=10_000)
    """The most iterations that one solution may take."""
    solver: Literal["auto", "epanet", "newton"] = "auto"
    """What solves steady states. `auto` takes Newton's method in a large network, and `newton` in any. EPANET takes
    over for periods, controls and rules, and wherever Newton's method fails."""
