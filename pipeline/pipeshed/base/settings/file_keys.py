"""Keys that name a file, as its path alone or as a TOML table with `path` and the other keys of a source."""

from typing import Annotated

from pydantic import BeforeValidator

from pipeshed.base.settings.layers import LayerSource, TableSource

PATH_ALONE = BeforeValidator(lambda value: {"path": value} if isinstance(value, str) else value)
TableFile = Annotated[TableSource, PATH_ALONE]
LayerFile = Annotated[LayerSource, PATH_ALONE]
