"""Coordinate systems. Work is done in one whose units are true metres on the ground."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.crs import BoundCRS, ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion
from pyproj.exceptions import CRSError, ProjError

from pipeshed.base.arrays import Bools, Floats, Objects
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text, fold

LOCAL = "local"
MAX_RADIUS_M = 350_000.0
"""A transverse Mercator grid stretches lengths by 0.15 % this far from its centre."""
_SCALE_TOLERANCE = 0.001
_GEOCENTRIC_RADIUS_M = 6_378_137
"""That of WGS 84, NAD83, SIRGAS, ETRS89 and their like, which agree to a metre or two."""


@dataclass(frozen=True)
class Site:
    """Where the work is. Both systems are `None` on a site grid."""

    crs: Any
    output_crs: Any
    bounds: tuple[float, float, float, float]
    radius_m: float = MAX_RADIUS_M
    """How far from its centre a feature may lie."""
    feet_are_usual: bool = False
    """Whether heights that state no unit may well be in feet."""

    def strays(self, geometry: Objects) -> Bools:
        """Geometries that reach implausibly far from the site, or that could not be projected to it."""
        west, south, east, north = self.bounds
        offset = np.abs(shapely.bounds(geometry) - [(west + east) / 2, (south + north) / 2] * 2)
        near = offset.max(axis=1) <= (np.finfo(float).max if self.crs is None else self.radius_m)
        return ~near & ~shapely.is_missing(geometry)


def resolve_crs(stated: str | None, found: Any, file: str, table: str, site: Site | None = None) -> Any:
    """The CRS that the user states, or else the file's. `None` means a site grid."""
    try:
        crs = None if stated == LOCAL or not (stated or found) else CRS.from_user_input(stated or found)
    except CRSError:
        raise InputError(f'{table}.crs: {stated!r} is not a coordinate system. Write it like "EPSG:32717".') from None
    if crs is not None and not (crs.is_geographic or crs.is_projected):
        crs = None
    on_site_grid = site.crs is None if site else stated == LOCAL
    if crs is None and not on_site_grid:
        raise InputError(
            f'{file}: has no coordinate system. Set crs = "EPSG:..." under [{table}], or crs = "local" if '
            "every layer is on one site grid in metres."
        )
    if crs is not None and on_site_grid:
        raise InputError(
            f"{file}: is in {crs.name}, but the network is on a site grid. "
            f'Set crs = "local" under [{table}], or give both a real crs.'
        )
    return crs.to_2d() if crs is not None else None


def transform_xy(xy: Floats, source: Any, target: Any) -> Floats:
    if source == target or not len(xy):
        return xy
    try:
        return np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*xy.T.copy()))
    except ProjError as error:
        raise InputError(f"Coordinates cannot be taken from {source.name} to {target.name}. Check each crs.") from error


def reproject(geometry: Objects, source: Any, target: Any) -> Objects:
    if source == target:
        return geometry
    with np.errstate(invalid="ignore"):
        return shapely.transform(geometry, lambda xy: transform_xy(xy, source, target))


def at_false_origin(geometry: Objects, crs: Any) -> Bools:
    """Features with a vertex at exactly 0, 0, far from the rest: it is what programs write for "no position"."""
    found = np.zeros(len(geometry), bool)
    boxes = shapely.bounds(geometry)
    around = np.flatnonzero((boxes[:, :2] <= 0).all(axis=1) & (boxes[:, 2:] >= 0).all(axis=1))
    if crs is None or not len(around):
        return found
    xy, row = shapely.get_coordinates(geometry[around], return_index=True)
    found[around[row[(xy == 0).all(axis=1)]]] = True
    rest = np.abs(boxes[~found & np.isfinite(boxes[:, 0])]).max(axis=1)
    return found & bool(len(rest) and rest.min() > (0.1 if crs.is_geographic else 10_000))


def choose_site(geometry: Objects, crs: Any, file: str) -> Site:
    """The layer's own CRS if it is true to 0.1 %, or else a transverse Mercator grid centred on its features."""
    boxes = shapely.bounds(geometry)
    boxes = boxes[np.isfinite(boxes).all(axis=1)]
    if not len(boxes):
        raise InputError(f"{file}: no feature has a geometry. Export the layer again.")
    centre = np.quantile(boxes[:, :2], 0.5, axis=0, method="lower")
    work = None if crs is None else _working_crs(crs, centre, boxes, file)
    corners = transform_xy(boxes.reshape(-1, 2), crs, work).reshape(-1, 4)
    middle = transform_xy(centre[None], crs, work)[0]
    near = (np.abs(corners - [*middle, *middle]).max(axis=1) <= MAX_RADIUS_M) | (crs is None)
    if not near.any() or (~near).sum() > max(20, len(near) / 10):
        raise InputError(
            f"{file}: the features spread over more than {MAX_RADIUS_M / 1000:g} km from their centre. "
            "Check crs, or pick one system with where."
        )
    x, y = corners[near].reshape(-1, 2).T
    return Site(work, crs, (x.min(), y.min(), x.max(), y.max()))


