"""Which part of a split network each feature belongs to: that of the nearest pipe."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Floats, Ints, Objects, first_per_group, sum_by

_SAMPLE_M = 25.0


class Territory:
    """Pipes in metres, each with the number of its part."""

    def __init__(self, lines: Objects, part: Ints) -> None:
        self._lines, self._part, self._tree = lines, part, shapely.STRtree(lines)

    def nearest(self, geometry: Objects) -> Ints:
        """A feature with no place goes to the first part, so that it is still counted and reported once."""
        feature, line = self._tree.query_nearest(shapely.point_on_surface(geometry))
        first = first_per_group(feature, self._part[line])
        found = np.zeros(len(geometry), np.intp)
        found[feature[first]] = self._part[line[first]]
        return found

    def in_reach(self, geometry: Objects, reach_m: float) -> pd.DataFrame:
        """`row` and `part`, for each part with a pipe that near."""
        row, line = self._tree.query(geometry, predicate="dwithin", distance=reach_m)
        return pd.DataFrame({"row": row, "part": self._part[line]}).drop_duplicates()

    def reached_or_nearest(self, geometry: Objects, reach_m: float) -> pd.DataFrame:
        pairs = self.in_reach(geometry, reach_m)
        rest = np.setdiff1d(np.arange(len(geometry)), pairs["row"])
        return pd.concat([pairs, pd.DataFrame({"row": rest, "part": self.nearest(geometry[rest])})], ignore_index=True)

    def share_areas(self, areas: Objects, reach_m: float, *, by_served_part: bool) -> pd.DataFrame:
        """`row`, `part`, `geometry` and `share`. An area that several parts reach is cut halfway between them."""
        is_area = np.nan_to_num(shapely.area(areas)) > 0
        pairs = self.reached_or_nearest(np.where(is_area, areas, np.array(None)), reach_m)
        row, part = pairs["row"].to_numpy(), pairs["part"].to_numpy(copy=True)
        part[~is_area[row]] = self.nearest(areas[row[~is_area[row]]])
        pieces, size = areas[row], np.ones(len(row))
        contested = pairs[pairs.duplicated("row", keep=False)]
        for number, claims in contested.groupby("row"):
            pieces[claims.index], size[claims.index] = self._cut(areas[number], part[claims.index], reach_m)
            if not by_served_part or not size[claims.index].any():
                size[claims.index] = shapely.area(pieces[claims.index])
        shares = pairs.assign(part=part, geometry=pieces, share=size / sum_by(row, size, len(areas))[row])
        return shares[shares["share"] > 0].reset_index(drop=True)

    def _cut(self, area: shapely.Geometry, parts: Ints, reach_m: float) -> tuple[Objects, Floats]:
        """The piece of an area that is nearest to each part, and the square metres of it within reach."""
        near = self._tree.query(area, predicate="dwithin", distance=reach_m)
        window = shapely.box(*np.add(area.bounds, np.array([-1, -1, 1, 1]) * (reach_m + 1)))
        lines = shapely.intersection(self._lines[near], window)
        xy, line = shapely.get_coordinates(shapely.segmentize(lines, _SAMPLE_M), return_index=True)
        owners = self._part[near][line]
        sites = pd.DataFrame(xy.round(2)).assign(part=owners).drop_duplicates([0, 1])
        diagram = shapely.voronoi_polygons(shapely.multipoints(sites[[0, 1]]), extend_to=window, ordered=True)
        cells = shapely.make_valid(shapely.get_parts(diagram))
        grounds = [shapely.union_all(cells[sites["part"].to_numpy() == part]) for part in parts]
        pieces = shapely.buffer(shapely.intersection(grounds, area), 0)
        return pieces, shapely.area(shapely.intersection(pieces, shapely.union_all(shapely.buffer(lines, reach_m))))
