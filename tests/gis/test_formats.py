"""One small network, in every format."""

import hashlib
import sqlite3
import tempfile
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely

from pipeshed.base import limits
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import LayerSource, Pipes
from pipeshed.gis.inventory import find_data, list_contents
from pipeshed.gis.layer import read_layer
from pipeshed.gis.sources import read_source
from support import UTM, X0, Y0, Town, shape

LINES = [[(0, 0), (300, 0)], [(300, 0), (300, 400)], [(0, 0), (0, 50)]]
MAINS = gpd.GeoDataFrame(
    {"name": ["Cañar", "B", "C"], "diameter": [110.0, 63.5, 50.0], "town": ["Bogotá", "Bogotá", "Cali"]},
    geometry=[shape(line) for line in LINES],
    crs=UTM,
)


def pipes(path, **options):
    log = ProblemLog()
    layer = read_layer("pipes", Pipes(path=path, **options), None, log)
    log.raise_errors()
    return layer


def zipped(path, files, prefix=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, prefix + file.name)
    return path


def write(folder, name):
    path = folder / name
    if name.endswith((".zip", ".kmz")):
        inner = write(folder, {"shp.zip": "m.shp", "gdb.zip": "m.gdb", "m.kmz": "doc.kml"}[name])
        return zipped(
            path,
            list(inner.iterdir() if inner.is_dir() else folder.iterdir()),
            {"shp.zip": "Año/", "gdb.zip": "m.gdb/"}.get(name, ""),
        )
    if name == "M.SHP":
        for part in list(write(folder, "m.shp").parent.iterdir()):
            part.rename(folder / part.name.upper())
    elif name == "m.csv":
        MAINS.to_wkt().to_csv(path, sep=";", decimal=",", index=False)
        path.with_suffix(".prj").write_text(MAINS.crs.to_wkt())
    elif name == "latin.geojson":
        path.write_bytes(MAINS.to_json(ensure_ascii=False, drop_id=True).encode("cp1252"))
    else:
        MAINS.to_file(path, driver={".gdb": "OpenFileGDB", ".kml": "LIBKML"}.get(path.suffix))
    if name == "wal.gpkg":
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA journal_mode = WAL")
    return path


def fingerprint(folder):
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and hashlib.sha256(path.read_bytes()).digest())
        for path in [folder, *folder.rglob("*")]
    }


@pytest.mark.parametrize(
    "name",
    [
        "m.shp",
        "M.SHP",
        "shp.zip",
        "m.gpkg",
        "wal.gpkg",
        "m.geojson",
        "latin.geojson",
        "m.gdb",
        "gdb.zip",
        "m.kml",
        "m.kmz",
        "m.csv",
        "m.gml",
    ],
)
def test_every_format_gives_the_same_pipes_and_is_left_untouched(tmp_path, monkeypatch, name):
    (folder := tmp_path / "Bogotá 供水 数据 #1; 50%!").mkdir()
    (scratch := tmp_path / "临时 ñ").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    (plain := tmp_path / "plain").mkdir()
    write(plain, name)
    plain.replace(folder)
    before = fingerprint(folder)
    frame = pipes(folder / name, where="\"TOWN\" = 'Bogotá' AND diameter > 60").frame
    assert frame[["id", "diameter"]].to_numpy().tolist() == [["Cañar", 110], ["B", 63.5]]
    assert shapely.length(frame["geometry"]).tolist() == pytest.approx([300, 400], rel=0.002)
    assert [content.kind for content in list_contents(folder / name)] == ["line"]
    assert fingerprint(folder) == before
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("cpg", ["right", None, "UTF-8", "1252", "936", "nonsense"])
@pytest.mark.parametrize(
    ("encoding", "text"), [("cp1252", "Conceição Ñuñoa"), ("gbk", "球墨铸铁管"), ("utf-8", "Bogotá 供水")]
)
def test_dbf_text_is_read_whatever_the_cpg_says(tmp_path, encoding, text, cpg):
    MAINS.assign(town=text, name="a").rename(columns={"name": text[:2] + text[-2]}).to_file(
        tmp_path / "m.shp", encoding=encoding
    )
    if cpg != "right":
        (tmp_path / "m.cpg").write_text(cpg) if cpg else (tmp_path / "m.cpg").unlink()
    frame = read_source(LayerSource(path=tmp_path / "m.shp"), "pipes")
    assert frame["town"].tolist() == [text] * 3
    assert frame.columns[0] == text[:2] + text[-2]


