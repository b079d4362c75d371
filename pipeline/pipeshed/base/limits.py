"""Sizes far above real use. An input beyond one is refused before it is read, instead of filling the memory."""

from pipeshed.base.errors import InputError

MAX_FEATURES = 5_000_000
"""In one layer or table."""
MAX_VERTICES = 50_000_000
"""In one layer."""
MAX_RASTER_CELLS = 4_000_000_000
"""Read from one raster to sample one set of points. The raster itself may be of any size."""
MAX_RASTER_BLOCK_CELLS = 250_000_000
"""In the smallest piece that a raster's format can read."""
MAX_UNZIPPED_BYTES = 4 * 2**30
"""Of a zip archive, a KMZ file or a workbook."""
MAX_TEXT_BYTES = 2**29
"""Of a CSV, EPANET or project file."""


def refuse_beyond(limit: int, count: float, what: str, file: str, cure: str = "Export only the part you need.") -> None:
    if count > limit:
        raise InputError(f"{file}: {count:,.0f} {what} are more than the limit of {limit:,}. {cure}")
