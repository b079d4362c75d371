"""The `[budget]` table."""

from typing import Literal

from pydantic import Field, PositiveFloat

from pipeshed.base.settings.file_keys import TableFile
from pipeshed.base.settings.table import Settings


class Budget(Settings):
    """Quantities from the designs and from a list, priced by stage."""

    quantities_from: list[Literal["gravity_main", "pumped_main", "sizing", "irrigation", "network"]] | None = None
    """What to measure; `network` is the project's own pipes. By default every design in the project."""
    items: TableFile | None = None
    """Further lines of the budget, each with its quantity. Its fields are in `layers/budget_items.toml`."""
    prices: TableFile | None = None
    """Unit prices by item or code, and by size, class and material. Its fields are in `layers/budget_items.toml`."""
    currency: str = ""
    """The name of the money, for the report."""
    tax_percent: float = Field(0.0, ge=0, le=100)
    """Added to the sum of the stages."""
    whole_pipes: bool = True
    """Whether each size and class is bought in whole pipes."""
    piece_length_m: PositiveFloat = 6.0
    """The length of one pipe in a network. A main takes it from its catalogue."""
    trench_width_m: PositiveFloat = 0.4
    """The least width of the trench. It is never under the pipe's size plus 0.2 m."""
    trench_depth_m: PositiveFloat | None = None
    """By default a main's own depth, and at least 0.8."""
    test_length_m: PositiveFloat = 300.0
    """The most pipe that one pressure test covers."""
