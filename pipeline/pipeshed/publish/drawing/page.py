"""A sheet of paper, and words and plain shapes on it."""

import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D
from PIL import Image

from pipeshed.publish.drawing.artists import Picture, Words, font
from pipeshed.publish.scales import PLAIN

PAPERS_MM = {
    "a4": (297.0, 210.0),
    "a3": (420.0, 297.0),
    "a2": (594.0, 420.0),
    "a1": (841.0, 594.0),
    "a0": (1189.0, 841.0),
    "letter": (279.4, 215.9),
    "tabloid": (431.8, 279.4),
}
MM_PER_POINT = 25.4 / 72
_DPI = 150
_MOST_PIXELS_WIDE = 4000
_STYLE = {
    "text.parse_math": False,  # an id such as $x$ is not a formula
    "text.color": PLAIN["ink"],
    "text.hinting": "no_hinting",
    "font.size": 8,
    "axes.edgecolor": PLAIN["muted"],
    "axes.labelcolor": PLAIN["ink"],
    "axes.linewidth": 0.6,
    "xtick.color": PLAIN["muted"],
    "ytick.color": PLAIN["muted"],
    "pdf.compression": 3,
    "svg.hashsalt": "pipeshed",
}
_MATPLOTLIB = threading.RLock()  # its settings and fonts are global


@contextmanager
def house_style() -> Iterator[None]:
    """Everything is drawn inside this, so that a user's own Matplotlib settings change nothing."""
    with _MATPLOTLIB, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def inset(self, margin: float) -> "Box":
        return Box(self.left + margin, self.bottom + margin, self.right - margin, self.top - margin)


@cache
def _advance(character: str, bold: bool) -> float:
    with_it, without = (
        text_to_path.get_text_width_height_descent(f"|{c}|", font(100, bold), False)[0] for c in (character, "")
    )
    return (with_it - without) / 100


def text_width(text: str, size: float, bold: bool = False) -> float:
    return sum(_advance(character, bold) for character in text) * size * MM_PER_POINT


def shorten(text: str, width: float, size: float, bold: bool = False) -> str:
    """One line that fits, ending in an ellipsis if it had to be cut."""
    text = text.replace("\n", " ").replace("\t", " ")[:300]
    if text_width(text, size, bold) <= width:
        return text
    while text and text_width(text + "…", size, bold) > width:
        text = text[:-1]
    return text + "…"


def wrap(text: str, width: float, size: float, bold: bool = False, most: int = 4) -> list[str]:
    lines: list[str] = []
    for word in filter(None, text.replace("\n", " ").split(" ")):
        if lines and (len(lines) == most or text_width(f"{lines[-1]} {word}", size, bold) <= width):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [shorten(line, width, size, bold) for line in lines]


class Page:
    def __init__(self, width: float, height: float) -> None:
        self.box = Box(0, 0, width, height)
        self.figure = Figure((width / 25.4, height / 25.4), dpi=min(_DPI, int(_MOST_PIXELS_WIDE * 25.4 / width)))
        self.mm = Affine2D().scale(1 / 25.4) + self.figure.dpi_scale_trans

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float = 7.5,
        colour: str = PLAIN["ink"],
        *,
        bold: bool = False,
        align: float = 0,
        degrees: float = 0,
    ) -> None:
        """`align` is the share of the text that lies before the place: 0.5 centres it."""
        if text.strip():
            back, angle = align * text_width(text, size, bold), math.radians(degrees)
            start = (x - back * math.cos(angle), y - back * math.sin(angle))
            self._add(Words(start, text, font(size, bold), colour, degrees), 9)

    def _add(self, artist: Artist, zorder: float) -> None:
        artist.set_transform(self.mm)
        artist.set_zorder(zorder)
        self.figure.add_artist(artist)

    def paragraph(
        self, x: float, top: float, text: str, width: float, size: float = 7.5, *, most: int = 4, **style: Any
    ) -> float:
        """Wrap text downwards from `top`, and return where it ends."""
        for line in wrap(text, width, size, style.get("bold", False), most):
            top -= size * MM_PER_POINT * 1.32
            self.text(x, top + size * MM_PER_POINT * 0.3, line, size, **style)
        return top

    def line(self, places: Any, colour: str = PLAIN["rule"], width: float = 0.2, **style: Any) -> None:
        style = {"zorder": 8, "solid_capstyle": "butt", **style}
        x, y = np.transpose(places)
        self.figure.add_artist(Line2D(x, y, color=colour, lw=width / MM_PER_POINT, transform=self.mm, **style))

    def rule(
        self, left: float, right: float, y: float, colour: str = PLAIN["rule"], width: float = 0.2, **style: Any
    ) -> None:
        self.line([(left, y), (right, y)], colour, width, **style)

    def strokes(self, pieces: Sequence[Any], colour: str = PLAIN["rule"], width: float = 0.2, **style: Any) -> None:
        """Many short lines, each a sequence of places."""
        if len(pieces):
            gap = [[np.nan, np.nan]]
            self.line(np.concatenate([np.r_[piece, gap] for piece in pieces]), colour, width, **style)

    def symbols(self, places: Any, marker: Any, size: float, colour: str, edge: str = "none", **style: Any) -> None:
        rim = min(0.22, size / 9) / MM_PER_POINT if edge != "none" else 0
        self.line(places, colour, ls="none", marker=marker, ms=size / MM_PER_POINT, mec=edge, mew=rim, **style)

    def rectangle(self, box: Box, fill: str = "none", edge: str = "none", width: float = 0.2, **style: Any) -> None:
        style = {"zorder": 8, "fc": fill, "ec": edge, "lw": width / MM_PER_POINT, **style}
        self.figure.add_artist(Rectangle(box[:2], box.width, box.height, transform=self.mm, **style))

    def axes(self, box: Box) -> Axes:
        across, up = self.box.width, self.box.height
        return self.figure.add_axes((box.left / across, box.bottom / up, box.width / across, box.height / up))

    def picture(self, box: Box, image: Image.Image) -> None:
        self._add(Picture(box, image), 0)

    def render(self) -> Image.Image:
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def save_png(self, path: Path) -> Image.Image:
        image = self.render()
        image.save(path, compress_level=1, dpi=(self.figure.dpi, self.figure.dpi))
        return image

    def save(self, folder: Path, stem: str) -> Image.Image:
        """Write a PNG and a vector PDF, and return the picture."""
        folder.mkdir(parents=True, exist_ok=True)
        self.figure.savefig(folder / f"{stem}.pdf", metadata={"Creator": "pipeshed"})
        return self.save_png(folder / f"{stem}.png")

    def svg(self) -> bytes:
        written = io.BytesIO()
        self.figure.savefig(written, format="svg", metadata={"Date": None, "Creator": None})
        return written.getvalue()
