"""A source's rows, as they are."""

from collections.abc import Collection

import geopandas as gpd
import numpy as np
from pyproj.exceptions import CRSError

from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import LayerSource, TableSource
from pipeshed.base.settings.table import unknown_key
from pipeshed.base.text import fold
from pipeshed.gis import coordinates
from pipeshed.gis.datasets import Dataset, open_datasets
from pipeshed.gis.layer_spec import find_column
from pipeshed.gis.selection import rows_where


def read_source(
    source: TableSource, table: str, log: ProblemLog | None = None, expected: Collection[str] = ()
) -> gpd.GeoDataFrame:
    """Every column and geometry of a layer. A plain table comes back with empty geometries.

    `expected` are column names that help to find the header of a CSV file or a sheet.
    """
    log, path = ProblemLog() if log is None else log, source.path
    if not path.exists():
        raise InputError(f"{path}: no such file. Correct path under [{table}].")
    is_layer = isinstance(source, LayerSource)
    names = {fold(name) for name in (*expected, *source.fields.values())} - {""}
    names |= coordinates.COLUMN_NAMES if is_layer else set()
    try:
        with open_datasets(path, source.encoding, log) as datasets:
            frame, geometry, crs = _pick(datasets, source, table).read(source.encoding, names, log)
    except OSError as error:
        raise InputError(f"{path.name}: cannot be read ({error.strerror}). Check path under [{table}].") from error
    where = getattr(source, "where", None) or ""
    if where.strip():
        kept = rows_where(frame, where, source.decimal, path.name, table)
        frame, geometry = frame[kept].reset_index(drop=True), None if geometry is None else geometry[kept]
    if frame.attrs.get("key") == "fid" and "fid" not in map(fold, source.fields.values()):
        frame = frame.drop(columns="fid")  # a GeoPackage's own row number
    if geometry is None and is_layer and (columns := coordinates.geometry_columns(frame, source, table)):
        geometry, shown = coordinates.table_geometry(frame, columns, source, log)
        frame, crs = frame.drop(columns=columns if len(columns) == 1 else []), crs or shown
    shapes = np.full(len(frame), None, object) if geometry is None else geometry
    try:
        layer = gpd.GeoDataFrame(frame, geometry=gpd.array.GeometryArray(shapes, crs))
    except CRSError:
        layer = gpd.GeoDataFrame(frame, geometry=gpd.array.GeometryArray(shapes))
    layer.attrs = frame.attrs | {"plain_table": geometry is None}
    return layer


def _pick(datasets: dict[str, Dataset], source: TableSource, table: str) -> Dataset:
    file, names = source.path.name, list(datasets)
    if not names:
        raise InputError(f"{file}: holds no layer or table. Check path under [{table}].")
    if name := find_column([source.layer or table], names):
        return datasets[name]
    if source.layer:
        raise InputError(f"{file}: {unknown_key(source.layer, names, 'layer')}. Correct layer under [{table}].")
    if len(names) > 1:
        raise InputError(f"{file}: holds several layers ({', '.join(names)}). Set layer under [{table}].")
    return datasets[names[0]]
