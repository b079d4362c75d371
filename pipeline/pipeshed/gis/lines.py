"""Many lines as flat arrays, to be searched and cut without a loop over features."""

from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Floats, Ints, Objects, first_per_group, ranges

_SAME_POINT_M = 1e-6


class Lines:
    """A `measure` is a distance along a line from its start."""

    def __init__(self, geometry: Objects) -> None:
        self.xy, self.owner = shapely.get_coordinates(geometry, return_index=True)
        self.first = np.searchsorted(self.owner, np.arange(len(geometry)))
        self.last = np.r_[self.first[1:], len(self.xy)][: len(geometry)] - 1
        inside = np.diff(self.owner) == 0
        self.segments = np.flatnonzero(inside)
        """The first vertex of each segment."""
        steps = np.where(inside, np.hypot(*np.diff(self.xy, axis=0).T), 1.0)
        self._along = np.r_[0, np.cumsum(steps)]
        self.length = self._along[self.last] - self._along[self.first]

    @cached_property
    def tree(self) -> shapely.STRtree:
        """Of the segments, so that one very long line costs no more than many short ones."""
        return shapely.STRtree(shapely.linestrings(np.stack([self.xy[self.segments], self.xy[self.segments + 1]], 1)))

    def near(self, xy: Floats, distance_m: float) -> pd.DataFrame:
        """`point`, `line`, `measure` and `distance`, for every segment within a distance of a point."""
        point, segment = self.tree.query(shapely.box(*(xy - distance_m).T, *(xy + distance_m).T))
        found = self._project(xy, point, segment)
        return found[found["distance"] <= distance_m]

    def nearest(self, xy: Floats, distance_m: float | None = None) -> pd.DataFrame:
        """Like `near`, with the one nearest place for each point that has any in reach."""
        reach = None if distance_m is None else max(distance_m, _SAME_POINT_M)
        point, segment = self.tree.query_nearest(shapely.points(xy), max_distance=reach)
        middle = self.xy[self.segments[segment]] + self.xy[self.segments[segment] + 1]
        best = first_per_group(point, *middle.T)  # ties go by place, not by the order of features
        return self._project(xy, point[best], segment[best])

    def _project(self, xy: Floats, point: Ints, segment: Ints) -> pd.DataFrame:
        vertex = self.segments[segment]
        step, offset = self.xy[vertex + 1] - self.xy[vertex], xy[point] - self.xy[vertex]
        share = np.clip(
            np.einsum("ij,ij->i", offset, step) / np.maximum(np.einsum("ij,ij->i", step, step), 1e-30), 0, 1
        )
        line = self.owner[vertex]
        measure = self._along[vertex] - self._along[self.first[line]] + share * np.hypot(*step.T)
        distance = np.hypot(*(offset - share[:, None] * step).T)
        return pd.DataFrame({"point": point, "line": line, "measure": measure, "distance": distance})

    def crossings(self, clear_of_ends_m: float) -> pd.DataFrame:
        """Two rows (`line`, `measure`, `at_vertex`) for each `crossing` of two lines away from their ends."""
        one, other = (self.segments[side] for side in self.tree.query(self.tree.geometries))
        pairs = self.owner[one] < self.owner[other]
        vertex = np.stack([one[pairs], other[pairs]])
        step, gap = self.xy[vertex + 1] - self.xy[vertex], self.xy[vertex[1]] - self.xy[vertex[0]]
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.stack([_cross(gap, step[1]), _cross(gap, step[0])]) / _cross(*step)
            span = np.hypot(step[..., 0], step[..., 1])
            into, line = share * span, self.owner[vertex]
            measure = self._along[vertex] - self._along[self.first[line]] + into
            inner = (measure > clear_of_ends_m) & (measure < self.length[line] - clear_of_ends_m)
            met = (inner & (into >= -_SAME_POINT_M) & (into < span - _SAME_POINT_M)).all(axis=0)
        at_vertex = (np.minimum(into, span - into)[:, met] <= clear_of_ends_m).all(axis=0)
        columns = {"crossing": np.tile(np.arange(met.sum()), 2), "at_vertex": np.tile(at_vertex, 2)}
        return pd.DataFrame(columns | {"line": line[:, met].ravel(), "measure": measure[:, met].ravel()})

    def at(self, line: Ints, measure: Floats) -> Floats:
        """Coordinates at measures along lines."""
        along = self._along[self.first[line]] + np.clip(measure, 0, self.length[line])
        return np.column_stack([np.interp(along, self._along, axis) for axis in self.xy.T])

    def parts(self, line: Ints, start: Floats, stop: Floats) -> Objects:
        """The stretch of each line between two measures."""
        origin = self._along[self.first[line]]
        after = np.searchsorted(self._along, origin + start + _SAME_POINT_M)
        bends = np.maximum(np.searchsorted(self._along, origin + stop - _SAME_POINT_M) - after, 0)
        xy = self.xy[np.minimum(ranges(after - 1, bends + 2), len(self.xy) - 1)]
        ends = np.cumsum(bends + 2)
        xy[ends - bends - 2], xy[ends - 1] = self.at(line, start), self.at(line, stop)
        return shapely.linestrings(xy, indices=np.repeat(np.arange(len(line)), bends + 2))


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def with_ends(geometry: Objects, start_xy: Floats, end_xy: Floats) -> Objects:
    """The lines with their first and last vertices moved."""
    lines = Lines(geometry)
    moved = ((lines.xy[lines.first] != start_xy) | (lines.xy[lines.last] != end_xy)).any(axis=1)
    lines.xy[lines.first], lines.xy[lines.last] = start_xy, end_xy
    result = geometry.copy()
    result[moved] = shapely.set_coordinates(geometry[moved], lines.xy[moved[lines.owner]])
    return result


def stubs(xy: Floats) -> Objects:
    """Lines of no length, for links whose two nodes are at one place."""
    return shapely.linestrings(np.stack([xy, xy], axis=1))


def centres(geometry: Objects) -> Floats:
    """A point on each geometry."""
    return shapely.get_coordinates(shapely.point_on_surface(geometry))
