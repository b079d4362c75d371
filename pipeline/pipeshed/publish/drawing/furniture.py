"""What tells a reader where a map is and how large: coordinate grid, scale bar and north arrow."""

import math
from typing import Any

import numpy as np
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from pipeshed.base.text import Text
from pipeshed.gis.crs import Site, transform_xy
from pipeshed.publish.drawing.page import Box, Page, text_width
from pipeshed.publish.drawing.view import Window
from pipeshed.publish.scales import PLAIN, round_up
from pipeshed.publish.wording import Wording


def draw_grid(page: Page, window: Window, site: Site, wording: Wording) -> None:
    """Lines of the pipes' own coordinates, labelled below the frame and on its left."""
    ground, frame = window.bounds, window.frame
    corners = np.array([ground[:2], (ground.right, ground.bottom), (ground.left, ground.top), ground[2:]])
    own, places = transform_xy(corners, site.crs, site.output_crs), window.on_page(corners)
    degrees = "°" if site.output_crs is not None and site.output_crs.is_geographic else ""
    lines = []
    for axis, (near, far) in enumerate((([0, 1], [2, 3]), ([0, 2], [1, 3]))):
        ticks = MaxNLocator(max(2, round((frame.width, frame.height)[axis] / 38)), steps=[1, 2, 2.5, 5, 10])
        for value in ticks.tick_values(*np.sort(own[near, axis])):
            shares = np.array([(value - own[a, axis]) / (own[b, axis] - own[a, axis]) for a, b in (near, far)])
            if not ((shares > 0) & (shares < 1)).all():
                continue
            ends = [
                places[a] + share * (places[b] - places[a]) for share, (a, b) in zip(shares, (near, far), strict=True)
            ]
            lines.append(ends)
            label = wording.digits(value) + degrees
            clear = text_width(label, 6) / 2
            if frame[axis] + clear < ends[0][axis] < frame[axis + 2] - clear:
                x, y = ends[0] - ((0, 3.1), (1.3, 0))[axis]
                page.text(x, y, label, 6, align=0.5, degrees=90 * axis, colour=PLAIN["muted"])
    page.strokes(lines, PLAIN["muted"], 0.1, zorder=2.6, alpha=0.45)


def draw_scale_bar(page: Page, x: float, y: float, room: float, scale: float, wording: Wording) -> None:
    unit = wording.unit("length_m")
    if room * scale / 1000 * wording.unit("length_km").factor / 1000 >= 2:
        unit = wording.unit("length_km")._replace(factor=wording.unit("length_km").factor / 1000)
    longest = room * scale / 1000 * unit.factor
    length = next(
        step for step in (round_up(longest / n, (1, 2, 4, 5, 10)) for n in (1, 1.25, 2, 4)) if step <= longest
    )
    width = length / unit.factor * 1000 / scale
    for part in range(4):
        box = Box(x + width * part / 4, y, x + width * (part + 1) / 4, y + 1.3)
        page.rectangle(box, "white" if part % 2 else PLAIN["ink"], PLAIN["ink"], 0.15)
    for share in (0, 0.5, 1):
        page.text(x + width * share, y + 2.2, wording.digits(length * share), 6, align=0.5)
    page.text(x + width + 1.2, y, unit.symbol, 6)
    page.text(x, y - 3.4, wording.say(Text("Scale 1:{scale}", scale=wording.digits(scale))), 6.5)


def draw_north_arrow(page: Page, x: float, y: float, window: Window, site: Site) -> None:
    """To true north. On a site grid it points along y, which may be anywhere."""
    angle = _north(window, site.crs)
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    for side, fill in ((-1, PLAIN["ink"]), (1, "white")):
        corners = np.array([[0, 4], [2 * side, -3.5], [0, -1.8]]) @ turn + (x, y)
        page.figure.add_artist(Polygon(corners, fc=fill, ec=PLAIN["ink"], lw=0.5, transform=page.mm, zorder=9))
    tip = np.array([0, 6.2]) @ turn + (x, y)
    page.text(tip[0], tip[1] - 1, "Y" if site.crs is None else "N", 7.5, align=0.5, bold=True)


def _north(window: Window, crs: Any) -> float:
    """Clockwise from the top of the page, in radians."""
    if crs is None:
        return 0.0
    here = transform_xy(np.array([window.centre]), crs, crs.geodetic_crs)
    start, end = transform_xy(here + np.array([[0, 0], [0, 1e-3]]), crs.geodetic_crs, crs)
    return math.atan2(*(end - start))
