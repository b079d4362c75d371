"""Classes and their colours. The QGIS styles, the maps and the report all draw from the same scales."""

import math
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, Ints
from pipeshed.base.bundled import LAYERS
from pipeshed.base.settings.scenario import Limits
from pipeshed.base.text import Text
from pipeshed.publish.quantities import holds_numbers
from pipeshed.publish.wording import Wording

_COLOURS = tomllib.loads((LAYERS / "styles" / "colours.toml").read_text(encoding="utf-8"))
PLAIN: dict[str, str] = _COLOURS["plain"]
CODES: dict[str, str] = _COLOURS["codes"]
CATEGORIES: list[str] = _COLOURS["sets"]["categories"]
_MOST_SAMPLED = 20_000
_MOST_SIZES = 8
_MARKERS = ("o", "s", "v", "D", "^", "P", "X", "p")


@dataclass(frozen=True)
class Scale:
    """Classes of a column: between `breaks`, or else one for each of `values`."""

    column: str
    title: str
    colours: Sequence[str]
    labels: Sequence[str]
    breaks: Sequence[float] = ()
    """In the units shown. A value on a break is in the class above it."""
    values: Sequence[Any] = ()
    factor: float = 1.0
    weights: Sequence[float] = ()
    """How heavy each class is drawn, where they differ: 1 is usual."""

    def classify(self, column: Any) -> Ints:
        """The class of each value, or -1 where it has none."""
        if len(self.values):
            return pd.Index(self.values, dtype=object).get_indexer(pd.Index(column, dtype=object))
        shown = pd.Series(column).to_numpy(float, na_value=np.nan) * self.factor
        return np.where(np.isnan(shown), -1, np.searchsorted(self.breaks, shown, side="right"))

    def weight(self, index: int) -> float:
        return self.weights[index] if self.weights and index >= 0 else 1.0

    def marker(self, index: int) -> str:
        """Points of different kinds differ in shape too."""
        return _MARKERS[index] if 0 <= index < len(self.values) <= len(_MARKERS) and not self.weights else "o"


def ramp(name: str, count: int) -> list[str]:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _COLOURS["ramps"][name]])
    at = np.linspace(0, len(stops) - 1, count)
    mixed = np.column_stack([np.interp(at, range(len(stops)), channel) for channel in stops.T])
    return ["#" + bytes(row.round().astype(np.uint8)).hex() for row in mixed]


def round_up(value: float, steps: Sequence[float] = (1, 2, 5, 10)) -> float:
    """The next round number, such as 20, 50 or 100."""
    power = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(step for step in steps if step * power >= value * (1 - 1e-9)) * power:.6g}")


