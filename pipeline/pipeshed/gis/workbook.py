"""The sheets of an Excel workbook, with each cell as its user sees it."""

import datetime
import re
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from pipeshed.base import limits
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.gis.archives import check_archive
from pipeshed.gis.tables import Row, as_frame, plain_number

_DAMAGE = (OSError, EOFError, LookupError, ValueError, TypeError, SyntaxError, zipfile.BadZipFile, zlib.error)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    check_archive(path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as file,
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            yield book
    except _DAMAGE as error:
        raise InputError(f"{path.name}: cannot be read as a workbook ({error}). Save it again as .xlsx.") from error


def sheet_names(path: Path) -> list[str]:
    """The sheets that hold something. Hidden ones count only if there is no other."""
    with _opened(path) as book:
        used = [sheet for sheet in book.worksheets if next(_rows(sheet, path.name), None)]
        return [sheet.title for sheet in [sheet for sheet in used if sheet.sheet_state == "visible"] or used]


def read_sheet(path: Path, name: str, expected: Collection[str], log: ProblemLog) -> pd.DataFrame:
    with _opened(path) as book:
        rows = list(_rows(book[name], path.name))
    width = max(len(cells) for _, cells in rows)
    return as_frame([(line, cells + [""] * (width - len(cells))) for line, cells in rows], expected, path.name, log)


def _rows(sheet: Any, file: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size
    for line, row in enumerate(sheet.iter_rows(), 1):
        limits.refuse_beyond(limits.MAX_FEATURES, line, "rows", file)
        cells = [_shown(cell) for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield line, cells


def _shown(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in style:
        return f"{plain_number(value * 100)}%"
    if re.fullmatch("00+", style) and isinstance(value, int):  # a code, shown with its leading zeros
        return str(value).zfill(len(style))
    return value
