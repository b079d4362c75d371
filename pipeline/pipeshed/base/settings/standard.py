"""A design norm, as a data file."""

from pathlib import Path
from typing import Any

from pydantic import Field, NonNegativeFloat, PositiveFloat

from pipeshed.base.bundled import STANDARDS, bundled_or_own
from pipeshed.base.settings.scenario import Limits, Scenario
from pipeshed.base.settings.table import Settings, read_toml, validate


class Band(Settings):
    """A value that holds up to a size of town."""

    value: NonNegativeFloat
    """The value."""
    up_to_people: PositiveFloat | None = None
    """The largest population that it holds for. The last band has none."""


def band_value(bands: list[Band], people: float) -> float:
    """The value of the first band that `people` fits in."""
    return next((band for band in bands if people <= (band.up_to_people or people)), bands[-1]).value


class Standard(Settings):
    """A design norm."""

    title: str = ""
    """Its name, as reports cite it."""
    source: str = ""
    """Where its values come from."""
    min_rate_percent: float | None = None
    """The lowest growth rate allowed."""
    allowances: dict[str, list[Band]] = Field(default_factory=dict)
    """Litres per person per day, by kind of place."""
    default_allowance: str | None = None
    """The allowance used, with a warning, when the project names none."""
    losses_percent: list[Band] = Field(default_factory=list)
    """Losses as a share of consumption."""
    losses_peak: bool = False
    """Whether the demand factor multiplies losses too."""
    limits: Limits = Field(default_factory=Limits)
    """Limits for every scenario."""
    scenarios: dict[str, Scenario] = Field(default_factory=dict)
    """The scenarios solved when the project declares none."""
    studies: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Default values for the keys of each study's table."""


def load_standard(name: str, folder: Path) -> Standard:
    """A bundled norm by name, or the user's own by path."""
    path = bundled_or_own(name, STANDARDS, ".toml", folder)
    return validate(Standard, read_toml(path), path)
