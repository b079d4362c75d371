"""A layer or a table, read and cleaned: known fields in known units, on the working grid."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Objects
from pipeshed.base.bundled import CATALOGUES, bundled_or_own
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog, Severity
from pipeshed.base.settings.layers import LayerSource, TableSource
from pipeshed.base.text import Text
from pipeshed.gis import drawings
from pipeshed.gis.columns import choose_columns
from pipeshed.gis.crs import Site, at_false_origin, choose_site, refuse_elsewhere, reproject, resolve_crs
from pipeshed.gis.fields import FieldReader
from pipeshed.gis.layer_spec import LayerSpec, layer_spec
from pipeshed.gis.sources import read_source

_DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}
_OVERLAP_MARGIN_M = 2000.0


@dataclass(frozen=True)
class Layer:
    """`frame` has a column for every field of the layer's spec, `label` for messages, and 2D `geometry`.

    Missing numbers and booleans are NaN, missing text is `""`, and an unusable geometry is `None`.
    The index is the row in `attributes`.
    """

    name: str
    file: str
    frame: pd.DataFrame
    attributes: pd.DataFrame
    columns: dict[str, str]
    """The user's column behind each field that has one."""
    site: Site

    @property
    def located(self) -> pd.DataFrame:
        """The features that have a geometry."""
        return self.frame[~shapely.is_missing(self.frame["geometry"].to_numpy())]


def report(log: ProblemLog, severity: Severity, code: str, message: Any, features: pd.DataFrame) -> None:
    """Record a problem at each of some rows of a layer's frame."""
    log.add(severity, code, message, features["label"], features["geometry"])


def read_table(table: str, source: TableSource, log: ProblemLog, spec: LayerSpec | None = None) -> pd.DataFrame:
    """The fields of a CSV file, a sheet or a GIS table. `spec` is by default `layers/<table>.toml`."""
    spec = spec or layer_spec(table)
    raw = _attributes(read_source(source, table, log, spec.column_names))
    if not len(raw):
        raise InputError(f"{source.path.name}: has no rows. Check the file, and [{table}].")
    return FieldReader(table, spec, source, raw, choose_columns(spec, source, raw, table), log).read()


def read_catalogue(table: str, name: str, folder: Path, log: ProblemLog, spec: LayerSpec | None = None) -> pd.DataFrame:
    """A bundled catalogue by name, or the user's table by its path from the project's `folder`."""
    return read_table(table, TableSource(path=bundled_or_own(name, CATALOGUES, ".csv", folder)), log, spec)


def read_layer(
    table: str, source: LayerSource, site: Site | None, log: ProblemLog, spec: LayerSpec | None = None
) -> Layer:
    """Read the layer of the project's `[table]`. With no `site`, this layer chooses it."""
    spec, file = spec or layer_spec(table), source.path.name
    raw = read_features(source, table, spec, log)
    if not len(raw) and site is None:
        raise InputError(f"{file}: has no features. Check path, layer and where under [{table}].")
    if not len(raw):
        log.add(
            "warning",
            "empty_layer",
            Text("{file}: has no features. Check layer and where under [{table}].", file=file, table=table),
        )
    crs = resolve_crs(source.crs, raw.crs, file, table, site) if len(raw) or not site else site.crs
    drawn = _usable(np.asarray(raw.geometry.array, object), spec, file, table)
    unplaced = at_false_origin(drawn, crs)
    site = site or choose_site(drawn[~unplaced], crs, file)
    geometry = reproject(drawn, crs, site.crs)
    stray = site.strays(geometry) | unplaced
    geometry = np.where(stray, np.array(None), geometry)
    if not shapely.is_missing(drawn).all() and not _overlaps(geometry, site):
        raise refuse_elsewhere(file, shapely.total_bounds(drawn), crs, site)
    attributes = _attributes(raw)
    columns = choose_columns(spec, source, attributes, table)
    lost = shapely.is_missing(geometry)
    frame = FieldReader(table, spec, source, attributes[~lost], columns, log, geometry[~lost]).read()
    if lost.any():  # their values still count, in totals, but what they lack is no fault
        rest = FieldReader(table, spec, source, attributes[lost], columns, ProblemLog(), lenient=True).read()
        frame = pd.concat([frame, rest]).sort_index()
    frame = frame.assign(geometry=geometry)
    message = Text("{file}: the feature has no usable geometry, and is left out. Draw it, or delete it.", file=file)
    report(log, "warning", "no_geometry", message, frame[lost & ~stray])
    message = Text(
        "{file}: the feature lies far from all the rest, and is left out. Correct its coordinates.", file=file
    )
    report(log, "warning", "stray_feature", message, frame[stray])
    if columns.get("diameter") == drawings.LAYER_COLUMN:
        _report_layer_sizes(attributes[drawings.LAYER_COLUMN], frame["diameter"], file, table, log)
    return Layer(table, file, frame, attributes, columns, site)


