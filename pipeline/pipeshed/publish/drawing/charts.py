"""Charts and profiles."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pipeshed.network.findings import Chart, Series
from pipeshed.publish.drawing.legend import Key, draw_symbol
from pipeshed.publish.drawing.lettering import Letterer
from pipeshed.publish.drawing.page import Box, Page, shorten, text_width, wrap
from pipeshed.publish.scales import CATEGORIES, PLAIN
from pipeshed.publish.wording import Wording

_SIZE_MM = (230.0, 112.0)
_MOST_MARK_LABELS = 60
_MOST_NAMES = 40
_SHAPES = {"line": "line", "dashed": "dashed", "points": "o", "bars": "area", "ground": "area"}
_EARTH = "#eadfcd"


def chart_page(chart: Chart, wording: Wording, credit: str) -> Page:
    page = Page(*_SIZE_MM)
    box = page.box.inset(4)
    credit = shorten(credit, 55, 7)
    title = shorten(wording.say(chart.title), box.width - text_width(credit, 7) - 4, 10.5, True)
    page.text(box.left, box.top - 3.5, title, 10.5, bold=True)
    page.text(box.right, box.top - 3.5, credit, 7, align=1, colour=PLAIN["muted"])
    draw_chart(page, box._replace(top=box.top - 7), chart, wording)
    return page


def draw_chart(page: Page, box: Box, chart: Chart, wording: Wording) -> None:
    """The chart, its legend above it and its axis labels, all inside `box`."""
    cycled = cycle(CATEGORIES)
    colours = [_EARTH if each.style == "ground" else each.colour or next(cycled) for each in chart.series]
    keys = [
        Key(wording.code(each.label), _SHAPES[each.style], colour, 0.7)
        for each, colour in zip(chart.series, colours, strict=True)
    ]
    top = _draw_keys(page, box, keys) if len(keys) > 1 else box.top
    names = list(dict.fromkeys(x for each in chart.series if _is_named(each) for x in np.asarray(each.x, object)))
    shown, slanted = _name_ticks([wording.code(name, chart.x) for name in names], box.width - 24)
    below = max(text_width(name, 8) for name in shown) * 0.7 if slanted else 3.5 * any("\n" in name for name in shown)
    plot = Box(box.left + 20, box.bottom + 11 + below, box.right - 4, top - 1)
    axes = page.axes(plot)
    factors = np.array([1 if names else wording.unit(chart.x).factor, wording.unit(chart.y).factor])
    drawn = [_points(each, names) * factors for each in chart.series]
    _plot(axes, chart, drawn, colours)
    marks = np.array([(mark.x, mark.y) for mark in chart.marks], float).reshape(-1, 2) * factors
    axes.plot(*marks.T, "o", ms=4.2, mfc="white", mec=PLAIN["ink"], mew=0.9, zorder=5, clip_on=False)
    _dress(axes, chart, wording, drawn)
    if names:
        step = len(names) // _MOST_NAMES + 1
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axes.set_xticks(range(0, len(names), step), shown[::step], **slant)
        if len(drawn) == 1 and len(names) <= 12 and axes.containers:
            axes.bar_label(axes.containers[0], wording.column(pd.Series(chart.series[0].y, name=chart.y)), padding=2)  # type: ignore[arg-type]
    _label_marks(page, axes, plot, chart, wording, drawn, marks)


def _name_ticks(names: list[str], width: float) -> tuple[list[str], bool]:
    """On two lines where they fit side by side, or else to be slanted."""
    upright = ["\n".join(wrap(name, 0.9 * width / len(names), 8, most=2)) for name in names]
    slanted = any("…" in name for name in upright)
    return [shorten(name, 48, 8) for name in names] if slanted else upright, slanted


def _is_named(series: Series) -> bool:
    return any(isinstance(x, str) for x in np.asarray(series.x, object)[:1])


def _points(series: Series, names: list[str]) -> np.ndarray:
    x = [names.index(name) for name in np.asarray(series.x, object)] if _is_named(series) else series.x
    return np.column_stack([np.asarray(x, float), np.asarray(series.y, float)])


def _plot(axes: Axes, chart: Chart, drawn: list[np.ndarray], colours: list[str]) -> None:
    bars = [index for index, each in enumerate(chart.series) if each.style == "bars"]
    places = np.unique(np.concatenate([np.empty(0), *(drawn[index][:, 0] for index in bars)]))
    width = 0.8 * (np.diff(places).min() if len(places) > 1 else 1) / max(len(bars), 1)
    for index, (series, (x, y), colour) in enumerate(
        zip(chart.series, (each.T for each in drawn), colours, strict=True)
    ):
        if series.style == "bars":
            axes.bar(x + width * (bars.index(index) - (len(bars) - 1) / 2), y, width, color=colour, zorder=2)
        elif series.style == "points":
            axes.plot(
                x,
                y,
                "o",
                ms=4.5 if len(x) < 300 else 1.8,
                color=colour,
                mec="white",
                mew=0.4 * (len(x) < 300),
                zorder=4,
            )
        elif series.style == "ground":
            axes.plot(x, y, color=PLAIN["ground"], lw=0.9, zorder=2)
        else:
            dashed = series.style == "dashed"
            axes.plot(x, y, color=colour, lw=1.1 if dashed else 1.5, ls=(0, (4, 2.5)) if dashed else "-", zorder=3)


def _dress(axes: Axes, chart: Chart, wording: Wording, drawn: list[np.ndarray]) -> None:
    is_profile = chart.x == "station_m"
    axes.margins(x=0.005 if is_profile else 0.03, y=0.12 if chart.marks else 0.06)
    axes.set_ylim(axes.get_ylim())
    for series, points in zip(chart.series, drawn, strict=True):
        if series.style == "ground":
            axes.fill_between(points[:, 0], points[:, 1], axes.get_ylim()[0], color=_EARTH, lw=0, zorder=0.4)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    bars = any(series.style == "bars" for series in chart.series)
    axes.grid(axis="y" if bars else "both", color=PLAIN["rule"], lw=0.4, alpha=0.7)
    axes.set(xlabel=wording.heading(chart.x), ylabel=wording.heading(chart.y))
    for index, (axis, name) in enumerate(((axes.xaxis, chart.x), (axes.yaxis, chart.y))):
        whole = all((each[:, index] % 1 == 0).all() for each in drawn)
        steps = [1, 2, 3, 6, 10] if name.endswith(("_h", "hour")) else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator(14 if index == 0 else 8, steps=steps, integer=whole))
        axis.set_major_formatter(FuncFormatter(lambda value, _, name=name: _tick(value, name, wording)))


def _tick(value: float, name: str, wording: Wording) -> str:
    if name == "station_m":
        return wording.station(value)
    return f"{value:.0f}" if name == "year" else wording.digits(value)


def _draw_keys(page: Page, box: Box, keys: list[Key]) -> float:
    x, y = box.left + 20, box.top - 2.5
    for key in keys[:16]:
        label = shorten(key.label, 90, 7.5)
        width = 8 + text_width(label, 7.5)
        if x + width > box.right:
            x, y = box.left + 20, y - 4.2
        draw_symbol(page, x, y + 0.9, key, 0.8)
        page.text(x + 8, y, label)
        x += width + 5
    return y - 2.5


def _label_marks(
    page: Page, axes: Axes, plot: Box, chart: Chart, wording: Wording, drawn: list[np.ndarray], marks: np.ndarray
) -> None:
    if not len(marks):
        return
    to_page = (axes.transData - page.mm).transform
    letterer = Letterer(page, plot)
    for series, points in zip(chart.series, drawn, strict=True):
        places = to_page(points[np.isfinite(points).all(axis=1)])
        if series.style in ("line", "ground") and len(places) > 1:
            along = np.r_[0, np.cumsum(np.hypot(*np.diff(places, axis=0).T))]
            letterer.reserve(
                np.column_stack([np.interp(np.arange(0, along[-1], 0.4), along, axis) for axis in places.T])
            )
    finite = np.isfinite(marks).all(axis=1)
    letterer.reserve_around(to_page(marks[finite]), 0.9)
    for row in np.flatnonzero(finite)[:_MOST_MARK_LABELS]:
        if label := wording.code(chart.marks[row].label, "name"):
            letterer.beside(to_page(marks[row]), label, 6.8, far=True)
