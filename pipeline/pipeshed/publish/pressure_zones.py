"""The layer of pressure zones: the ground that each serves, and what feeds it."""

from itertools import cycle, islice
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Ints, Objects, sum_by
from pipeshed.network.model import Model
from pipeshed.network.network import Network, unique_ids
from pipeshed.network.results import as_layer
from pipeshed.network.zones import pressure_zones, source_outlets, zone_boundaries
from pipeshed.publish.scales import CATEGORIES, Scale
from pipeshed.publish.wording import Wording

_GRID_M = 1e-4
"""Corners of neighbouring cells that are this near are one corner."""


def pressure_zone_layer(model: Model) -> gpd.GeoDataFrame:
    """A row for each zone that serves any ground, the most populous first."""
    network, areas, nodes = model.network, model.service_areas, model.network.nodes
    zone, junction = pressure_zones(network), network.is_junction
    cells = pd.Series(areas["geometry"].to_numpy()).groupby(zone[areas["node"].to_numpy(np.intp)])
    outlines = pd.Series({number: _outline(each.to_numpy()) for number, each in cells})
    table = (
        nodes[["population", "demand_lps", "elevation_m"]][junction]
        .groupby(zone[junction])
        .agg(
            population=("population", "sum"),
            demand_lps=("demand_lps", "sum"),
            min_elevation_m=("elevation_m", "min"),
            max_elevation_m=("elevation_m", "max"),
        )
    )
    of_link = zone[np.where(junction[network.start], network.start, network.end)]
    table.insert(2, "length_m", sum_by(of_link, network.links["length_m"].to_numpy(), len(zone))[table.index])
    table = table.loc[outlines.index].sort_values(["population", "demand_lps", "length_m"], ascending=False)
    names = {"sources": _sources(network, zone), "declared_zones": _declared(network, of_link)}
    for name, values in reversed(names.items()):
        table.insert(0, name, values.groupby(level=0).agg(", ".join).reindex(table.index).astype("str"))
    table.insert(0, "id", unique_ids([""] * len(table), "Z"))
    return as_layer(table, outlines[table.index].to_numpy(), network)


def zone_scale(zones: pd.DataFrame, wording: Wording) -> Scale:
    """A colour for each zone, labelled with the first of its sources."""
    sources = [names.split(", ") for names in zones["sources"].fillna("")]
    labels = [
        f"{name}: {wording.say(each[0])}{', …' * (len(each) > 1)}".removesuffix(": ")
        for name, each in zip(zones["id"], sources, strict=True)
    ]
    colours = [_pale(colour) for colour in islice(cycle(CATEGORIES), len(zones))]
    return Scale("id", wording.label("pressure_zones"), colours, labels, (), list(zones["id"]))


def _pale(colour: str) -> str:
    """Mixed with as much white, so that the pipes show on it."""
    return "#" + bytes((channel + 255) // 2 for channel in bytes.fromhex(colour[1:])).hex()


def _sources(network: Network, zone: Ints) -> pd.Series:
    """By zone, the ids of the reservoirs and tanks in it, and of the pumps and valves that lead into it."""
    source, fed = source_outlets(network).T
    links = network.links[zone_boundaries(network) & ~network.links["closed"]]
    links = links[zone[links["start"]] != zone[links["end"]]]
    ids = np.r_[network.nodes["id"].iloc[source], links["id"]]
    found = pd.DataFrame({"zone": np.r_[zone[fed], zone[links["end"]]], "id": ids})
    return found.drop_duplicates().sort_values("id").set_index("zone")["id"]


def _declared(network: Network, of_link: Ints) -> pd.Series:
    """By zone, the names in its pipes' field `zone`, that of the most pipe first."""
    if "zone" not in network.links:
        return pd.Series(dtype="str")
    pipes = network.links[["zone", "length_m"]].assign(number=of_link)
    length_m = pipes[pipes["zone"].fillna("") != ""].groupby(["number", "zone"])["length_m"].sum()
    return length_m.sort_values(ascending=False).reset_index("zone")["zone"]


def _outline(cells: Objects) -> Any:
    """The union of cells that do not overlap. For a city's cells it is over ten times as fast as `union_all`.

    The edges that only one cell has cut the plane into faces, each of which the cells cover wholly or not at all.
    Those edges are first split where they meet, since a corner of one cell may lie on the side of another.
    """
    edges, area_m2 = _unshared_edges(cells), shapely.area(cells).sum()
    for grid_m in (None, _GRID_M):  # snapping is slower, but closes the cracks that rounding opens at such corners
        faces = shapely.get_parts(shapely.polygonize([shapely.union_all(edges, grid_size=grid_m)]))
        covered = shapely.STRtree(shapely.point_on_surface(faces)).query(cells, predicate="intersects")[1]
        outline = shapely.union_all(faces[np.unique(covered)])
        if abs(outline.area - area_m2) < edges.length * _GRID_M:
            return outline
    return shapely.union_all(cells)


def _unshared_edges(cells: Objects) -> Any:
    """The edges that only one of the cells has, joined into long lines, which GEOS splits faster."""
    several = (shapely.get_type_id(cells) != shapely.GeometryType.POLYGON) | (shapely.get_num_interior_rings(cells) > 0)
    xy, ring = shapely.get_coordinates(
        np.r_[cells[~several], shapely.get_rings(shapely.get_parts(cells[several]))], return_index=True
    )
    grid = np.rint(xy / _GRID_M).astype(np.int64)
    corner = grid[:, 0] * 0x1E3779B97F4A7C15 + grid[:, 1]  # a hash, as is the key of an edge
    corner = (corner ^ (corner >> 29)) * 0x3F58476D1CE4E5B9
    first = np.flatnonzero((ring[1:] == ring[:-1]) & (corner[1:] != corner[:-1]))
    edge = (corner[1:] + corner[:-1])[first]
    distinct, count = np.unique(edge, return_counts=True)
    first = first[pd.Series(edge).isin(distinct[count == 1])]
    return shapely.line_merge(shapely.multilinestrings(np.stack([grid[first], grid[first + 1]], axis=1) * _GRID_M))
