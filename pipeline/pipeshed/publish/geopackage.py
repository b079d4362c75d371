"""Writing layers and tables to a GeoPackage."""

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

from pipeshed.base.errors import OutputError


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
    for name, frame in layers.items():
        pointless = isinstance(frame, gpd.GeoDataFrame) and frame.geometry.isna().all()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")
                pyogrio.write_dataframe(
                    _storable(frame),
                    path,
                    layer=name,
                    driver="GPKG",
                    use_arrow=True,
                    geometry_type="Point" if pointless else None,
                    dataset_options={"VERSION": "1.3"},  # older QGIS warns about 1.4
                )
        except (DataLayerError, DataSourceError) as error:
            raise OutputError(
                f"{path.name}: layer {name} cannot be written ({error}). Check the free space."
            ) from error


def _storable(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns of lists, mixed values or nothing at all become text."""
    kinds = {name: pd.api.types.infer_dtype(frame[name]) for name in frame.columns[frame.dtypes == "object"]}
    return frame.astype({name: "str" for name, kind in kinds.items() if kind not in ("boolean", "bytes", "date")})