@pytest.mark.parametrize(
    ("suffix", "keep", "message"),
    [
        (".dbf", None, "without m.dbf"),
        (".shx", None, "without m.shx"),
        (".prj", None, "Set crs"),
        (".dbf", -40, "m.dbf: is cut short"),
        (".shp", -40, "cut short"),
        (".shx", -8, "cannot be paired"),
    ],
)
def test_a_missing_or_cut_part_of_a_shapefile_is_named(tmp_path, suffix, keep, message):
    part = write(tmp_path, "m.shp").with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:keep]) if keep else part.unlink()
    with pytest.raises(InputError, match=message):
        pipes(tmp_path / "m.shp")


@pytest.mark.parametrize(
    "suffix", [".shp", ".gpkg", ".geojson", ".zip", ".kmz", ".kml", ".dxf", ".xlsx", ".xls", ".csv", ".gdb", ".pdf"]
)
@pytest.mark.parametrize("content", [b"", b"PK\3\4" + bytes(range(256))])
def test_a_damaged_file_is_named(tmp_path, suffix, content):
    (tmp_path / f"m{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=f"^m{suffix}: "):
        pipes(tmp_path / f"m{suffix}")


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ('"twon" = 1', "did you mean 'town'"),
        ("town = Cali", "single quotes"),
        ("1); DROP TABLE features; --", "where cannot be used"),
        ("diameter > 500", "has no features"),
    ],
)
def test_a_faulty_where_stops(tmp_path, where, message):
    with pytest.raises(InputError, match=message):
        pipes(write(tmp_path, "m.gpkg"), where=where)


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("MAX_FEATURES", "m.shp"),
        ("MAX_FEATURES", "m.csv"),
        ("MAX_VERTICES", "m.gpkg"),
        ("MAX_UNZIPPED_BYTES", "shp.zip"),
        ("MAX_UNZIPPED_BYTES", "m.kmz"),
        ("MAX_TEXT_BYTES", "m.csv"),
    ],
)
def test_a_file_beyond_a_limit_is_refused(tmp_path, monkeypatch, limit, name):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="more than the limit"):
        pipes(write(tmp_path, name))


def test_curves_and_measures_become_plain_lines(tmp_path):
    def wkb(kind, *points):
        return b"\1" + np.array([kind, len(points)], "<u4").tobytes() + np.array(points, "<f8").tobytes()

    arc = wkb(8, (X0, Y0), (X0 + 100, Y0 + 100), (X0 + 200, Y0))
    measured = wkb(3002, (X0, Y0, 5, 0), (X0, Y0 - 70, 6, 70))
    table = pa.table({"diameter": [100, 100], "geometry": [arc, measured]})
    pyogrio.write_arrow(table, tmp_path / "m.gpkg", geometry_name="geometry", geometry_type="Unknown", crs=UTM)
    assert shapely.length(pipes(tmp_path / "m.gpkg").frame["geometry"]).tolist() == pytest.approx(
        [100 * np.pi, 70], rel=0.001
    )


def test_lines_are_found_in_nested_collections(tmp_path):
    inner = shapely.GeometryCollection([shapely.multilinestrings(MAINS.geometry.to_numpy())])
    MAINS[:1].set_geometry([shapely.GeometryCollection([shape((0, 0)), inner])], crs=UTM).to_file(tmp_path / "m.gpkg")
    assert shapely.length(pipes(tmp_path / "m.gpkg").frame["geometry"]).tolist() == [750]


def test_a_named_key_of_a_geopackage_is_a_column(tmp_path):
    MAINS.assign(pipe_id=[7, 8, 12]).to_file(tmp_path / "m.gpkg", FID="pipe_id")
    assert pipes(tmp_path / "m.gpkg").frame["id"].tolist() == ["7", "8", "12"]


def dxf(path, *entities, encoding="cp1252"):
    """Each entity is its type, its layer, and pairs of group code and value."""
    header = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n0\nSECTION\n2\nTABLES\n0\nENDSEC\n"
    valve = (
        "0\nSECTION\n2\nBLOCKS\n0\nBLOCK\n2\nVALVE\n0\nLINE\n8\n0\n10\n-1\n20\n0\n11\n1\n21\n0\n0\nENDBLK\n0\nENDSEC\n"
    )
    body = "".join(
        f"0\n{kind}\n8\n{layer}\n" + "".join(f"{code}\n{value}\n" for code, value in pairs)
        for kind, layer, *pairs in entities
    )
    path.write_bytes(f"{header}{valve}0\nSECTION\n2\nENTITIES\n{body}0\nENDSEC\n0\nEOF\n".encode(encoding))
    return path


