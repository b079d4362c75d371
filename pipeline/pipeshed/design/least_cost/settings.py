"""The `[sizing]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from pipeshed.base.bundled import CATALOGUES
from pipeshed.base.settings.file_keys import PATH_ALONE
from pipeshed.base.settings.layers import DiameterUnit, FlowUnit, LengthUnit, TableSource
from pipeshed.base.settings.table import Id, Settings


class Diameters(TableSource):
    """A table with a diameter in each row."""

    diameter_unit: DiameterUnit = "mm"
    """Unit of the diameters. By default the one in their column's heading, or else millimetres."""


class Prices(Diameters):
    """The sizes on offer: `diameter_mm` and `price_per_m`, and optionally `roughness` and `max_velocity_mps`."""

    length_unit: LengthUnit = "m"
    """The length that a price buys. By default the one in the column's heading, or else a metre."""


class Outlets(Diameters):
    """Sprinklers and hoses, by the `id` of their junction."""

    flow_unit: FlowUnit = "lps"
    """Unit of the `flow` field."""


def _as_catalogue(value: Any) -> Any:
    bundled = {path.stem: str(path) for path in CATALOGUES.glob("*.csv")}
    return {"path": bundled.get(value, value)} if isinstance(value, str) else value


_NAME_OR_PATH = BeforeValidator(_as_catalogue)
Pipes = Annotated[list[Id], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])]


class Sizing(Settings):
    """Pipe diameters at least cost, and the hydraulic calculation of fire systems."""

    method: Literal["least-cost", "velocity", "existing"] = "least-cost"
    """The design to report: the cheapest, the smallest sizes that keep the velocity limit, or the pipes as they are."""
    catalogue: Annotated[Prices | None, _NAME_OR_PATH] = None
    """The sizes on offer and their prices: a bundled catalogue, or a table.

    Its fields are in `layers/sizing_catalogue.toml` and `layers/pipe_classes.toml`.
    """
    diameters_mm: list[PositiveFloat] = Field(default_factory=list)
    """The sizes on offer, in place of `catalogue`. They need `price_polynomial`."""
    price_polynomial: list[float] = Field(default_factory=list)
    """The price of a metre as `[a0, a1, a2, ...]`, for a0 + a1 d + a2 d² + ... with d in mm. It replaces any others."""
    roughness: PositiveFloat | None = None
    """Of the pipes to be laid, where the catalogue gives none. By default each keeps that of the pipe in the model."""

    min_pressure_m: float | None = None
    """Lowest pressure at a junction. It wins over `[limits]` and the standard, but not over a scenario's own limits."""
    max_pressure_m: PositiveFloat | None = None
    """Highest pressure at a junction, with the same precedence."""
    max_velocity_mps: PositiveFloat | None = None
    """Highest velocity in a pipe, with the same precedence."""
    min_velocity_mps: NonNegativeFloat | None = None
    """Lowest velocity in a flowing pipe that could be narrower. It is kept only if it is given here."""
    consumers_only: bool = False
    """Whether the lowest pressure holds only where water is drawn. Other junctions then need 0 m."""
    node_limits: Annotated[TableSource | None, PATH_ALONE] = None
    """Limits of pressure or head that win at single junctions. Its fields are in `layers/sizing_node_limits.toml`."""

    new: Pipes = Field(default_factory=list)
    """Pipes to be laid, by id, asset id or a pattern such as `"EXT-*"`. By default all, unless others are listed."""
    replaced: Pipes = Field(default_factory=list)
    """Pipes that may stay at no cost, or give way to a new one."""
    doubled: Pipes = Field(default_factory=list)
    """Pipes that stay, and may get a new one alongside."""
    fixed: Pipes = Field(default_factory=list)
    """Pipes that stay as they are, even if another list has them."""
    split: bool = False
    """Whether a new pipe of a branched network may be made of lengths of different sizes."""
    compare: dict[str, Annotated[Diameters, PATH_ALONE]] = Field(default_factory=dict)
    """Other designs to judge, by name: each a table of diameters by pipe.

    Its fields are in `layers/sizing_design.toml`.
    """

    outlets: Annotated[Outlets | None, PATH_ALONE] = None
    """Sprinklers and hoses, by junction. Its fields are in `layers/sizing_outlets.toml`."""
    open: Literal["all", "zone", "each"] = "all"
    """Which outlets flow together: all of them, one zone at a time, or one outlet at a time."""
    fittings: Annotated[TableSource | None, PATH_ALONE] = None
    """Counts of fittings by pipe, which replace its `minor_loss`. Its fields are in `layers/sizing_fittings.toml`."""
    fitting_catalogue: Annotated[TableSource | None, _NAME_OR_PATH] = None
    """Loss coefficients of fittings; by default the bundled table.

    Its fields are in `layers/fitting_catalogue.toml`.
    """
    source_level_m: float = 0.0
    """The level of the water that the pump draws from. The required head is counted from it."""

    time_limit_s: PositiveFloat = 60.0
    """The longest that the optimiser may take. It stops sooner when it has proved its answer or has stalled."""
    seed: NonNegativeInt = 1
    """Starts the random choices of the search in looped networks."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.catalogue and self.diameters_mm:
            raise ValueError("give catalogue or diameters_mm, not both")
        if self.diameters_mm and not self.price_polynomial:
            raise ValueError("diameters_mm needs price_polynomial")
        if self.method != "existing" and not (self.catalogue or self.diameters_mm):
            raise ValueError("catalogue is missing; name a table of diameter_mm and price_per_m")
        if self.open != "all" and not self.outlets:
            raise ValueError(f'open = "{self.open}" needs outlets')
        return self
