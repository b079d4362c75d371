"""Large layers are filled in bulk. GDAL, writing the same layer by itself, is the reference."""

import datetime
import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from pipeshed.base.errors import OutputError
from pipeshed.publish import layers
from pipeshed.publish.gpkg import bulk, write
from pipeshed.publish.gpkg.write import write_geopackage

NAME = "pipes_día \"pico\"; DROP 'x'"
INDEX = f"rtree_{NAME}_geom"
SHAPES = {
    "points": ["POINT (0.1 -0.3)"],
    "lines": ["LINESTRING (0 0, 1.1 2)", "LINESTRING (0 0, 0 3, -4 3.3, 2 2)"],
    "areas": ["POLYGON ((0 0, 3 0, 0 3, 0 0))", "POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2, 1 1))"],
    "some multi points": ["POINT (0.1 -0.3)", "MULTIPOINT ((1 1), (2 0))"],
    "some multi lines": ["MULTILINESTRING ((0 0, 1 1), (2 2, 3 1))", "LINESTRING (0 0, 1.1 2)"],
    "some multi areas": [
        "POLYGON ((0 0, 3 0, 0 3, 0 0))",
        "POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2, 1 1))",
        "MULTIPOLYGON (((0 0, 3 0, 0 3, 0 0)), ((5 5, 6 5, 5 6, 5 5)))",
    ],
    "all multi": ["MULTILINESTRING ((0 0, 1 1), (2 2, 3 1))"],
    "two kinds": ["POINT (0.1 -0.3)", "MULTILINESTRING ((0 0, 1 1), (2 2, 3 1))"],
    "mixed": [
        "POLYGON ((0 0, 3 0, 0 3, 0 0))",
        "MULTIPOLYGON (((0 0, 3 0, 0 3, 0 0)), ((5 5, 6 5, 5 6, 5 5)))",
        "POINT (1 1)",
        "MULTIPOINT ((1 1))",
        "GEOMETRYCOLLECTION (POINT (1 1), LINESTRING (0 0, 1 1))",
    ],
}


@pytest.fixture(autouse=True)
def every_layer_is_large(monkeypatch):
    monkeypatch.setattr(bulk, "LEAST_ROWS", 1)


def layer(shapes="lines", rows=120, crs="EPSG:32717"):
    """Made-up features, scattered at southern northings, which single precision rounds to a metre."""

    def cycle(values, dtype):
        return pd.Series(values, dtype=dtype).iloc[np.arange(rows) % len(values)].array

    geometry = shapely.from_wkt(np.resize(SHAPES[shapes], rows))
    xy, owner = shapely.get_coordinates(geometry, return_index=True)
    places = np.random.default_rng(1).uniform(0, 1000, (rows, 2)) + np.array([-500, 9_800_000])
    columns = {
        'año "ñ" ?': cycle([None, "", "Cañería 水", "'); --", "007"], "str"),
        "blank": cycle([""], "str"),
        "nothing": cycle([None], object),
        "number": cycle([np.nan, 0.1, -np.inf, 3.0, 1e-300], float),
        "whole": cycle([None, 2**62 + 1, -1], "Int64"),
        "small": cycle([1, -2], "int16"),
        "flag": cycle([True, False], bool),
        "maybe": cycle([None, None, True, False], object),
        "laid": cycle([None, None, None, datetime.date(1987, 3, 9)], object),
        "photo": cycle([None, b"\0\xff"], object),
        "mixed": cycle([1, "a", None], object),
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.set_coordinates(geometry, xy + places[owner]), crs=crs)


def ask(path, sql, *values):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql, values).fetchall()


def contents(path):
    """Everything but the inside of the index, and the time of writing."""
    schema = sorted(ask(path, "SELECT name, type, sql FROM sqlite_master"))
    tables = [name for name, kind, _ in schema if kind == "table" and not name.startswith(("rtree_", "gpkg_contents"))]
    rows = {name: repr(ask(path, 'SELECT * FROM "{}"'.format(name.replace('"', '""')))) for name in tables}
    return schema, rows, ask(path, "SELECT table_name, srs_id, min_x, min_y, max_x, max_y FROM gpkg_contents")


