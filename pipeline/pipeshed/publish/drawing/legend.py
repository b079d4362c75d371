"""Legends."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeshed.base.text import Text
from pipeshed.publish.drawing.page import Box, Page, wrap
from pipeshed.publish.scales import PLAIN, Scale
from pipeshed.publish.wording import Wording

_MOST_CLASSES = 12
_SHAPES = ("o", "line", "area")


@dataclass(frozen=True)
class Key:
    """`shape` is `line`, `dashed`, `area` or a Matplotlib marker. With none, the label is a heading."""

    label: str
    shape: str = ""
    colour: str = PLAIN["ink"]
    weight: float = 1.0


def scale_keys(scale: Scale, dimension: int, wording: Wording, classes: Any = None) -> list[Key]:
    """A heading and the classes. Coded values that do not occur in `classes` are left out."""
    shape, found = _SHAPES[dimension], set(np.unique(classes)) if classes is not None else set()
    shown = [index for index in range(len(scale.labels)) if not (found and len(scale.values)) or index in found]
    keys = [
        Key(scale.labels[index], shape if dimension else scale.marker(index), scale.colours[index], scale.weight(index))
        for index in shown
    ]
    if len(keys) > _MOST_CLASSES:
        keys = [Key(wording.say(Text("{count:,} values; colours repeat", count=len(keys))), shape, scale.colours[0])]
    if -1 in found:
        keys.append(Key(wording.say(Text("No result")), shape, PLAIN["no_value"], 0.7))
    return [Key(scale.title), *keys]


def draw_legend(page: Page, room: Box, keys: Sequence[Key]) -> float:
    """Downwards from the top of `room`, closer if they must be. Returns where it ends."""
    lines = [wrap(key.label, room.width - 9 * bool(key.shape), 7.5, not key.shape, 3) or [""] for key in keys]
    needed = sum(3.3 * len(each) + (1.2 if key.shape else 3.4) for key, each in zip(keys, lines, strict=True))
    squeeze = min(1.0, room.height / max(needed, 1))
    size, y = 7.5 * min(1.0, squeeze * 1.15), room.top
    for key, each in zip(keys, lines, strict=True):
        y -= (1.2 if key.shape else 3.4 if key.label else 0) * squeeze
        draw_symbol(page, room.left, y - 2.4 * squeeze, key, squeeze)
        for line in each if key.label else ():
            y -= 3.3 * squeeze
            page.text(room.left + 9 * bool(key.shape), y, line, size, bold=not key.shape)
        y -= 0 if key.label else 2.5 * squeeze
    return y


def draw_symbol(page: Page, x: float, y: float, key: Key, squeeze: float) -> None:
    if key.shape == "area":
        page.rectangle(Box(x, y - 1.6 * squeeze, x + 6.5, y + 1.6 * squeeze), key.colour, PLAIN["rule"], 0.1)
    elif key.shape in ("line", "dashed"):
        page.rule(x, x + 6.5, y, key.colour, 0.7 * key.weight, ls="-" if key.shape == "line" else (0, (3, 2)))
    elif key.shape:
        page.symbols([(x + 3.25, y)], key.shape, 2.4 * key.weight**0.5, key.colour, PLAIN["ink"])
