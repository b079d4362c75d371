"""A map's frame on a page, and the features in it. Each class is one compound path, so a city draws in a moment."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox, TransformedBbox

from pipeshed.base.arrays import Floats, Objects
from pipeshed.publish.drawing.lettering import Letterer
from pipeshed.publish.drawing.page import MM_PER_POINT, Box, Page
from pipeshed.publish.scales import PLAIN, Scale, round_up

_SCALES = (1, 1.1, 1.25, 1.4, 1.5, 1.6, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 4.5, 5, 6, 7, 7.5, 8, 9, 10)
_HAIRLINE_MM = 0.3
CROWDED_SIZE = 0.75
"""With points smaller than this, features run together and only colour can be read."""
_FEATURES_PER_PATH = 4000  # Agg has a limit on the size of one path


@dataclass(frozen=True)
class Window:
    """The ground that a frame shows."""

    centre: tuple[float, float]
    scale: float
    """The denominator: 5000 is 1:5,000."""
    frame: Box

    @classmethod
    def around(cls, bounds: Any, frame: Box, margin: float = 6.0) -> "Window":
        """At the largest round scale that shows all of `bounds`."""
        ground, room = Box(*bounds), frame.inset(margin)
        needed = 1000 * max(ground.width / room.width, ground.height / room.height) or 2000
        centre = ((ground.left + ground.right) / 2, (ground.bottom + ground.top) / 2)
        return cls(centre, round_up(max(needed, 100), _SCALES), frame)

    @property
    def bounds(self) -> Box:
        half = np.array([self.frame.width, self.frame.height]) * self.scale / 2000
        return Box(*(self.centre - half), *(self.centre + half))

    def on_page(self, xy: Floats) -> Floats:
        return (xy - self.bounds[:2]) * (1000 / self.scale) + self.frame[:2]


def compound_path(xy: Floats, owner: Any) -> Path:
    return Path(xy, np.where(np.diff(owner, prepend=-1) != 0, Path.MOVETO, Path.LINETO).astype(Path.code_type))


def single_parts(geometry: Objects) -> Objects:
    while (several := shapely.get_type_id(geometry) > 3).any():
        geometry = np.r_[geometry[~several], shapely.get_parts(geometry[several])]
    return geometry


def rings(areas: Objects) -> Objects:
    """Geometries whose coordinates each trace one ring, with holes wound against their shells."""
    parts = single_parts(areas)
    parts = parts[shapely.get_dimensions(parts) == 2]
    holed = shapely.get_num_interior_rings(parts) > 0
    return np.r_[shapely.orient_polygons(parts[~holed]), shapely.get_rings(shapely.orient_polygons(parts[holed]))]


def _crowded_weight(weight: float, scale: Scale) -> float:
    """Where lines run together, light classes fade so that heavy ones stand out; equal ones fill the paper."""
    if min(scale.weights, default=1) >= 1:
        return 2 * weight
    return max(2.4 * (weight / max(scale.weights)) ** 2.6, 0.2)


class View:
    """Sizes are millimetres on paper."""

    def __init__(self, page: Page, window: Window) -> None:
        self.page, self.window = page, window
        self.letterer = Letterer(page, window.frame)
        self._clip = TransformedBbox(Bbox.from_extents(*window.frame), page.mm)

    def _add(self, geometry: Objects, **style: Any) -> None:
        xy, owner = shapely.get_coordinates(geometry, return_index=True)
        if len(xy):
            path = compound_path(self.window.on_page(xy).round(2), owner)
            style = {"capstyle": "round", "joinstyle": "round", "snap": False} | style
            patch = self.page.figure.add_artist(PathPatch(path, transform=self.page.mm, **style))
            patch.set_clip_box(self._clip)

    def lines(self, geometry: Objects, colour: str, width: float, zorder: float = 3, **style: Any) -> None:
        if zorder > 2 and 0 < len(geometry) < _FEATURES_PER_PATH:
            self.letterer.avoid(lambda: self._traced(geometry))
        if width < _HAIRLINE_MM:
            style = {"capstyle": "butt", "joinstyle": "bevel", **style}  # round ones cost most, and would not show
        for first in range(0, len(geometry), _FEATURES_PER_PATH):
            some = single_parts(geometry[first : first + _FEATURES_PER_PATH])
            self._add(some, fill=False, ec=colour, lw=width / MM_PER_POINT, zorder=zorder, **style)

    def _traced(self, lines: Objects) -> Floats:
        shown = single_parts(shapely.clip_by_rect(lines, *self.window.bounds))
        shown = shown[shapely.length(shown) > 0]
        return self.window.on_page(shapely.get_coordinates(shapely.segmentize(shown, self.window.scale / 2000)))

    def areas(
        self, geometry: Objects, fill: str, edge: str = "none", width: float = 0.1, zorder: float = 2, **style: Any
    ) -> None:
        for first in range(0, len(geometry), _FEATURES_PER_PATH):
            some = rings(geometry[first : first + _FEATURES_PER_PATH])
            self._add(some, fc=fill, ec=edge, lw=width / MM_PER_POINT, zorder=zorder, **style)

    def points(
        self, xy: Floats, colour: str, size: float, marker: Any = "o", edge: str = "", zorder: float = 4
    ) -> None:
        places = self.inside(xy)[0]
        if len(places):
            rim = edge or (PLAIN["ink"] if size >= 1.3 else "none")
            self.page.symbols(places, marker, size, colour, rim, zorder=zorder, clip_box=self._clip)
            if size >= 1.3:
                self.letterer.reserve_around(places, size / 2)

    def inside(self, xy: Floats) -> tuple[Floats, np.ndarray]:
        """The places on the page of those points that are in the frame, and their rows."""
        places, frame = self.window.on_page(xy), self.window.frame
        rows = np.flatnonzero(((places >= frame[:2]) & (places <= frame[2:])).all(axis=1))
        return places[rows], rows

    def features(self, geometry: Objects, colour: str, size: float, zorder: float = 0, marker: str = "o") -> None:
        """Geometries of any kind. `size` is that of a point; lines and outlines are in proportion."""
        dimensions = shapely.get_dimensions(geometry)
        edge = "white" if size > 1 else "none"
        self.areas(geometry[dimensions == 2], f"{colour}e0", edge, 0.12, 2 + zorder, antialiased=size > 1)
        self.lines(geometry[dimensions == 1], colour, 0.4 * size**0.75, 3 + zorder)
        self.points(shapely.get_coordinates(geometry[dimensions == 0]), colour, size, marker, zorder=4 + zorder)

    def classed(self, geometry: Objects, classes: Any, scale: Scale, size: float) -> None:
        """Features in the colours of their classes, with the heavier classes on top."""
        dimension = shapely.get_dimensions(geometry[:100]).max(initial=0)
        crowded = size < CROWDED_SIZE and dimension == 1
        for index in np.unique(classes):
            colour, weight = (scale.colours[index], scale.weight(index)) if index >= 0 else (PLAIN["no_value"], 0.7)
            heavy = _crowded_weight(weight, scale) if crowded else weight if dimension else weight**0.5
            self.features(geometry[classes == index], colour, size * heavy, weight / 10, scale.marker(index))

    def arrows(self, lines: Objects, forward: Any, size: float = 1.7) -> None:
        """An arrowhead on each line that is long enough for one, pointing along it or else back."""
        long = shapely.length(lines) * 1000 / self.window.scale > 4 * size
        before, after = (self.along(lines[long], share) for share in (0.49, 0.51))
        ahead = (after - before) * np.where(forward[long], 1, -1)[:, None]
        ahead *= size / np.maximum(np.hypot(*ahead.T), 1e-9)[:, None] / 2
        aside, middle = ahead[:, ::-1] * [0.7, -0.7], (before + after) / 2
        corners = np.stack([middle + ahead, middle - ahead + aside, middle - ahead - aside], axis=1)
        ground = (corners - self.window.frame[:2]) * self.window.scale / 1000 + self.window.bounds[:2]
        self.areas(shapely.polygons(ground), PLAIN["ink"], "white", 0.12, 3.8, joinstyle="miter")

    def along(self, lines: Objects, share: float) -> Floats:
        """The place on the page at a share of each line's length."""
        return self.window.on_page(
            shapely.get_coordinates(shapely.line_interpolate_point(lines, share, normalized=True))
        )

    def symbol_size(self, geometry: Objects) -> float:
        """The size of a point that keeps these features apart, from how thickly they lie on the paper."""
        boxes = shapely.bounds(geometry)
        places = self.inside((boxes[:, :2] + boxes[:, 2:]) / 2)[0]
        if not len(places):
            return 2.4
        _, cell, counts = np.unique((places // 10) @ [1, 1000], return_inverse=True, return_counts=True)
        return float(np.clip(0.95 * 10 / np.sqrt(np.median(counts[cell])), 0.5, 2.1))
