"""A file's rows, as they are."""

import warnings
from pathlib import Path

import geopandas as gpd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from pipeshed.base.errors import InputError
from pipeshed.base.settings.layers import TableSource
from pipeshed.base.settings.table import unknown_key


def read_source(source: TableSource, table: str) -> gpd.GeoDataFrame:
    """Every column and geometry of a layer. A plain table comes back with empty geometries."""
    path = source.path
    if not path.exists():
        raise InputError(f"{path}: no such file. Correct path under [{table}].")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame = pyogrio.read_dataframe(
                path,
                layer=_layer_name(path, source.layer, table),
                encoding=source.encoding,
                where=getattr(source, "where", None),
                use_arrow=True,
                on_invalid="fix",
            )
    except (DataSourceError, DataLayerError, ValueError) as error:
        raise InputError(f"{path.name}: cannot be read ({error}). Check the file, and [{table}].") from error
    return frame if isinstance(frame, gpd.GeoDataFrame) else gpd.GeoDataFrame(frame, geometry=[None] * len(frame))


def _layer_name(path: Path, wanted: str | None, table: str) -> str | None:
    names = [name for name, _ in pyogrio.list_layers(path)]
    if wanted is None and len(names) > 1 and table not in names:
        raise InputError(f"{path.name}: holds several layers ({', '.join(names)}). Set layer under [{table}].")
    if wanted is not None and wanted not in names:
        raise InputError(f"{path.name}: {unknown_key(wanted, names, 'layer')}. Correct layer under [{table}].")
    return wanted or (table if len(names) > 1 else None)