def read_features(source: LayerSource, table: str, spec: LayerSpec, log: ProblemLog) -> Any:
    """A source that must have geometry. Of a drawing, which holds everything at once, only the layer's kinds."""
    raw, file = read_source(source, table, log, spec.column_names), source.path.name
    if len(raw) and raw.attrs["plain_table"]:
        raise InputError(
            f"{file}: has no geometry, and no columns of coordinates that are known by name. "
            f'Set fields = {{ x = "...", y = "..." }} or {{ wkt = "..." }} under [{table}].'
        )
    if not raw.attrs.get("drawing"):
        return raw
    geometry = np.asarray(raw.geometry.array, object)
    if "polygon" in spec.geometry and "line" not in spec.geometry:
        geometry = drawings.outlines_as_areas(geometry)
    kept = drawings.of_dimensions(geometry, [_DIMENSIONS[kind] for kind in spec.geometry])
    if not kept.any():
        return raw
    message = Text(
        "{file}: [{table}] takes {count} features from the layers {names}. If that is wrong, set layer or where.",
        file=file,
        table=table,
        count=int(kept.sum()),
        names=", ".join(raw.loc[kept, drawings.LAYER_COLUMN].dropna().unique()[:20]),
    )
    log.add("info", f"{table}_from_drawing", message)
    features = raw.set_geometry(geometry, crs=raw.crs)[kept].reset_index(drop=True)
    features.attrs = raw.attrs
    return features


def _report_layer_sizes(names: pd.Series, diameter_mm: pd.Series, file: str, table: str, log: ProblemLog) -> None:
    for name, size in diameter_mm.groupby(names).first().items():
        if np.isnan(size):
            message = Text(
                "{file}: the name of layer {name} gives no diameter. "
                "Leave it out with layer or where, or give its diameter in codes, under [{table}].",
                file=file,
                name=name,
                table=table,
            )
        else:
            message = Text("{file}: layer {name} is taken as {size:g} mm.", file=file, name=name, size=size)
        log.add("warning" if np.isnan(size) else "info", "diameter_from_layer", message)


def _attributes(raw: Any) -> pd.DataFrame:
    frame = pd.DataFrame(raw.drop(columns="geometry"))
    frame.attrs = raw.attrs
    return frame


def _usable(geometry: Objects, spec: LayerSpec, file: str, table: str) -> Objects:
    """Flat geometries of the kinds that the layer takes; `None` for the others."""
    wanted = [_DIMENSIONS[kind] for kind in spec.geometry]
    geometry = geometry.copy()
    raised = shapely.has_z(geometry) | shapely.has_m(geometry)
    geometry[raised] = shapely.force_2d(geometry[raised])
    for row in np.flatnonzero(shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(geometry[row])
        while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
            parts = shapely.get_parts(parts)
        sizes = shapely.get_dimensions(parts)
        size = max(set(sizes).intersection(wanted), default=None)
        join = {0: shapely.multipoints, 1: shapely.multilinestrings, 2: shapely.multipolygons}
        geometry[row] = None if size is None else join[size](parts[sizes == size])
    drawn = ~shapely.is_missing(geometry) & ~shapely.is_empty(geometry)
    usable = drawn & np.isin(shapely.get_dimensions(geometry), wanted) & np.isfinite(shapely.length(geometry))
    if len(geometry) and not usable.any():
        raise InputError(
            f"{file}: holds no {' or '.join(spec.geometry)} features. Check path and layer under [{table}]."
        )
    return np.where(usable, geometry, np.array(None))


def _overlaps(geometry: Objects, site: Site) -> bool:
    boxes = shapely.bounds(geometry)
    low, high = np.array(site.bounds[:2]) - _OVERLAP_MARGIN_M, np.array(site.bounds[2:]) + _OVERLAP_MARGIN_M
    return bool(((boxes[:, 2:] >= low) & (boxes[:, :2] <= high)).all(axis=1).any())
