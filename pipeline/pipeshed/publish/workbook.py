"""`tables.xlsx`: every table with real numbers, units in the headings, and text that is never a formula."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from pipeshed.base.text import Text
from pipeshed.network.findings import Findings, Table
from pipeshed.network.outcome import Outcome
from pipeshed.publish import overview
from pipeshed.publish.assumptions import settings_table
from pipeshed.publish.layers import Output, group_title, layer_title, layer_wording
from pipeshed.publish.quantities import holds_numbers, is_number
from pipeshed.publish.scales import PLAIN
from pipeshed.publish.wording import Wording

MOST_CELLS = 1_000_000
"""In all the layers together. The largest are left to the GeoPackage."""
_MOST_CHARACTERS = 32_767
_HEADING = {"bold": True, "font_color": "white", "bg_color": PLAIN["accent"], "text_wrap": True, "valign": "vcenter"}


@dataclass(frozen=True)
class _Sheet:
    name: str
    title: str
    frame: pd.DataFrame
    wording: Wording
    own: Sequence[str] = ()
    layer: str = ""


def write_workbook(
    outcome: Outcome,
    layers: Mapping[str, Output],
    summary: Mapping[str, Any],
    findings: Mapping[str, Findings],
    path: Path,
) -> None:
    wording = Wording.of(outcome.model.project)
    stored = [_layer_sheet(name, layer, outcome) for name, layer in layers.items() if name != "run"]
    sheets = [*_front_sheets(outcome, summary, findings, wording), *stored]
    sheets.append(_table_sheet(settings_table(outcome.model.project), wording))
    left_out = _too_large(stored)
    names = sheet_names([wording.say(Text("Contents")), *(sheet.name for sheet in sheets)])
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": str(path.parent)}) as book:
            _write_contents(book, names, sheets, left_out, wording)
            for name, sheet in zip(names[1:], sheets, strict=True):
                if sheet.layer not in left_out:
                    _write_sheet(book, name, sheet)
    except FileCreateError as error:
        raise error.args[0] from None


def _too_large(sheets: Sequence[_Sheet]) -> set[str]:
    """The smallest go in first, but for the service areas, whose figures the nodes repeat."""
    room, left_out = MOST_CELLS, set()
    for sheet in sorted(sheets, key=lambda sheet: (sheet.layer == "service_areas", sheet.frame.size)):
        if sheet.frame.size > room:
            left_out.add(sheet.layer)
        else:
            room -= sheet.frame.size
    return left_out


def _layer_sheet(name: str, layer: Output, outcome: Outcome) -> _Sheet:
    wording = layer_wording(layer, outcome)
    title = ": ".join(filter(None, [group_title(layer.group, outcome, wording), layer_title(layer, wording)]))
    frame = pd.DataFrame(layer.frame).drop(columns="geometry", errors="ignore")
    return _Sheet(name, title, frame, wording, layer.own, name)


def _table_sheet(table: Table, wording: Wording, name: str = "") -> _Sheet:
    return _Sheet(name or wording.say(table.title), wording.say(table.title), table.frame, wording)


def _front_sheets(
    outcome: Outcome, summary: Mapping[str, Any], findings: Mapping[str, Findings], wording: Wording
) -> list[_Sheet]:
    """Those that are not in the GeoPackage."""
    sheets = [_figures_sheet(outcome, summary, wording)]
    if outcome.results:
        sheets.append(_table_sheet(overview.scenario_table(summary), wording))
        sheets += [_table_sheet(table, wording) for table in overview.inventory_tables(outcome.model)]
    for owner, each in findings.items():
        own = wording.knowing(each.labels)
        if owner not in outcome.all_findings:
            sheets += [_table_sheet(table, own, f"{owner}_{name}") for name, table in each.tables.items()]
        if each.steps:
            rows = [
                (own.say(step.title), own.say(step.formula), own.inputs(step), step.result, own.say(step.unit))
                for step in each.steps
            ]
            headings = [
                own.say(word) for word in (Text("Step"), Text("Formula"), Text("Inputs"), Text("Result"), Text("Unit"))
            ]
            title = f"{own.say(each.title)}: {own.say(Text('Calculation record'))}"
            sheets.append(_Sheet(f"{owner}_steps", title, pd.DataFrame(rows, columns=headings), own, headings))
    return sheets


def _figures_sheet(outcome: Outcome, summary: Mapping[str, Any], wording: Wording) -> _Sheet:
    parts: list[tuple[str, Any, Wording]] = []
    if outcome.results:
        parts.append((wording.say(Text("Network")), summary["network"], wording))
        parts.append((wording.say(Text("Population")), summary["population"], wording))
        parts.append((wording.say(Text("Demand")), {"flow_lps": summary["demand_lps"]}, wording))
    for name, figures in summary["scenarios"].items():
        period = outcome.all_findings.get(name)
        parts.append((wording.scenario(name), figures, wording.knowing(period.labels if period else {})))
    parts += [
        (wording.say(each.title), each.summary, wording.knowing(each.labels)) for each in outcome.findings.values()
    ]
    rows = [
        (part, " · ".join(labels), _cell(value, name, own), own.unit(name).symbol)
        for part, figures, own in parts
        for labels, name, value in overview.flat_figures(figures, own)
    ]
    headings = [wording.say(word) for word in (Text("Part"), Text("Figure"), Text("Value"), Text("Unit"))]
    title = wording.say(Text("Summary"))
    return _Sheet(title, title, pd.DataFrame(rows, columns=headings, dtype=object), wording, headings)


def sheet_names(wanted: Iterable[str]) -> list[str]:
    """Excel allows 31 characters, bars some, and does not tell capitals apart."""
    names: dict[str, str] = {}
    for each in wanted:
        name = stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", each)[:31]
        number = 1
        while name.casefold() in (*names, "history", ""):
            number += 1
            name = f"{stem[:26]}~{number}"
        names[name.casefold()] = name
    return list(names.values())


def _write_contents(book: Any, names: list[str], sheets: list[_Sheet], left_out: set[str], wording: Wording) -> None:
    page = book.add_worksheet(names[0])
    for column, width in enumerate((34, 64, 11, 60)):
        page.set_column(column, column, width)
    page.freeze_panes(1, 0)
    heading, count = book.add_format(_HEADING), book.add_format({"num_format": "#,##0"})
    for column, word in enumerate((Text("Sheet"), Text("Holds"), Text("Rows"), Text("Note"))):
        page.write_string(0, column, wording.say(word), heading)
    for row, (name, sheet) in enumerate(zip(names[1:], sheets, strict=True), 1):
        if sheet.layer in left_out:
            note = Text("Too large for this workbook. It is the layer {layer} of results.gpkg.", layer=sheet.layer)
            page.write_string(row, 3, wording.say(note))
        else:
            page.write_url(row, 0, f"internal:'{name}'!A1", string=name)
        page.write_string(row, 1, _plain(sheet.title))
        page.write_number(row, 2, len(sheet.frame), count)


def _plain(text: str) -> str:
    """XlsxWriter takes a string of the form `<r>...</r>` for markup, unless something follows it."""
    return text[:_MOST_CHARACTERS] + " " * (text.startswith("<r>") and text.endswith("</r>"))


def _cell(value: Any, name: str, wording: Wording) -> float | str | None:
    if isinstance(value, list | tuple | np.ndarray):
        return wording.value(value, name) if len(value) else None
    if pd.isna(value):
        return None
    if is_number(value):
        return float(value) * wording.unit(name).factor if math.isfinite(value) else None
    return _plain(wording.code(value, name))


def _cells(column: pd.Series, name: str, wording: Wording) -> list[Any]:
    """The user's own columns go by `name` alone, which has no unit and is never looked up."""
    if holds_numbers(column):
        values = column.to_numpy(float, na_value=np.nan) * wording.unit(name).factor
        return np.where(np.isfinite(values), values, np.array(None)).tolist()
    if column.dtype == "object":
        return [_cell(value, name, wording) for value in column]
    codes, values = pd.factorize(column)
    return np.array([*(_cell(value, name, wording) for value in values.tolist()), None], object)[codes].tolist()


def _write_sheet(book: Any, title: str, sheet: _Sheet) -> None:
    page, frame, wording = book.add_worksheet(title), sheet.frame, sheet.wording
    heading = book.add_format(_HEADING)
    page.set_row(0, 32)
    columns = []
    for index, name in enumerate(frame.columns):
        own, style = name in sheet.own, None
        columns.append(_cells(frame[name], "name" if own else str(name), wording))
        text = str(name) if own else wording.heading(name)
        if holds_numbers(frame[name]) and not own and not str(name).endswith("year"):
            style = book.add_format({"num_format": ("#,##0." + "0" * wording.decimals(frame[name])).rstrip(".")})
        widest = max((len(cell) for cell in columns[-1][:500] if isinstance(cell, str)), default=9)
        page.set_column(index, index, min(max(widest + 2, len(text) * 0.6 + 4, 11), 80), style)
        page.write_string(0, index, _plain(text), heading)
    for row, cells in enumerate(zip(*columns, strict=True), 1):
        for index, cell in enumerate(cells):
            if cell is not None:
                (page.write_string if isinstance(cell, str) else page.write_number)(row, index, cell)
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(frame), max(len(columns) - 1, 0))
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(0)