def sample(columns: Iterable[Any], factor: float = 1.0) -> Floats:
    """Enough finite values of some columns to choose classes from."""
    parts = [np.asarray(column[:: len(column) // _MOST_SAMPLED + 1], float) for column in columns]
    values = np.concatenate([np.empty(0), *parts]) * factor
    return values[np.isfinite(values)]


def _even_breaks(low: float, high: float, most: float) -> list[float]:
    step = round_up(max(high - low, abs(high) * 1e-3, 1e-3) / most)
    return [float(f"{n * step:.10g}") for n in range(math.floor(low / step) + 1, math.ceil(high / step))]


def _breaks_for(values: Floats) -> list[float]:
    """Even steps, or growing ones where most values are small beside the largest."""
    if not len(values):
        return [0.0]
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99])
    if low >= 0 and middle < high / 6:
        marks = np.quantile(values[values > high / 1000], [0.2, 0.45, 0.7, 0.88, 0.97])
        if len(growing := sorted({round_up(mark / 1.4) for mark in marks})) >= 3:
            return growing
    return _even_breaks(low, high, 7) or [float(f"{middle:.3g}")]


def _ranged(
    column: str, breaks: Sequence[float], colours: Sequence[str], wording: Wording, weights: Sequence[float] = ()
) -> Scale:
    rounded = [float(f"{mark:.3g}") for mark in breaks]  # converted limits are seldom round
    if not wording.us or len(set(rounded)) < len(breaks):
        rounded = [float(f"{mark:.4g}") if abs(mark) < 1000 else round(mark, 1) for mark in breaks]
    marks = [wording.digits(mark) for mark in rounded]
    between = [wording.say(Text("{low} to {high}", low=low, high=high)) for low, high in pairwise(marks)]
    labels = [f"< {marks[0]}", *between, f"≥ {marks[-1]}"]
    return Scale(column, wording.heading(column), colours, labels, breaks, (), wording.unit(column).factor, weights)


def amount_scale(
    column: str, columns: Iterable[Any], wording: Wording, breaks: Sequence[float] = (), colours: str = "amount"
) -> Scale:
    """Light to dark. `breaks` are in the units used inside."""
    factor = wording.unit(column).factor
    shown = sorted({float(f"{mark * factor:.12g}") for mark in breaks if math.isfinite(mark)}) or _breaks_for(
        sample(columns, factor)
    )
    return _ranged(
        column, shown, ramp(colours, len(shown) + 1), wording, np.linspace(0.7, 1.45, len(shown) + 1).tolist()
    )


def change_scale(column: str, columns: Iterable[Any], wording: Wording) -> Scale:
    """Brown for a fall and blue for a rise."""
    values = sample(columns, wording.unit(column).factor)
    low, high = np.quantile(values, [0.01, 0.99]) if len(values) else (0, 0)
    breaks = _even_breaks(low, high, 7) or [0.0]
    falls = sum(mark <= 0 for mark in breaks) + bool(breaks[-1] < 0)
    colours = ramp("fall", falls) + ramp("rise", len(breaks) + 1 - falls)
    return _ranged(column, breaks, colours, wording)


def pressure_scale(column: str, columns: Iterable[Any], limits: Sequence[Limits], wording: Wording) -> Scale:
    """Red under a lowest pressure, green to blue within the limits, and violet over a highest one."""
    factor = wording.unit(column).factor
    values = sample(columns, factor)
    lows = sorted({0.0} | {max(each.min_pressure_m or 0, 0) * factor for each in limits})
    highs = sorted({each.max_pressure_m * factor for each in limits if each.max_pressure_m})
    highs = [mark for mark in highs if mark > lows[-1]]
    inside = values[(values >= lows[-1]) & (values <= (highs[0] if highs else np.inf))]
    low, high = np.quantile(inside, [0.02, 0.98]) if len(inside) else (0, 0)
    clear = (high - low) / 12
    steps = _even_breaks(low, max(high, low + 6), 6.5) if len(inside) else []
    steps = [2 * steps[0] - steps[1], *steps] if 1 < len(steps) < 5 else steps
    steps = [mark for mark in steps if lows[-1] + clear < mark < (highs[0] if highs else np.inf) - clear]
    colours = [CODES["negative_pressure"], *ramp("under_limit", len(lows) - 1)]
    colours += ramp("within_limits", len(steps) + 1) if steps else ramp("within_limits", 4)[2:3]
    within = np.linspace(1.02, 1, len(steps) + 1).tolist()  # so the lower of two nodes at one spot is on top
    weights = [1.3] + [1.25] * (len(lows) - 1) + within + [1.1] * len(highs)
    return _ranged(column, [*lows, *steps, *highs], colours + ramp("over_limit", len(highs)), wording, weights)


def velocity_scale(limits: Sequence[Limits], wording: Wording) -> Scale:
    """The limits, and those of the usual steps that are clear of them."""
    factor = wording.unit("velocity_mps").factor
    stated = {mark for each in limits for mark in (each.min_velocity_mps, each.max_velocity_mps) if mark}
    usual = [mark / factor for mark in ((0.2, 0.5, 2, 3, 5) if wording.us else (0.05, 0.2, 0.5, 1, 2))]
    free = [mark for mark in usual if all(abs(mark / limit - 1) > 0.3 for limit in stated)]
    return amount_scale("velocity_mps", [], wording, [*stated, *free])


def size_scale(column: str, values: Any, wording: Wording) -> Scale:
    """Thin and light to thick and dark: a class for each size, or for each range where there are many."""
    factor = wording.unit(column).factor
    sizes = np.sort(pd.unique(np.asarray(values, float))) * factor
    sizes = sizes[np.isfinite(sizes)]
    if not 0 < len(sizes) <= _MOST_SIZES:
        usual = (3, 5, 7, 10, 14, 20, 30) if wording.us else (50, 75, 100, 150, 200, 300, 500)
        breaks = [mark for mark in usual if len(sizes) and sizes[0] < mark <= sizes[-1]] or _breaks_for(sizes)
        count = len(breaks) + 1
        return _ranged(column, breaks, ramp("amount", count), wording, np.geomspace(0.7, 2.8, count).tolist())
    labels = [wording.digits(round(size, 2 if wording.us else 1)) for size in sizes]
    colours = ramp("amount", len(sizes)) if len(sizes) > 2 else ramp("size", 4)[1::2][: len(sizes)]
    weights = np.geomspace(0.8, min(1 + 0.3 * len(sizes), 2.8), len(sizes)).tolist()
    return Scale(column, wording.heading(column), colours, labels, (sizes[1:] + sizes[:-1]) / 2, (), factor, weights)


def code_scale(column: str, values: Iterable[Any], wording: Wording) -> Scale:
    found = {value.item() if isinstance(value, np.generic) else value for value in values if not pd.isna(value)}
    known = [code for code in CODES if code in found]
    others = sorted(found.difference(known), key=lambda value: (len(str(value)) * (len(found) > 8), str(value)))
    spare = CATEGORIES[1:] if known else CATEGORIES
    colours = [CODES[code] for code in known] + list(islice(cycle(spare), len(others)))
    ordered = [*known, *others] or [""]
    labels = [wording.value(value, column) for value in ordered]
    weights = [0.8 if value in ("ok", "unsupplied", "info") else 1.3 for value in ordered] if known else []
    return Scale(column, wording.heading(column), colours or [PLAIN["no_value"]], labels, (), ordered, 1, weights)


def _pressure_between(column: str, breaks: Sequence[float], limits: Limits, wording: Wording) -> Scale:
    """A study's own classes, in the colours of the pressure maps."""
    low = [
        CODES["negative_pressure" if mark <= 0 else "low_pressure"]
        for mark in breaks
        if mark <= (limits.min_pressure_m or 0)
    ]
    scale = amount_scale(column, [], wording, breaks)
    colours = low + ramp("within_limits", len(scale.colours) - len(low))
    return replace(scale, colours=colours, weights=np.linspace(1.15, 1, len(colours)).tolist())


def scale_for(column: pd.Series, breaks: Sequence[float], limits: Limits, wording: Wording, *, areas: bool) -> Scale:
    """The scale that suits a study's column, from its name and its values."""
    name = str(column.name)
    if not holds_numbers(column):
        return code_scale(name, column.unique(), wording)
    values = column.to_numpy(float, na_value=np.nan)
    if len(breaks) and name.startswith("pressure") and "change" not in name:
        return _pressure_between(name, sorted(set(breaks)), limits, wording)
    if not len(breaks):
        if name.endswith("diameter_mm"):
            return size_scale(name, values, wording)
        if name.endswith("pressure_m"):
            return pressure_scale(name, [values], [limits], wording)
        if (values < 0).any():
            return change_scale(name, [values], wording)
        if pd.api.types.is_integer_dtype(column) and column.nunique() <= _MOST_SIZES:
            return size_scale(name, values, wording)
    return amount_scale(name, [values], wording, breaks, "area" if areas else "amount")