def line(layer, y, *more):
    return ("LINE", layer, (10, X0), (20, Y0 + y), (11, X0 + 100), (21, Y0 + y), *more)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_a_drawing_gives_diameters_by_layer_and_symbols_as_points(tmp_path, encoding):
    at = (10, X0 + 50), (20, Y0)
    path = dxf(
        tmp_path / "red.dxf",
        line("AGUA_PVC_Ø110", 0),
        line("AGUA-HF-6IN", 10),
        line("AGUA_PVC_Ø110", 20, (67, 1)),
        line("CALLES", 30),
        ("TEXT", "AGUA_VALVULAS", (100, "AcDbText"), *at, (40, 2), (1, "V-1")),
        ("INSERT", "AGUA_VALVULAS", (66, 1), (2, "VALVE"), *at),
        ("ATTRIB", "0", *at, (40, 1), (1, "Cerrada"), (2, "ESTADO")),
        ("SEQEND", "0"),
        ("CIRCLE", "AGUA_VALVULAS", (100, "AcDbCircle"), (10, X0 + 70), (20, Y0), (40, 1)),
        encoding=encoding,
    )
    mains = pipes(path, crs=UTM, layer="agua*")
    assert mains.frame["diameter"].tolist() == pytest.approx([110, 152.4])
    assert mains.frame["material"].tolist() == ["AGUA_PVC_Ø110", "AGUA-HF-6IN"]
    valves = read_layer(
        "valves", LayerSource(path=path, crs=UTM, layer="AGUA_VALVULAS"), mains.site, ProblemLog()
    ).frame
    assert (shapely.get_x(valves["geometry"].to_numpy()) - X0).tolist() == pytest.approx([50, 70], abs=0.01)
    assert valves["status"].tolist() == ["closed", ""]
    with pytest.raises(InputError, match="no usable diameter"):
        pipes(path, crs=UTM)
    assert pipes(path, crs=UTM, codes={"diameter": {"CALLES": 50}}).frame["diameter"].iloc[-1] == 50


def test_kml_folders_and_balloon_tables_are_columns(tmp_path):
    def folder(name, balloon=""):
        drawn = "<LineString><coordinates>-80,-1 -80.001,-1</coordinates></LineString>"
        about = f"<name>{name[:3]}</name><description><![CDATA[{balloon}]]></description>"
        point = "<Placemark><Point><coordinates>-80,-1</coordinates></Point></Placemark>"
        return f'<Folder><name>{name}</name><Placemark id="ID_0">{about}{drawn}</Placemark>{point}</Folder>'

    balloon = '<tr bgcolor="#D4E4F3">\n<td>AÑO</td>\n<td>1987</td></tr><tr><td>X</td><td>&lt;Null&gt;</td></tr>'
    document = f"<Document>{folder('PVC 63', balloon)}{folder('HDPE 2 pulg')}</Document>"
    (tmp_path / "m.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2">{document}</kml>', "utf-8")
    frame = pipes(tmp_path / "m.kml").frame
    assert frame[["id", "diameter", "year"]].fillna(0).to_numpy().tolist() == [["PVC", 63, 1987], ["HDP", 50.8, 0]]


def test_the_inventory_lists_each_layer_with_its_kind(tmp_path):
    Town(tmp_path).reservoir().dem([[1]])
    MAINS.to_file(tmp_path / "reservoirs.gpkg", layer="mains")
    (tmp_path / "people.csv").write_text("id,population\n1,5\n")
    found = [(each.path.name, each.layer, each.kind) for path in find_data(tmp_path) for each in list_contents(path)]
    assert found == [
        ("dem.tif", None, "raster"),
        ("people.csv", None, "table"),
        ("reservoirs.gpkg", "reservoirs", "point"),
        ("reservoirs.gpkg", "mains", "line"),
    ]


@pytest.mark.parametrize(
    ("states", "expected"), [([1, 2, 1], ["open", "closed", "open"]), ([1, 2, 7], ["open", "closed", ""])]
)
def test_a_coded_domain_gives_its_descriptions(tmp_path, states, expected):
    MAINS.assign(status=np.array(states, "int32"), diameter=np.array([1, 2, 90], "int32")).to_file(tmp_path / "m.gpkg")
    with closing(sqlite3.connect(tmp_path / "m.gpkg")) as database:
        database.executescript("""
            CREATE TABLE gpkg_data_columns (
                table_name, column_name, name, title, description, mime_type, constraint_name);
            CREATE TABLE gpkg_data_column_constraints (
                constraint_name, constraint_type, value, min, min_is_inclusive, max, max_is_inclusive, description);
            INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)
                VALUES ('m', 'status', 's'), ('m', 'diameter', 'd');
            INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value, description)
                VALUES ('s', 'enum', '1', 'Open'), ('s', 'enum', '2', 'Closed'),
                    ('d', 'enum', '1', '50 mm'), ('d', 'enum', '2', '4"');
        """)
    frame = pipes(tmp_path / "m.gpkg").frame
    assert frame["status"].tolist() == expected
    assert frame["diameter"].tolist() == [50, 101.6, 90]
