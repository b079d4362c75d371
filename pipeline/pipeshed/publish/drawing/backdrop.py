"""What lies under a map: the shaded terrain and the user's background layers."""

from functools import cached_property

import numpy as np
import shapely
from PIL import Image

from pipeshed.base.arrays import Floats, Objects
from pipeshed.base.settings.project import Project
from pipeshed.gis.crs import Site, reproject, resolve_crs
from pipeshed.gis.sources import read_source
from pipeshed.gis.terrain import terrain_grid
from pipeshed.publish.drawing.view import View, Window

_CELLS_WIDE = 400
_SMOOTHED_WIDE = 800


class Backdrop:
    def __init__(self, project: Project, site: Site) -> None:
        self.settings, self.site = project.settings, site
        self._shade: tuple[Window, np.ndarray | None] | None = None

    @cached_property
    def background(self) -> shapely.STRtree:
        layers: list[Objects] = [np.empty(0, object)]
        for source in self.settings.maps.background:
            raw = read_source(source, "maps.background")
            crs = resolve_crs(source.crs, raw.crs, source.path.name, "maps.background", self.site)
            layers.append(reproject(shapely.force_2d(np.asarray(raw.geometry.array, object)), crs, self.site.crs))
        return shapely.STRtree(np.concatenate(layers))

    def draw(self, view: View) -> None:
        if self._shade is None or self._shade[0] != view.window:
            self._shade = view.window, self.shade(view.window)
        if self._shade[1] is not None:
            view.page.picture(view.window.frame, self._shade[1])
        near = self.background.geometries[self.background.query(shapely.box(*view.window.bounds))]
        dimensions = shapely.get_dimensions(near)
        view.areas(near[dimensions == 2], "#8a80701a", "#c4bdb0", 0.1, 1)
        view.lines(near[dimensions == 1], "#c4bdb0", 0.2, 1.1)
        view.points(shapely.get_coordinates(near[dimensions == 0]), "#b5ad9e", 0.6, zorder=1.2)

    def shade(self, window: Window) -> np.ndarray | None:
        """Pale RGB rows lit from the north-west, or `None` where there is no terrain to show."""
        elevation, ground = self.settings.elevation, window.bounds
        shape = max(2, round(_CELLS_WIDE * ground.height / ground.width)), _CELLS_WIDE
        heights = terrain_grid(elevation, self.site, ground, shape) if elevation else None
        if heights is None:
            return None
        grey = Image.fromarray(hillshade(heights, ground.width / shape[1]))
        grey = grey.resize((_SMOOTHED_WIDE, round(_SMOOTHED_WIDE * shape[0] / shape[1])), Image.Resampling.BILINEAR)
        return np.asarray(grey.convert("RGB"))


def hillshade(heights: Floats, cell_m: float) -> np.ndarray:
    """Grey bytes for rows that run from north to south. Gentle relief is exaggerated, and voids are white."""
    southward, eastward = np.gradient(heights, cell_m)
    facing_light = (eastward + southward) / np.sqrt(2)
    known = np.isfinite(facing_light)
    steep = max(float(np.quantile(np.abs(facing_light[known]), 0.95)), 0.08) if known.any() else 1.0
    return np.where(known, 236 + 19 * np.tanh(facing_light / steep), 255).astype(np.uint8)
