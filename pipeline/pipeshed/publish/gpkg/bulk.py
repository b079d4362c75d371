"""Large layers, filled a column at a time.

GDAL takes rows one by one. So it only lays a large layer out, from a few of its rows. Then ADBC puts in the same
values that GDAL would, in about half the time.
That gains a sixth of a whole run of 100,000 pipes with three scenarios, though only a twentieth with one.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from pipeshed.base.arrays import Floats, Ints
from pipeshed.base.sql import quoted
from pipeshed.publish.gpkg.blobs import flat_wkb, of_one_kind, with_headers
from pipeshed.publish.gpkg.rtree import pack_rtree
from pipeshed.publish.gpkg.sql import replace_rows, transaction

LEAST_ROWS = 5000
_GDALS_OWN_COLUMNS = {"fid", "geom"}
_AS_THEY_ARE = (
    *(pa.int16(), pa.int32(), pa.int64(), pa.float64(), pa.bool_()),
    *(pa.string(), pa.large_string(), pa.binary()),
)


@dataclass(frozen=True)
class Rows:
    """A layer, ready for SQLite."""

    sample: gpd.GeoDataFrame
    """The first row with each kind of geometry, and the first with a value in each column."""
    values: list[Any]
    wkb: pa.Array
    kind: Ints
    bounds: Floats
    index: dict[str, pa.Table]


def bulk_rows(frame: pd.DataFrame) -> Rows | None:
    """`None` for a layer that is left to GDAL: a small one, or one with unusual columns or geometries."""
    if len(frame) < LEAST_ROWS or not isinstance(frame, gpd.GeoDataFrame):
        return None
    geometry, attributes = frame.geometry.to_numpy(), pd.DataFrame(frame.drop(columns=frame.geometry.name))
    bounds, kind = shapely.bounds(geometry), shapely.get_type_id(geometry)
    flat = np.isfinite(bounds).all() and (shapely.get_coordinate_dimension(geometry) == 2).all()
    if not flat or _GDALS_OWN_COLUMNS & {str(name).casefold() for name in attributes}:
        return None
    values = [_stored(pa.array(column, from_pandas=True)) for _, column in attributes.items()]
    if any(column is None for column in values):
        return None
    telling = np.r_[np.unique(kind, return_index=True)[1], attributes.notna().to_numpy().argmax(axis=0)]
    index = pack_rtree(np.arange(1, len(frame) + 1), bounds)
    return Rows(frame.iloc[np.unique(telling)], values, *of_one_kind(flat_wkb(geometry, kind), kind), bounds, index)


def _stored(column: Any) -> Any:
    """A column as a GeoPackage holds it, or `None`."""
    if column.type in _AS_THEY_ARE:
        return column
    if column.type == pa.date32():
        return column.cast(pa.string())
    return None


def fill_layer(path: Path, layer: str, rows: Rows) -> None:
    """Put all the rows in place of the sample. Triggers are set aside meanwhile, as they call functions of GDAL's."""
    fids, bounds, index = np.arange(1, len(rows.bounds) + 1), rows.bounds, f"rtree_{layer}_geom"
    extent = (*map(np.min, bounds.T[:2]), *map(np.max, bounds.T[2:]))
    with transaction(path) as execute:
        triggers = execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", [layer])
        ((system,),) = execute("SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?", [layer])
        for name, _ in triggers:
            execute(f"DROP TRIGGER {quoted(name)}")
        replace_rows(execute, layer, [fids, with_headers(rows.wkb, rows.kind, bounds, system), *rows.values])
        for suffix, table in rows.index.items():
            replace_rows(execute, f"{index}_{suffix}", table.columns)
        for _, sql in triggers:
            execute(sql)
        execute("UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?", [len(fids)], [layer])
        execute(
            "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?",
            *([value] for value in (*extent, layer)),
        )
