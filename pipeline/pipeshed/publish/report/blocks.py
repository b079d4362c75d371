"""The parts that a report is made of, as plain text. The template escapes all of it."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pipeshed.base.text import Text
from pipeshed.network.findings import Step, Table
from pipeshed.publish.drawing.gallery import Picture
from pipeshed.publish.overview import flat_figures
from pipeshed.publish.quantities import holds_numbers, is_number, is_quantity, split_unit
from pipeshed.publish.wording import NOTHING, Wording

MOST_ROWS = 200
_ROWS_OF_A_LONG_TABLE = 25
_MOST_LISTED = 30
_MOST_UNFOLDED = 40
_MOST_COLUMNS = 10
_MOST_TURNED = 5

Block = dict[str, Any]
"""`kind` names the template's macro, and the rest are its values."""


@dataclass
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)


def data_address(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def pictures(shown: Sequence[Picture]) -> list[Block]:
    return [
        {"kind": "picture", "title": each.title, "source": data_address(each.media_type, each.data)} for each in shown
    ]


def sentences(kind: str, texts: Sequence[str], wording: Wording, title: str = "") -> list[Block]:
    """`kind` is `lead` for the sentence that matters most, `notes` for a list, or `aside` for small print."""
    return (
        [{"kind": kind, "title": wording.say(title), "texts": [wording.sentence(text) for text in texts]}]
        if texts
        else []
    )


def grid(
    table: Table, wording: Wording, layer: str = "", own: Sequence[str] = (), most: int = MOST_ROWS
) -> list[Block]:
    """A table. A long one is cut short, and says which `layer` has the rest."""
    frame = pd.DataFrame(table.frame).drop(columns=["geometry", *own], errors="ignore")
    if frame.empty:
        return []
    shown, note = frame if len(frame) <= most else frame.head(_ROWS_OF_A_LONG_TABLE), ""
    if len(shown) < len(frame):
        note = Text(
            "The first {shown:,} of {count:,} rows. All are in {place}.",
            shown=len(shown),
            count=len(frame),
            place=f"results.gpkg ({layer})" if layer else "tables.xlsx",
        )
    shown = shown[[name for name in shown if any(cell not in ("", NOTHING) for cell in wording.column(shown[name]))]]
    columns = [wording.column(shown[name]) for name in shown]
    if len(shown) > _MOST_UNFOLDED:
        note = Text("The table has {count:,} rows.", count=len(shown))
    return [
        _grid(
            wording.say(table.title),
            [(wording.label(name), wording.unit(name).symbol) for name in shown],
            columns,
            [holds_numbers(shown[name]) for name in shown],
            wording.say(note),
        )
    ]


def _grid(
    title: str,
    headings: Sequence[tuple[str, str]],
    columns: Sequence[Sequence[str]],
    numeric: Sequence[bool],
    note: str = "",
) -> Block:
    if (
        len(columns) > _MOST_COLUMNS and len(columns[0]) <= _MOST_TURNED
    ):  # too wide for the page, and short: on its side
        names = [f"{label} ({unit})" if unit else label for label, unit in headings]
        across = [list(row[1:]) for row in zip(*columns, strict=True)]
        tops = [(names[0], ""), *((cell, "") for cell in columns[0])]
        return _grid(title, tops, [names[1:], *across], [False] + [True] * len(across), note)
    rows = list(zip(*columns, strict=True))
    styles = [
        "number" if is_numeric else "prose" if max(map(len, column), default=0) > 40 else "word"
        for is_numeric, column in zip(numeric, columns, strict=True)
    ]
    return {
        "kind": "grid",
        "title": title,
        "headings": headings,
        "rows": rows,
        "styles": styles,
        "note": note,
        "folded": len(rows) > _MOST_UNFOLDED,
    }


def figures(summary: Mapping[str, Any], wording: Wording, title: str = "") -> list[Block]:
    """A summary: its plain values as a list, and then each nested part as a table or a list of its own."""
    plain, nested = [], []
    for key, value in summary.items():
        heading = " · ".join(filter(None, [title, wording.group(key)]))
        if (frame := _as_frame(value)) is not None:
            nested += grid(Table(heading, frame), wording)
        elif isinstance(value, Mapping) and not (split_unit(str(key))[1].suffix and is_quantity(value)):
            nested += figures(value, wording, heading)
        elif isinstance(value, list | tuple) and not any(isinstance(part, Mapping) for part in value):
            more = Text(" and {count:,} more", count=len(value) - _MOST_LISTED) if len(value) > _MOST_LISTED else ""
            plain.append((wording.label(key), wording.amount(value[:_MOST_LISTED], str(key)) + wording.say(more)))
        else:
            for labels, name, part in flat_figures({key: value}, wording):
                plain.append(
                    (" · ".join(labels), wording.amount(part, name) if is_number(part) else wording.value(part, name))
                )
    return [{"kind": "facts", "title": title, "pairs": plain[:MOST_ROWS]}] * bool(plain) + nested


def _as_frame(value: Any) -> pd.DataFrame | None:
    """Records that all have the same plain keys, in a list or by name."""
    records = list(value.values()) if isinstance(value, Mapping) else value
    if not isinstance(records, list | tuple) or not records or not all(isinstance(each, Mapping) for each in records):
        return None
    if any(
        each.keys() != records[0].keys() or any(isinstance(part, Mapping) for part in each.values()) for each in records
    ):
        return None
    frame = pd.DataFrame(list(records), dtype=object)
    frame = frame.assign(**{name: pd.to_numeric(frame[name]) for name in frame if is_quantity(frame[name].tolist())})
    if isinstance(value, Mapping):
        frame.insert(0, "", pd.Series(list(value), dtype=object))
    return frame


def calculation(steps: Sequence[Step], wording: Wording) -> list[Block]:
    rows = [
        (
            wording.say(step.title),
            wording.say(step.formula),
            wording.inputs(step),
            f"{wording.figure(step.result)} {wording.say(step.unit)}",
        )
        for step in steps
    ]
    headings = [wording.say(word) for word in (Text("Step"), Text("Formula"), Text("Result"))]
    return [
        {"kind": "steps", "title": wording.say(Text("Calculation record")), "headings": headings, "rows": rows}
    ] * bool(rows)
