"""The area that census polygons share with service areas."""

import numpy as np
import shapely

from pipeshed.base.arrays import Floats, Ints, Objects


def shared_areas(polygons: Objects, cells: Objects) -> tuple[Ints, Ints, Floats]:
    """Polygon row, cell row and area of each overlap. Only cells that straddle a boundary are clipped."""
    shapely.prepare(polygons)
    polygon, cell = shapely.STRtree(cells).query(polygons, predicate="intersects")
    area = shapely.area(cells)[cell]
    cut = np.flatnonzero(~shapely.contains_properly(polygons[polygon], cells[cell]))
    area[cut] = shapely.area(shapely.intersection(polygons[polygon[cut]], cells[cell[cut]]))
    shapely.destroy_prepared(polygons)
    return polygon, cell, area
