"""Who draws water at which junction.

A frame of users has `node` (-1 for the unserved), `origin` (the census area, or -1), census-year `people`,
`metered_lps` (NaN without a meter), and a `weight` by which totals are spread.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy
import shapely

from pipeshed.base.arrays import Floats, Ints, first_per_group, ratio, sum_by
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.gis.layer import Layer, report
from pipeshed.network.lines import Lines, as_points, centres
from pipeshed.stages.demand.overlay import shared_areas
from pipeshed.stages.demand.supply_area import SupplyArea, zone_of

_CLEARLY_NEARER = 0.5
"""Of two mains in one street either may serve a house, so only one at under half the distance takes it over."""


def make_users(
    node: Ints, *, origin: Any = -1, people: Any = 0.0, metered_lps: Any = np.nan, weight: Any = 0.0
) -> pd.DataFrame:
    columns = {"origin": origin, "people": people, "metered_lps": metered_lps, "weight": weight}
    return pd.DataFrame({"node": node} | {name: np.broadcast_to(values, len(node)) for name, values in columns.items()})


def serving_junctions(area: SupplyArea, geometry: Any, method: str, *, anywhere: bool = False) -> Ints:
    """The junction that serves each feature, within its zone; -1 outside the served area, unless `anywhere`."""
    rows = np.flatnonzero(~shapely.is_missing(geometry) & ~shapely.is_empty(geometry))
    xy, found = centres(geometry[rows]), np.full(len(rows), -1)
    zone = zone_of(area.zones, xy)
    for number in np.unique(zone):
        own, junctions = np.flatnonzero(zone == number), area.junctions[area.zone[area.junctions] == number]
        if not len(junctions):
            if not anywhere:
                continue
            junctions = area.junctions
        if method == "nearest-pipe":
            found[own] = _nearer_ends(area, junctions, xy[own])[0]
        else:
            found[own] = junctions[scipy.spatial.KDTree(area.sites[junctions]).query(xy[own])[1]]
            if area.has_several_systems:
                found[own] = _in_own_systems(area, junctions, xy[own], found[own])
    if not anywhere and area.boundary is not None:
        found[~shapely.intersects_xy(area.boundary, *xy.T)] = -1
    elif not anywhere:
        doubtful = np.flatnonzero((found >= 0) & (np.hypot(*(xy - area.network.xy[found]).T) > area.distance_m))
        if len(doubtful):
            parts, owner = shapely.get_parts(geometry[rows[doubtful]], return_index=True)
            reached = owner[shapely.STRtree(area.lines).query(parts, "dwithin", area.distance_m)[0]]
            found[np.delete(doubtful, reached)] = -1
    nodes = np.full(len(geometry), -1)
    nodes[rows] = found
    return nodes


def _nearer_ends(area: SupplyArea, junctions: Ints, xy: Floats) -> tuple[Ints, Floats]:
    """Return the nearer end of each point's nearest pipe among those at `junctions`, and the distance to that pipe."""
    start, end = area.network.start[area.pipes], area.network.end[area.pipes]
    pipes = area.pipes[np.isin(start, junctions) | np.isin(end, junctions)]
    lines = Lines(area.network.links["geometry"].to_numpy()[pipes])
    hit = lines.nearest(xy)
    pipe, first_half = pipes[hit["line"]], hit["measure"].to_numpy() < lines.length[hit["line"]] / 2
    near = area.nearer_end(pipe, first_half)
    return np.where(np.isin(near, junctions), near, area.nearer_end(pipe, ~first_half)), hit["distance"].to_numpy()


def _in_own_systems(area: SupplyArea, junctions: Ints, xy: Floats, nearest: Ints) -> Ints:
    """Move the points whose `nearest` junction is in another pressure system than the pipe that they clearly lie by."""
    by_pipe, gap_m = _nearer_ends(area, junctions, xy)
    moved, system = area.system[by_pipe] != area.system[nearest], area.system[nearest]
    for number in np.unique(system[moved]):
        rows = np.flatnonzero(moved & (system == number))
        own_gap_m = _nearer_ends(area, junctions[area.system[junctions] == number], xy[rows])[1]
        moved[rows] = gap_m[rows] < _CLEARLY_NEARER * own_gap_m
    return np.where(moved, by_pipe, nearest)


