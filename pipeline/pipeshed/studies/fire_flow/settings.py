"""The `[fire_flow]` table."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pipeshed.base.settings.table import Id, Settings


class FireFlow(Settings):
    """The flow available for a fire at each hydrant or junction, one fire at a time."""

    scenario: str | None = None
    """The demand during the fire. By default `max_day`, else `average`, else the scenario of highest demand."""
    min_pressure_m: NonNegativeFloat = 14.0
    """The residual pressure that the hydrant and every consumer must keep. 14 m is 20 psi."""
    needed_flow_lps: PositiveFloat = 63.0
    """The flow that passes. 63 L/s is 1,000 US gallons a minute."""
    needed_flows_lps: dict[str, PositiveFloat] = Field(default_factory=dict)
    """Other needed flows by hydrant or junction id, such as `{ H12 = 95 }`."""
    max_flow_lps: PositiveFloat = 500.0
    """The search stops here, and marks the flow as capped."""
    at: Literal["hydrants", "junctions"] | None = None
    """Where fires are tried. By default at the hydrants, or at the junctions if there are none."""
    ids: list[Id] = Field(default_factory=list)
    """Only these hydrants or junctions. By default all."""
    reach_m: PositiveFloat = 150.0
    """How far a hydrant covers, in a straight line."""

    @model_validator(mode="after")
    def _cap_above_need(self) -> Self:
        if (most := max([self.needed_flow_lps, *self.needed_flows_lps.values()])) > self.max_flow_lps:
            raise ValueError(f"a needed flow of {most:g} L/s is above max_flow_lps; check its unit, or raise the cap")
        return self
