import openpyxl
import pytest

from pipeshed.publish.workbook import sheet_names


@pytest.fixture(scope="module")
def book(published):
    return openpyxl.load_workbook(published.folder / "tables.xlsx")


def columns(sheet):
    return {column[0].value: [cell.value for cell in column[1:]] for column in sheet.columns}


def test_numbers_are_numbers_under_headings_with_units(book):
    nodes = columns(book["nodes_static"])
    assert dict(zip(nodes["Id"], nodes["Pressure (m)"], strict=True)) == pytest.approx(
        {"R": 0, "=2+2": 35, "<b>ok": 20, "$y_$": 8}, abs=1e-3
    )
    assert "Low pressure" in nodes["Check"]


def test_every_heading_row_is_frozen(book):
    assert {sheet.freeze_panes for sheet in book} == {"A2"}


def test_no_cell_is_a_formula_and_users_text_is_kept(book):
    assert not [cell for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"]
    pipes = columns(book["pipes_static"])
    assert pipes["Id"] == ["=1+1", "</script>", "$x$"]
    assert pipes["note"][0].strip() == "<r>ok</r>"
    assert pipes["depth_m"] == [1.5] * 3


def test_sheet_names_are_made_fit_for_excel():
    assert sheet_names(["a/b", "A:B", "x" * 40, "x" * 41, "History"]) == [
        "a_b",
        "A_B~2",
        "x" * 31,
        "x" * 26 + "~2",
        "History~2",
    ]
