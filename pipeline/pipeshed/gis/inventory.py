"""What a file holds, for those who must guess what it is for."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import shapely

from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import LayerSource
from pipeshed.gis.datasets import (
    RASTER_SUFFIXES,
    VECTOR_SUFFIXES,
    WORKBOOK_SUFFIXES,
    data_files,
    open_datasets,
    rasters_in,
)
from pipeshed.gis.sources import read_source

Kind = Literal["point", "line", "polygon", "table", "raster"]
_KINDS: dict[Kind, str] = {"point": "Point", "line": "LineString", "polygon": "Polygon"}


@dataclass(frozen=True)
class Content:
    path: Path
    layer: str | None
    """The value for `layer`, or `None` where the file needs none."""
    kind: Kind


def find_data(folder: Path) -> list[Path]:
    """The files in a folder, and below it, that may hold layers, tables or terrain."""
    return data_files(folder, (*VECTOR_SUFFIXES, *RASTER_SUFFIXES, *WORKBOOK_SUFFIXES, ".csv", ".tsv", ".zip"))


def list_contents(path: Path) -> list[Content]:
    """A layer of mixed geometry, as in a drawing, comes once for each kind. An unreadable file is an `InputError`."""
    rasters = [Content(path, None, "raster")] if rasters_in(path) else []
    if path.suffix.lower() in RASTER_SUFFIXES or (rasters and path.suffix.lower() != ".zip"):
        return rasters
    with open_datasets(path, None, ProblemLog()) as datasets:
        types = {name if len(datasets) > 1 else None: dataset.geometry_type for name, dataset in datasets.items()}
    return rasters + [
        Content(path, layer, kind) for layer, declared in types.items() for kind in _kinds(path, layer, declared)
    ]


def _kinds(path: Path, layer: str | None, declared: str | None) -> Iterator[Kind]:
    if kind := next((kind for kind, word in _KINDS.items() if word in (declared or "")), None):
        yield kind
        return
    frame = read_source(LayerSource(path=path, layer=layer), path.stem)
    dimensions = shapely.get_dimensions(np.asarray(frame.geometry.array, object))
    yield from [kind for size, kind in enumerate(_KINDS) if size in dimensions] or ["table"]