def by_gdal_alone(frame, path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(bulk, "LEAST_ROWS", np.inf)
        write_geopackage({NAME: frame}, path)
    return contents(path)


def assert_index_finds_all(path, frame):
    assert ask(path, "SELECT rtreecheck(?)", INDEX) == [("ok",)]
    boxes = np.array(ask(path, 'SELECT * FROM "{}" ORDER BY id'.format(INDEX.replace('"', '""'))))
    assert boxes[:, 0].tolist() == list(range(1, len(frame) + 1))
    margins = (boxes[:, [1, 3, 2, 4]] - frame.bounds.to_numpy()) * [-1, -1, 1, 1]
    assert margins.min() >= 0
    assert margins.max() <= 2
    window = shapely.box(-100.3, 9_800_200.4, 250.2, 9_800_700.6)
    found = pyogrio.read_dataframe(path, bbox=window.bounds, fid_as_index=True, columns=[])
    assert sorted(found.index - 1) == np.flatnonzero(frame.intersects(window)).tolist()


@pytest.mark.parametrize(
    ("shapes", "crs"),
    [*((shapes, "EPSG:32717") for shapes in SHAPES), ("lines", None), ("areas", "+proj=tmerc +lon_0=-80.1")],
)
def test_a_layer_filled_in_bulk_is_what_gdal_writes(tmp_path, monkeypatch, shapes, crs):
    frame, path = layer(shapes, crs=crs), tmp_path / "año 50%3F #1" / "bulk.gpkg"
    path.parent.mkdir()
    assert len(bulk.bulk_rows(write._storable(frame)).sample) < 10
    write_geopackage({NAME: frame}, path)
    assert contents(path) == by_gdal_alone(frame, tmp_path / "gdal.gpkg", monkeypatch)
    assert ask(path, "PRAGMA integrity_check") == [("ok",)]


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.assign(read=pd.Timestamp("2020-01-02 03:04:05", tz="America/Guayaquil")),
        lambda frame: frame.assign(kind=pd.Categorical(["a"] * len(frame))),
        lambda frame: frame.assign(FID=np.arange(len(frame)) + 7),
        lambda frame: frame.set_geometry(frame.force_3d(2)),
        lambda frame: frame.set_geometry(frame.geometry.mask(frame.index == 50)),
        lambda frame: frame.set_geometry(frame.geometry.mask(frame.index == 50, shapely.LineString())),
    ],
    ids=["times", "categories", "own key", "heights", "no geometry", "empty geometry"],
)
def test_an_unusual_layer_loses_nothing(tmp_path, monkeypatch, change):
    frame = change(layer())
    write_geopackage({NAME: frame}, tmp_path / "bulk.gpkg")
    assert contents(tmp_path / "bulk.gpkg") == by_gdal_alone(frame, tmp_path / "gdal.gpkg", monkeypatch)


@pytest.mark.parametrize("rows", [1, 51, 52, 51 * 51, 51 * 51 + 1])
def test_the_index_is_sound_at_each_depth(tmp_path, rows):
    frame = layer(rows=rows)
    write_geopackage({NAME: frame}, tmp_path / "bulk.gpkg")
    assert_index_finds_all(tmp_path / "bulk.gpkg", frame)


def test_the_index_follows_later_edits(tmp_path):
    frame, more, path = layer(rows=51 * 51)[["geometry"]], layer(rows=90)[["geometry"]], tmp_path / "bulk.gpkg"
    write_geopackage({NAME: frame}, path)
    pyogrio.write_dataframe(more, path, layer=NAME, append=True)
    assert pyogrio.read_info(path)["features"] == len(frame) + len(more)
    assert_index_finds_all(path, pd.concat([frame, more]))


def test_a_layer_that_cannot_be_filled_is_an_error_that_names_it(tmp_path, monkeypatch):
    def spoil(frame, name, path):
        path.write_bytes(b"no database" * 100)

    monkeypatch.setattr(write, "_write_with_gdal", spoil)
    with pytest.raises(OutputError, match=r"bulk\.gpkg: layer pipes cannot be written"):
        write_geopackage({"pipes": layer()}, tmp_path / "bulk.gpkg")


def test_writing_leaves_gdals_options_as_the_caller_had_them(tmp_path):
    write_geopackage({NAME: layer()}, tmp_path / "bulk.gpkg")
    assert pyogrio.get_gdal_config_option("OGR_SQLITE_SYNCHRONOUS") is None


def test_a_library_that_is_not_installed_is_recorded_without_a_version(town, monkeypatch):
    monkeypatch.setattr(layers, "_LIBRARIES", ("numpy", "not-installed"))
    run = town.pipes([[(0, 0), (200, 0)]]).reservoir().set(demand={"total_lps": 1}).run()
    ((libraries,),) = ask(run.folder / "results.gpkg", "SELECT libraries FROM run")
    assert json.loads(libraries) == {"numpy": np.__version__, "not-installed": None}