def census_users(
    area: SupplyArea, census: pd.DataFrame, cells: pd.DataFrame, method: str, *, all_in_served_part: bool
) -> pd.DataFrame:
    """Polygons give their people to the cells by area; points, to the junction that serves them."""
    geometry, people = census["geometry"].to_numpy(), census["population"].to_numpy()
    size = np.nan_to_num(shapely.area(geometry))
    origin, cell, shared = shared_areas(np.where(size > 0, geometry, np.array(None)), cells["geometry"].to_numpy())
    covered = sum_by(origin, shared, len(census))
    whole = np.where(all_in_served_part & (covered > 1e-6 * size), covered, np.maximum(size, covered))
    rest = 1 - ratio(covered, whole)
    spots = serving_junctions(area, np.where(size > 0, np.array(None), geometry), method)
    return pd.concat(
        [
            make_users(cells["node"].to_numpy()[cell], origin=origin, people=people[origin] * shared / whole[origin]),
            make_users(spots, origin=np.arange(len(census)), people=people * np.where(rest > 1e-9, rest, 0)),
        ]
    )


def customer_users(
    area: SupplyArea, layer: Layer, census: pd.DataFrame | None, method: str, log: ProblemLog
) -> pd.DataFrame:
    """With a census, each area's people live at its customers, by their population, their weight, or equally."""
    customers = layer.frame
    geometry = customers["geometry"].to_numpy()
    node, weight = serving_junctions(area, geometry, method), customers["weight"].fillna(1).to_numpy()
    message = Text(
        "{file}: the customer is outside the served area, and gets no water. Check service_distance_m and the zones.",
        file=layer.file,
    )
    report(log, "warning", "customer_unserved", message, customers[(node < 0) & ~shapely.is_missing(geometry)])
    users = make_users(node, people=customers["population"].fillna(0), metered_lps=customers["demand"], weight=weight)
    message = Text(
        "{file}: the meter reads 0, so the people here draw nothing. Leave it blank to use the allowance.",
        file=layer.file,
    )
    report(
        log,
        "warning",
        "meter_reads_zero",
        message,
        customers[(customers["demand"] == 0) & (customers["population"] > 0)],
    )
    twins = customers[(customers["id"] != "") & customers.duplicated("id", keep=False)]
    copies = twins[twins.assign(geometry=shapely.to_wkb(twins["geometry"].to_numpy())).duplicated()]
    message = Text(
        "{file}: the customer is there twice, and counts twice. Delete one if it is a copy.", file=layer.file
    )
    report(log, "warning", "customer_repeated", message, copies)
    if census is None:
        blank = customers["population"].isna() & customers["demand"].isna()
        message = Text(
            "{file}: the customer has no population and no demand, and draws nothing. Fill in one, or set defaults.",
            file=layer.file,
        )
        report(log, "warning", "customer_blank", message, customers[blank & ~blank.all()])
        return users
    areas, people = census["geometry"].to_numpy(), census["population"].to_numpy()
    inside, customer = shapely.STRtree(as_points(geometry)).query(areas, predicate="intersects")
    first = first_per_group(customer, shapely.area(areas)[inside], people[inside])
    origin = np.full(len(customers), -1)
    origin[customer[first]] = inside[first]
    weight = np.where(origin >= 0, customers["population"].fillna(customers["weight"]).fillna(1), 0)
    total = sum_by(np.maximum(origin, 0), weight, len(census))
    message = Text(
        "{file}: the customer is in no census area, so it gets none of their people. Check both layers.",
        file=layer.file,
    )
    report(
        log,
        "warning",
        "customer_outside_census",
        message,
        customers[(origin < 0) & (node >= 0) & customers["demand"].isna()],
    )
    empty = np.flatnonzero((total == 0) & (people > 0))
    spots = serving_junctions(area, shapely.point_on_surface(areas[empty]), method)
    message = Text("The census area has no customers, so its people are placed at its centre. Add its customers.")
    report(log, "warning", "census_without_customers", message, census.iloc[empty[spots >= 0]])
    users = users.assign(origin=origin, people=people[origin] * ratio(weight, total[origin]))
    return pd.concat([users, make_users(spots, origin=empty, people=people[empty])])
