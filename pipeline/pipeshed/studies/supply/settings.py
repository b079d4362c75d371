"""The `[supply]` table."""

from typing import Self

from pydantic import PositiveFloat, model_validator

from pipeshed.base.settings.file_keys import TableFile
from pipeshed.base.settings.table import Settings


class Supply(Settings):
    """Whether the sources give enough water, and good enough."""

    gaugings: TableFile | None = None
    """Trials of each source's flow, by volume or by salt dilution. Its fields are in `layers/gaugings.toml`."""
    yield_lps: PositiveFloat | None = None
    """The dry-season flow of all the sources, in place of `gaugings`."""
    analyses: TableFile | None = None
    """Laboratory results, one to a row. Its fields are in `layers/analyses.toml`."""
    quality_limits: str | None = None
    """Source classes and drinking limits, bundled or by path; by default the standard's.

    Its fields are in `layers/quality_limits.toml`.
    """

    @model_validator(mode="after")
    def _something_to_judge(self) -> Self:
        if self.gaugings and self.yield_lps:
            raise ValueError("give gaugings or yield_lps, not both")
        if not (self.gaugings or self.yield_lps or self.analyses):
            raise ValueError("give gaugings, yield_lps or analyses")
        if self.analyses and not self.quality_limits:
            raise ValueError('analyses need quality_limits, such as "quality-nicaragua" or the path of your own table')
        return self
