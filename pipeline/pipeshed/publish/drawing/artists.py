"""Words and pictures handed straight to the renderer. Matplotlib's own artists spend half a map's time on layout."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Affine2D
from PIL import Image


@cache
def font(size: float, bold: bool) -> FontProperties:
    return FontProperties(family="DejaVu Sans", size=size, weight="bold" if bold else "normal")


class Words(Artist):
    """One line of plain text, from the left end of its baseline."""

    def __init__(self, place: Any, text: str, look: FontProperties, colour: str, degrees: float) -> None:
        super().__init__()
        self.place, self.text, self.look, self.colour, self.degrees = place, text, look, colour, degrees

    def draw(self, renderer: Any) -> None:
        x, y = self.get_transform().transform(self.place)
        y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
        context = renderer.new_gc()
        context.set_foreground(self.colour)
        renderer.draw_text(context, x, y, self.text, self.look, self.degrees)
        context.restore()


class Picture(Artist):
    """An image stretched over a box. A vector file keeps its pixels as they are."""

    def __init__(self, box: Any, image: Image.Image) -> None:
        super().__init__()
        self.box, self.image = box, image

    def draw(self, renderer: Any) -> None:
        corner, far = self.get_transform().transform(np.reshape(self.box, (2, 2)))
        context, size = renderer.new_gc(), far - corner
        if renderer.option_scale_image():
            rows = np.array(self.image.convert("RGBA"))[::-1]
            renderer.draw_image(context, *corner, rows, Affine2D().scale(*size))
        else:
            fitted = self.image.resize(tuple(np.maximum(size.round(), 1).astype(int)), Image.Resampling.BILINEAR)
            renderer.draw_image(context, *corner.round().astype(int), np.asarray(fitted.convert("RGBA"))[::-1].copy())
        context.restore()
