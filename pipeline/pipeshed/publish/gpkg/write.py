"""Layers and tables, added to a GeoPackage in their order."""

import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from pipeshed.base.background import one_ahead
from pipeshed.base.errors import OutputError
from pipeshed.gis.gdal_options import gdal_options
from pipeshed.publish.gpkg.bulk import Rows, bulk_rows, fill_layer

_NO_CRS = "'crs' was not provided"
warnings.filterwarnings("ignore", _NO_CRS, module="pyogrio")  # another thread may undo the filter around the write


def write_geopackage(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    if vsi_path(str(path)) == str(path):
        _write(layers, path)
        return
    with tempfile.TemporaryDirectory() as plain:  # pyogrio takes a `!` in a path for the mark of an archive
        if path.exists():
            shutil.move(path, plain)
        _write(layers, Path(plain, path.name))
        shutil.move(Path(plain, path.name), path)


def _write(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    for name, (frame, rows) in zip(layers, one_ahead(_prepared, layers.values()), strict=True):
        try:
            _write_with_gdal(rows.sample if rows else frame, name, path)
            if rows:
                fill_layer(path, name, rows)
        except (DataLayerError, DataSourceError, OSError) as error:
            raise OutputError(
                f"{path.name}: layer {name} cannot be written ({error}). Check the free space."
            ) from error


def _prepared(frame: pd.DataFrame) -> tuple[pd.DataFrame, Rows | None]:
    frame = _storable(frame)
    return frame, bulk_rows(frame)


def _write_with_gdal(frame: pd.DataFrame, name: str, path: Path) -> None:
    """The file is a draft, so GDAL need not wait for the disk, as it would some twenty times for each layer."""
    pointless = isinstance(frame, gpd.GeoDataFrame) and frame.geometry.isna().all()
    with warnings.catch_warnings(), gdal_options(OGR_SQLITE_SYNCHRONOUS="OFF", OGR_SQLITE_JOURNAL="MEMORY"):
        warnings.filterwarnings("ignore", _NO_CRS)
        pyogrio.write_dataframe(
            frame,
            path,
            layer=name,
            driver="GPKG",
            use_arrow=True,
            geometry_type="Point" if pointless else None,
            dataset_options={"VERSION": "1.3"},  # older QGIS warns about 1.4
        )


def _storable(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns of lists, mixed values or nothing at all become text."""
    kinds = {name: pd.api.types.infer_dtype(frame[name]) for name in frame.columns[frame.dtypes == "object"]}
    texts = {name: "str" for name, kind in kinds.items() if kind not in ("boolean", "bytes", "date")}
    return frame.astype(texts) if texts else frame
