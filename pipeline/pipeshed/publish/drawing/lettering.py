"""Labels that overlap neither each other nor the symbols. One that finds no room is left out."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pipeshed.base.arrays import Floats
from pipeshed.publish.drawing.page import MM_PER_POINT, Box, Page, shorten, text_width

_CELL_MM = 0.4
_AROUND = ((1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0))


class Letterer:
    """Keeps a raster of the paper that is taken, inside one frame."""

    def __init__(self, page: Page, frame: Box) -> None:
        self.page, self.frame = page, frame
        self._taken = np.zeros((int(frame.width / _CELL_MM), int(frame.height / _CELL_MM)), bool)
        self._busy = np.zeros_like(self._taken)
        self._lines: list[Callable[[], Floats]] = []

    def _cells(self, places: Floats) -> tuple[Any, bool]:
        cells = np.floor((places - self.frame[:2]) / _CELL_MM).astype(int)
        within = ((cells >= 1) & (cells < np.array(self._taken.shape) - 1)).all(axis=1)
        return tuple(cells[within].T), bool(within.all())

    def reserve_around(self, places: Floats, radius: float) -> None:
        self.reserve((places[:, None] + _patch(2 * radius, 2 * radius)).reshape(-1, 2))

    def reserve(self, places: Floats) -> None:
        self._taken[self._cells(places)[0]] = True

    def avoid(self, places: Callable[[], Floats]) -> None:
        """Labels of points keep off these places if they can. They are worked out only once a label needs them."""
        self._lines.append(places)

    def _by_clearness(self, centres: list[Floats], half: Floats) -> list[Floats]:
        patch = _patch(2 * half[0], 2 * half[1])
        return sorted(centres, key=lambda centre: self._crossings(patch + centre))

    def _crossings(self, places: Floats) -> int:
        while self._lines:
            self._busy[self._cells(self._lines.pop()())[0]] = True
        return int(self._busy[self._cells(places)[0]].sum())

    def put(
        self, text: str, centres: Iterable[Any], size: float, angle: float = 0, *, plate: bool = False, **style: Any
    ) -> Any:
        """Write at the first of `centres` that is free, and return it; or else `None`."""
        turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
        width, height = text_width(text, size, style.get("bold", False)), size * MM_PER_POINT
        patch = _patch(width + 0.9, height + 0.1) @ turn
        for centre in centres:
            cells, whole = self._cells(patch + centre)
            if whole and not self._taken[cells].any():
                self._taken[cells] = True
                start = centre + np.array([-width / 2, -0.35 * height]) @ turn
                self.page.text(start[0], start[1], text, size, degrees=math.degrees(angle), **style)
                if plate:
                    half = np.array([width / 2 + 0.5, height / 2 + 0.25])
                    self.page.rectangle(Box(*(centre - half), *(centre + half)), "#ffffffd0")
                return centre
        return None

    def beside(
        self, place: Floats, text: str, size: float = 6.5, *, gap: float = 1.9, far: bool = False, **style: Any
    ) -> bool:
        """Label a point. With `far`, the label may stand off on a leader line."""
        text = shorten(text, 70, size)
        half = np.array([text_width(text, size, style.get("bold", False)) + 0.9, size * MM_PER_POINT]) / 2
        for distance in (gap, 5, 9, 14, 20) if far else (gap,):
            centres = [place + side * (half + distance / np.hypot(*side)) for side in np.array(_AROUND)]
            if (centre := self.put(text, self._by_clearness(centres, half), size, plate=True, **style)) is not None:
                if distance > gap:
                    leader = np.linspace(place, np.clip(place, centre - half, centre + half), 60)
                    self.page.line(leader[[0, -1]], "#444444", 0.15, zorder=3.9)
                    self.reserve(leader)
                return True
        return False

    def along(self, start: Floats, end: Floats, text: str, size: float = 5.5, gap: float = 0.95, **style: Any) -> bool:
        """Label a stretch of line, upright and on whichever side has room and crosses no other line."""
        step = end - start
        angle = (math.atan2(step[1], step[0]) + 0.47 * math.pi) % math.pi - 0.47 * math.pi
        aside = np.array([-math.sin(angle), math.cos(angle)]) * (gap + size * MM_PER_POINT / 2)
        middle = (start + end) / 2
        run = np.linspace(-0.5, 0.5, 40)[:, None] * text_width(text, size) * [math.cos(angle), math.sin(angle)]
        clear = (centre for centre in (middle + aside, middle - aside) if not self._crossings(run + centre))
        return self.put(text, clear, size, angle, **style) is not None


def _patch(width: float, height: float) -> Floats:
    """Places that cover a rectangle about the origin more finely than the raster."""
    across, up = (np.linspace(-size / 2, size / 2, int(size / _CELL_MM * 1.5) + 2) for size in (width, height))
    return np.column_stack([np.repeat(across, len(up)), np.tile(up, len(across))])
