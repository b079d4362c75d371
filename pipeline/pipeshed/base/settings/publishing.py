"""Tables that steer the maps, the atlas and the profiles."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pipeshed.base.settings.layers import LayerSource
from pipeshed.base.settings.table import Id, ProjectPath, Settings


def _as_layers(value: Any) -> Any:
    listed = value if isinstance(value, list | tuple) else [value]
    return [{"path": each} if isinstance(each, str) else each for each in listed]


Paper = Annotated[
    Literal["a4", "a3", "a2", "a1", "a0", "letter", "tabloid"],
    BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value),
]


class Maps(Settings):
    """How maps look."""

    paper: Paper = "a4"
    """The size of every sheet, which lies on its long side. Plan and profile sheets are at least A3 or tabloid."""
    logo: ProjectPath | None = None
    """A PNG or JPEG picture for the title block and the report."""
    background: Annotated[list[LayerSource], BeforeValidator(_as_layers)] = Field(default_factory=list)
    """Vector layers to draw in grey under the network, such as streets: paths, or tables with `path` and `layer`."""
    compare: tuple[str, str] | None = None
    """Two scenarios, for a map of the second's pressure less the first's. By default the first and the worst."""


class Atlas(Settings):
    """A book of detailed sheets, in one PDF."""

    by: Literal["grid", "zones"] = "grid"
    """One sheet for each cell of a grid that holds pipes, or for each polygon of `[zones]`."""
    scale: int = Field(5000, ge=100, le=1_000_000)
    """The scale of grid sheets: 5000 is 1:5,000. A zone's sheet takes the scale that fits it."""
    scenario: str | None = None
    """The scenario shown. By default the one with the lowest pressure."""


class Profile(Settings):
    """A long section along the shortest open path between two nodes."""

    from_node: Id
    """The id of the node where it starts."""
    to_node: Id
    """The id of the node where it ends."""
    via: list[Id] = Field(default_factory=list)
    """Ids of nodes to pass through, in order."""
