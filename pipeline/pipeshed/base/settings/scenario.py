"""A loading state of the network, and the limits that it is checked against."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from pipeshed.base.settings.table import Id, Settings


class Limits(Settings):
    """What the `check` columns test. Each key left out takes the standard's value."""

    min_pressure_m: float | None = None
    """Lowest pressure at a junction."""
    max_pressure_m: PositiveFloat | None = None
    """Highest pressure at a junction."""
    min_velocity_mps: NonNegativeFloat | None = None
    """Lowest velocity in an open pipe. Not tested below a demand factor of 1."""
    max_velocity_mps: PositiveFloat | None = None
    """Highest velocity in a pipe."""

    def over(self, other: "Limits") -> "Limits":
        """These limits, with their gaps filled from `other`."""
        return other.model_copy(update=self.model_dump(exclude_none=True))


class Scenario(Settings):
    """One loading state. A scenario named like one of the standard's starts from its values."""

    demand_factor: NonNegativeFloat = 1.0
    """Multiplies consumption, never emitters."""
    year: int | None = None
    """The year of the population. By default the design year."""
    closed: list[Id] = Field(default_factory=list)
    """Ids of pipes, pumps and valves to close."""
    extra_demand: dict[str, float] = Field(default_factory=dict)
    """Flows in L/s by node or hydrant id, added after the factor."""
    pressure_driven: bool | None = None
    """Whether nodes short of pressure get less than their demand. By default not, unless `[model]` says so."""
    leakage: bool = True
    """Whether emitters and losses flow."""
    limits: Limits = Field(default_factory=Limits)
    """Limits for this scenario alone."""
