import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import LayerSource, TableSource
from pipeshed.gis.layer import read_layer, read_table
from pipeshed.gis.sources import read_source

PLAIN = "id,population,rate\n007,1200,1.5\nCañar,35,0.25\n"
SEMICOLONS = "id;population;rate\r\n007;1.200;1,5\r\nCañar;35;0,25\r\n"
SAME_TABLE = {
    "plain": PLAIN.encode(),
    "mark": PLAIN.encode("utf-8-sig"),
    "utf-16 tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "windows": SEMICOLONS.encode("cp1252"),
    "dos": SEMICOLONS.encode("cp850"),
    "mac": PLAIN.replace("\n", "\r").encode("mac_roman"),
    "stated separator": f"sep=;\n{SEMICOLONS}".encode(),
    "titles": f"Censo, 2010;;\nFecha:;2010;\n;;\n{SEMICOLONS};;\n".encode(),
    "comments": f"# Source: INEC, Jipijapa, 2010\n#\n{PLAIN}# Checked, not, once\n".encode(),
    "total": f"{PLAIN}Total,1235,\n".encode(),
    "padding": b' ID , Population ,rate,\n\n007, "1,200", 1.5 %,\nCa\xc3\xb1ar ,35,0.25\n',
}


def table(path, **options):
    log = ProblemLog()
    frame = read_table("census", TableSource(path=path, **options), log)
    log.raise_errors()
    return frame[["id", "population", "rate"]].to_numpy().tolist()


def written(folder, content):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "t.csv"


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_way_of_saving_a_csv_gives_the_same_table(tmp_path, form):
    assert table(written(tmp_path, SAME_TABLE[form])) == [["007", 1200, 1.5], ["Cañar", 35, 0.25]]


def test_a_sheet_is_read_as_its_user_sees_it(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Censo"],
        [],
        [None, "id", "population", "rate", "day"],
        [None, 7, 1200, 0.015, datetime.date(2020, 2, 1)],
    ):
        book.active.append(row)
    book.active.append([None, "Cañar", 35, "0,25"])
    book.active["B4"].number_format, book.active["D4"].number_format = "000", "0.0%"
    book.create_sheet("Notas").append(["Levantado en marzo"])
    book.save(tmp_path / "t.xlsx")
    assert table(tmp_path / "t.xlsx") == [["007", 1200, 1.5], ["Cañar", 35, 0.25]]
    assert read_source(TableSource(path=tmp_path / "t.xlsx", layer="sheet"), "t")["day"][0] == "2020-02-01"


def test_one_column_of_decimal_commas_is_not_cut_in_two(tmp_path):
    assert [row[2] for row in table(written(tmp_path, "rate\n1,5\n2,25\n"))] == [1.5, 2.25]


def test_a_row_of_units_is_obeyed(tmp_path):
    source = TableSource(path=written(tmp_path, "id,elevation,demand\n-,(ft),m3/h\na,100,３６\n"))
    assert read_table("junctions", source, ProblemLog()).loc[0, ["elevation", "demand"]].tolist() == pytest.approx(
        [30.48, 10]
    )


def test_a_stray_byte_spoils_only_its_own_letter(tmp_path):
    content = "id,population\nCañar ,1\nBogotá ,2\nPeña ,3\n".encode() + b"x\xff,4\n"
    assert [row[0] for row in table(written(tmp_path, content))] == ["Cañar", "Bogotá", "Peña", "x�"]


def test_an_id_may_start_with_a_hash(tmp_path):
    assert [row[0] for row in table(written(tmp_path, "id,population\n#1,5\n# 2,6\n"))] == ["#1", "# 2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,population,rate\na,5,1.5\nb,6,2,5\n", "line 3 has 4 cells"),
        ('id,population\n"a,5\nb,6\nc,7\n', "quotation mark near line"),
        ("id;rate\na;1.234\n", "decimal or thousands"),
        ('id,population\na,"1,234"\n', "decimal or thousands"),
        ("1,2\n3,4\n", "no row of column names"),
        ("", "no rows"),
    ],
)
def test_an_ambiguous_table_stops_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table(written(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("id;Este;Norte\na;680000,5;9.800.000\n", {"crs": "EPSG:32717"}),
        ("id,E1,N1\na,680000.5,9800000\n", {"crs": "EPSG:32717", "fields": {"x": "E1", "y": "N1"}}),
        ("id,geometry\na,SRID=32717;POINT (680000.5 9800000)\n", {}),
        ("id;latitud;longitud\na;LAT;LON\n", {}),
    ],
)
def test_points_come_from_columns(tmp_path, content, options):
    from pyproj import Transformer

    lon, lat = Transformer.from_crs(32717, 4326, always_xy=True).transform(680000.5, 9800000)
    content = content.replace("LON", f"{lon}".replace(".", ",")).replace("LAT", f"1°{(-lat - 1) * 60}'S")
    layer = read_layer("hydrants", LayerSource(path=written(tmp_path, content), **options), None, ProblemLog())
    point = read_source(LayerSource(path=tmp_path / "t.csv", **options), "t").geometry[0]
    assert layer.frame["id"].tolist() == ["a"]
    assert np.allclose([point.x, point.y], [lon, lat] if "latitud" in content else [680000.5, 9800000], 0, 1e-7)


def test_a_table_without_coordinates_asks_for_them(tmp_path):
    with pytest.raises(InputError, match="x = "):
        read_layer("hydrants", LayerSource(path=written(tmp_path, "id,a,b\n1,2,3\n")), None, ProblemLog())


PIECES = st.sampled_from(
    [*',;\t"#\n\n 1.-ñ\0', "id", "population", "x", "y", "wkt", "POINT (1 2)", "1,5", "sep=", "1e999"]
)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.binary(max_size=40) | st.lists(PIECES, max_size=30).map("".join))
def test_any_bytes_give_a_table_or_a_clear_error(tmp_path_factory, content):
    path = written(tmp_path_factory.getbasetemp(), content)
    try:
        points, rows = read_source(LayerSource(path=path), "census"), table(path)
        outcome = points.columns.is_unique and all(np.isnan(people) or people >= 0 for _, people, _ in rows)
    except InputError as error:
        outcome = str(error).startswith("t.csv: ")
    assert outcome
