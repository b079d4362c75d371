"""The `[storage]` table."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pipeshed.base.settings.standard import Band
from pipeshed.base.settings.table import Id, Settings, unknown_key
from pipeshed.design.mains.settings import Level

Pattern = Annotated[list[NonNegativeFloat], Field(min_length=2)]


class Tank(Settings):
    """A tank that is already built."""

    id: Id = ""
    """Its name."""
    capacity_m3: PositiveFloat
    """Its useful volume."""
    level_m: Level | None = None
    """Its water level."""
    fed_from: Id | None = None
    """The tank that fills it by gravity."""
    rating_m: PositiveFloat | None = None
    """The rating of the pipe between them, which is checked against the difference of their levels."""


class Storage(Settings):
    """The volume that the town needs in store. The standard gives the defaults."""

    average_day_m3: PositiveFloat | None = None
    """A day's supply, losses included. By default the town's in the design year."""
    regulation_percent: NonNegativeFloat | None = None
    """The volume that evens out the day, as a share of the average day with its losses."""
    demand_pattern: Pattern | None = None
    """Relative use in equal periods from midnight. With it, regulation comes from the maximum day's mass curve."""
    inflow_pattern: Pattern | None = None
    """Relative inflow, likewise: 1 while a pump runs. By default steady, or the worst stretch of `pumping_h`."""
    mass_curve_from_people: PositiveFloat | None = None
    """The population from which the standard asks for a mass curve."""
    reserve_percent: NonNegativeFloat = 0.0
    """A reserve, as a share of the average day's consumption without losses."""
    reserve_h: NonNegativeFloat = 0.0
    """A reserve, as hours of the average supply with its losses. It adds to `reserve_percent`."""
    fire_m3: NonNegativeFloat | None = None
    """The fire volume, in place of that of `fire_volumes_m3`."""
    fire_volumes_m3: list[Band] = Field(default_factory=list)
    """The fire volume by population."""
    water_depth_m: PositiveFloat | None = None
    """The depth of water in the tank. By default its diameter over √2."""
    existing: list[Tank] | None = None
    """The tanks that there are. By default those of the network."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if any(pattern and not sum(pattern) for pattern in (self.demand_pattern, self.inflow_pattern)):
            raise ValueError("a pattern cannot be all zeros")
        if self.inflow_pattern and not self.demand_pattern:
            raise ValueError("inflow_pattern needs demand_pattern")
        levels = {tank.id: tank.level_m for tank in self.existing or []}
        for tank in (tank for tank in self.existing or [] if tank.fed_from):
            if tank.fed_from not in levels:
                raise ValueError(f"fed_from: {unknown_key(str(tank.fed_from), list(levels), 'tank')}")
            if None in (tank.level_m, levels[tank.fed_from], tank.rating_m):
                raise ValueError("fed_from needs rating_m, and level_m on both tanks")
        return self
