"""The `[gravity_main]` table."""

from pydantic import NonNegativeFloat, PositiveFloat

from pipeshed.base.settings.table import Settings
from pipeshed.design.mains.settings import Level, Main


class BreakPressureTank(Settings):
    """A tank that is built, or already sited."""

    station_m: float
    """Where it stands."""
    level_m: Level | None = None
    """Its water level. By default the ground there, and at least 0.8 m above the pipe."""


class GravityMain(Main):
    """Design a main that flows by gravity, or check one."""

    max_pressure_m: PositiveFloat | None = None
    """Highest static pressure. By default that of `[limits]` or the standard, or else 70."""
    break_pressure_tanks: list[BreakPressureTank] | None = None
    """The tanks already chosen; `[]` for none. By default they are placed."""
    allowed_loss_m: PositiveFloat | None = None
    """The most that friction may take in any one reach. By default all that the ground allows."""
    closure_s: NonNegativeFloat = 40.0
    """The shortest time in which a valve closes. Pipe classes are chosen for it; 0 is a sudden closure."""