def _working_crs(crs: Any, centre: Floats, boxes: Floats, file: str) -> Any:
    geodetic = crs.geodetic_crs
    degrees = np.degrees(geodetic.axis_info[0].unit_conversion_factor)
    step = 0 if crs.is_geographic else 100
    lon, lat = transform_xy(centre + np.array([[0, 0], [step, 0], [0, step]]), crs, geodetic).T * degrees
    in_degrees = (np.abs(boxes) <= [180, 90, 180, 90]).all() and np.ptp(boxes.reshape(-1, 2), axis=0).max() < 2
    if not (abs(lat[0]) <= 90 and abs(lon[0]) <= 360) or (crs.is_projected and in_degrees):
        raise InputError(
            f"{file}: coordinates such as {centre[0]:.8g}, {centre[1]:.8g} are not in {crs.name}. Set the right crs."
        )
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1:
        ground_m = crs.get_geod().inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
        if np.abs(ground_m / step - 1).max() <= _SCALE_TOLERANCE:
            return crs
    grid = TransverseMercatorConversion(
        latitude_natural_origin=round(lat[0], 1), longitude_natural_origin=round(lon[0], 1)
    )
    work: Any = ProjectedCRS(grid, name="Local transverse Mercator", geodetic_crs=geodetic)
    if crs.is_bound:  # it states its own shift to WGS 84
        work = BoundCRS(work, crs.target_crs, crs.coordinate_operation)
    return CRS.from_wkt(work.to_wkt())


def report_unknown_shift(crs: Any, site: Site, file: str, table: str, log: ProblemLog) -> None:
    """Warn if a file is laid over the network with no shift between their datums, since none is known at the site."""
    if crs is None or site.crs is None or crs in (site.crs, site.output_crs):
        return
    ellipsoids = {round(each.ellipsoid.semi_major_metre) for each in (crs, site.crs)}
    if ellipsoids == {_GEOCENTRIC_RADIUS_M} or _same_datum(crs, site.crs):
        return
    transformer = Transformer.from_crs(site.crs, crs, always_xy=True)
    transformer.transform(*np.reshape(site.bounds, (2, 2)).mean(axis=0))
    with suppress(ProjError):
        transformer = transformer.get_last_used_operation()
    if "ballpark" not in transformer.description.lower():
        return
    message = Text(
        "{file}: no shift is known between its datum, {own}, and that of the network, {other}, so the two may lie "
        "hundreds of metres apart. Set crs to an EPSG code, or to a definition with +towgs84, "
        "under [{table}] or in the network's table, whichever is not known.",
        file=file,
        own=crs.datum.name,
        other=site.crs.datum.name,
        table=table,
    )
    if not any(problem.code == "datum_shift_unknown" and f"[{table}]" in problem.message for problem in log):
        log.add("warning", "datum_shift_unknown", message)


def _same_datum(one: Any, other: Any) -> bool:
    """As ESRI and EPSG spell it, and with a shift stated by both or by neither."""
    names = {fold(each.datum.name.removeprefix("D_")) for each in (one, other)}
    return len(names) == 1 and one.ellipsoid == other.ellipsoid and one.is_bound == other.is_bound


def refuse_elsewhere(file: str, bounds: Any, crs: Any, site: Site) -> InputError:
    """The error for a file that does not overlap the network, with both extents."""
    own = transform_xy(np.reshape(site.bounds, (2, 2)), site.crs, site.output_crs).ravel()

    def extent(box: Any, system: Any) -> str:
        return (
            "x {0:.8g} to {2:.8g}, y {1:.8g} to {3:.8g}".format(*box)
            + f" in {system.name if system else 'a site grid'}"
        )

    return InputError(
        f"{file}: does not overlap the network. It covers {extent(bounds, crs)}; the network covers "
        f"{extent(own, site.output_crs)}. Set the right crs for the one that is wrong."
    )
