"""Default styles inside the GeoPackage, and a QGIS project beside it."""

import sqlite3
from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

import numpy as np
import pandas as pd

from pipeshed.publish.layers import AREA_LAYERS, Output, group_title, layer_title, layer_wording
from pipeshed.publish.qgis.styles import QGIS_VERSION, layer_style
from pipeshed.publish.qgis.symbols import add
from pipeshed.publish.themes import Themes

_STYLES_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
)"""
_ADD_STYLE = """
INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML,
    styleSLD, useAsDefault, description, owner) VALUES ('', '', ?, ?, 'pipeshed', ?, '', 1, '', '')"""
_CONTENTS = """
SELECT table_name, coalesce(column_name, ''), min_x, min_y, max_x, max_y, gpkg_contents.srs_id, organization,
    organization_coordsys_id, definition
FROM gpkg_contents LEFT JOIN gpkg_geometry_columns USING (table_name)
LEFT JOIN gpkg_spatial_ref_sys ON gpkg_spatial_ref_sys.srs_id = gpkg_contents.srs_id"""
_SHAPES = ("point", "line", "area", "")


class Stored(NamedTuple):
    """What the GeoPackage says of a layer."""

    geometry_column: str
    west: float | None
    south: float | None
    east: float | None
    north: float | None
    system: int | None
    authority: str | None
    code: int | None
    wkt: str | None


def write_styles_and_project(
    themes: Themes, layers: Mapping[str, Output], frames: Mapping[str, pd.DataFrame], path: Path
) -> None:
    """`frames` are the layers as they were written to the GeoPackage at `path`."""
    shapes = {name: _shape(frame) for name, frame in frames.items()}
    styles = {name: layer_style(themes, layer, frames[name], shapes[name]) for name, layer in layers.items()}
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA synchronous = OFF")
        stored = {name: Stored(*facts) for name, *facts in database.execute(_CONTENTS)}
        database.execute(_STYLES_TABLE)
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) VALUES ('layer_styles', "
            "'attributes', 'layer_styles', 0)"
        )
        rows = [(name, stored[name].geometry_column, tostring(style, "unicode")) for name, style in styles.items()]
        database.executemany(_ADD_STYLE, rows)
        database.commit()
    project = Element("qgis", version=QGIS_VERSION, projectname=themes.wording.say(themes.outcome.model.project.name))
    _add_view(project, [stored[name] for name in layers if stored[name].west is not None])
    _add_layers(project, themes, layers, shapes, styles, stored, path.name)
    path.with_suffix(".qgs").write_bytes(tostring(project, "utf-8", xml_declaration=True))


def _shape(frame: pd.DataFrame) -> str:
    if "geometry" not in frame:
        return ""
    kinds = "".join(frame["geometry"].iloc[:200].geom_type.dropna())
    return "area" if "Polygon" in kinds else "line" if "Line" in kinds else "point"


def _add_system(parent: Element, layer: Stored) -> None:
    system = add(parent, "spatialrefsys")
    if layer.wkt and layer.wkt != "undefined" and "Undefined" not in layer.wkt[:30]:
        add(system, "wkt", layer.wkt)
        add(system, "authid", f"EPSG:{layer.code}" if str(layer.authority).upper() == "EPSG" else "")


def _add_view(project: Element, drawn: list[Stored]) -> None:
    add(project, "title", project.get("projectname"))
    properties = add(project, "properties")
    add(add(properties, "SpatialRefSys"), "ProjectionsEnabled", 1, type="int")
    add(add(properties, "Paths"), "Absolute", "false", type="bool")
    if not drawn:
        return
    _add_system(add(project, "projectCrs"), drawn[0])
    boxes = np.array([each[1:5] for each in drawn if each.system == drawn[0].system], float)
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    margin = (high - low).max() * 0.05
    canvas = add(project, "mapcanvas", name="theMapCanvas")
    extent = add(canvas, "extent")
    for name, value in zip(("xmin", "ymin", "xmax", "ymax"), (*(low - margin), *(high + margin)), strict=True):
        add(extent, name, float(value))
    _add_system(add(canvas, "destinationsrs"), drawn[0])


def _add_layers(
    project: Element,
    themes: Themes,
    layers: Mapping[str, Output],
    shapes: Mapping[str, str],
    styles: Mapping[str, Element],
    stored: Mapping[str, Stored],
    file: str,
) -> None:
    """A group for each scenario and study. At first only the worst scenario and the problems are drawn."""
    outcome = themes.outcome
    first = themes.worst_scenario if outcome.solutions else next(iter(outcome.findings), "")
    tree, listed = add(project, "layer-tree-group"), add(project, "projectlayers")
    groups: dict[str, Element] = {"": tree}
    members = defaultdict(list)
    for name in sorted(layers, key=lambda name: (_SHAPES.index(shapes[name]), layers[name].kind == "nodes")):
        members[layers[name].group].append(name)
    loose = members.pop("", [])
    grouped = [name for group in (*outcome.solutions, *outcome.findings) for name in members[group]]
    order = ["problems", *grouped, *(name for name in loose if name != "problems")]
    for number, name in enumerate(order):
        layer, wording = layers[name], layer_wording(layers[name], outcome)
        if layer.group not in groups:
            shown = layer.group == first or not outcome.solutions
            title = group_title(layer.group, outcome, wording)
            groups[layer.group] = add(
                tree, "layer-tree-group", name=title, checked=_checked(shown), expanded=int(shown)
            )
        title, key, source = layer_title(layer, wording), f"pipeshed_layer_{number:04}", f"./{file}|layername={name}"
        shown = layer.kind not in AREA_LAYERS and not (layer.source and layer.group in outcome.solutions)
        add(
            groups[layer.group],
            "layer-tree-layer",
            id=key,
            name=title,
            source=source,
            providerKey="ogr",
            checked=_checked(shown),
            expanded=1,
        )
        entry = add(listed, "maplayer", type="vector", labelsEnabled=styles[name].get("labelsEnabled"))
        for tag, text in (("id", key), ("datasource", source), ("layername", title)):
            add(entry, tag, text)
        _add_system(add(entry, "srs"), stored[name])
        add(entry, "provider", "ogr", encoding="UTF-8")
        entry.extend(styles[name])


def _checked(shown: bool) -> str:
    return "Qt::Checked" if shown else "Qt::Unchecked"
