"""GDAL's configuration options, which hold for the whole process."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyogrio


@contextmanager
def gdal_options(**options: str) -> Iterator[None]:
    """Set these options for pyogrio, and afterwards put back what they were."""
    before = {name: pyogrio.get_gdal_config_option(name) for name in options}
    pyogrio.set_gdal_config_options(options)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)
