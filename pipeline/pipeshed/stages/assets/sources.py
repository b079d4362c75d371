"""Reservoirs and tanks take over the nodes that they stand on."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Bools, Floats, Ints, Objects, first_per_group
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import ProjectSettings
from pipeshed.base.text import Text
from pipeshed.gis.layer import Layer, report
from pipeshed.network.edits import SAME_PLACE_M, drop_links, merge_nodes, split_links, split_loops
from pipeshed.network.graph import degrees, label_components
from pipeshed.network.network import Network, make_nodes
from pipeshed.stages.assets.place import named_nodes, report_unattached, set_nodes, with_xy
from pipeshed.stages.read import Layers
from pipeshed.stages.shapes import valid_polygons
from pipeshed.stages.topology.landmarks import Landmarks

_NOMINAL_TANK_DIAMETER_M = 10.0


def attach_sources(network: Network, layer: Layer, reach_m: float, snap_m: float, log: ProblemLog) -> Network:
    """A reservoir with no head is left with `level_m`, for the elevation stage to put on the ground."""
    sources = with_xy(valid_polygons(layer, log).sort_values("label", kind="stable"))
    network, inlets = _find_inlets(network, sources, max(reach_m, snap_m), max(snap_m, SAME_PLACE_M))
    inlets = inlets[~_beyond_devices(network, inlets["node"].to_numpy())]
    free = inlets[network.is_junction[inlets["node"]]].sort_values(["distance", "source"]).drop_duplicates("node")
    report_unattached(log, layer, sources[~sources.index.isin(inlets["source"])], reach_m)
    message = Text(
        "{file}: another source is at the same node, so this one is left out. Move or delete one.", file=layer.file
    )
    report(log, "warning", "source_doubled", message, sources.loc[np.setdiff1d(inlets["source"], free["source"])])

    main = free.drop_duplicates("source").set_index("source")["node"]
    placed = sources.loc[main.index]
    columns = (
        _reservoir_columns(placed, layer, log) if layer.name == "reservoirs" else _tank_columns(placed, layer, log)
    )
    own_ids = placed["id"].where(placed["id"] != "", network.nodes["asset_id"].to_numpy()[main])
    network = set_nodes(network, main.to_numpy(), asset_id=own_ids, **columns)
    if len(main) == len(free):
        return network
    message = Text("{file}: several pipe ends reach this source, and all are joined to it.", file=layer.file)
    report(
        log, "info", "source_ends_joined", message, sources.loc[free.loc[free.duplicated("source"), "source"].unique()]
    )
    target = np.arange(len(network.nodes))
    target[free["node"]] = main[free["source"]]
    inside = target[network.start] == target[network.end]
    message = Text("The pump or valve lies within a source, and is left out. Draw it on a pipe that leaves the source.")
    network = drop_links(network, inside & ~network.is_pipe, log, "warning", "device_inside_source", message)
    inside = target[network.start] == target[network.end]
    message = Text("The pipe lies within a source, and is left out.")
    network = merge_nodes(drop_links(network, inside, log, "info", "inside_source", message), target)
    return split_loops(network, log, Text("The pipe closes on itself, so it is split in two."))


def source_landmarks(
    layers: Layers, settings: ProjectSettings, with_elevations: Callable[[Network], Network]
) -> Landmarks:
    """The sources with their rough heads, for joining the pipes before the sources are attached."""
    frames = [
        with_xy(layers[name].located).assign(
            is_tank=name == "tanks", reach_m=max(getattr(settings, name).reach_m, settings.topology.snap_m)
        )
        for name in ("reservoirs", "tanks")
        if name in layers
    ]
    if not frames:
        return Landmarks()
    sources = pd.concat(frames, ignore_index=True)

    @cache
    def heads_m() -> Floats:
        known = sources.reindex(columns=["head", "elevation", "level", "max_level"]).astype(float)
        floor_m = known["head"].fillna(known["elevation"])
        if floor_m.isna().any():
            nodes = make_nodes(x=sources["x"], y=sources["y"], kind="tank", elevation_m=floor_m)
            site = layers["pipes"].site
            floor_m = with_elevations(Network(nodes, crs=site.crs, output_crs=site.output_crs)).nodes["elevation_m"]
        return known["head"].fillna(floor_m + known["level"].fillna(known["max_level"] / 2).fillna(0)).to_numpy()

    return Landmarks(sources=sources, source_heads_m=heads_m)


def _find_inlets(
    network: Network, sources: pd.DataFrame, reach_m: float, snap_m: float
) -> tuple[Network, pd.DataFrame]:
    """`source`, `node` and `distance` of each joint.

    A source takes the node of its name; or the nodes that it stands on; or the dead ends in reach (a polygon takes
    both); or else the nearest place on a pipe.
    """
    shapes, named = sources["geometry"].to_numpy(), named_nodes(network, sources)
    centres, is_area = shapely.points(sources[["x", "y"]].to_numpy()), shapely.get_dimensions(shapes) == 2
    pipes = np.flatnonzero(network.is_pipe)
    lines = network.links["geometry"].to_numpy()[pipes]
    tree = shapely.STRtree(lines if is_area.any() else [])
    source, line = tree.query(np.where(is_area & (named < 0), shapes, np.array(None)), predicate="intersects")
    ends = shapely.points(network.xy[np.stack([network.start[pipes[line]], network.end[pipes[line]]])])
    through = ~shapely.dwithin(ends, shapes[source], snap_m).any(axis=0)
    source, line = source[through], line[through]
    inner = shapely.point_on_surface(shapely.intersection(lines[line], shapes[source]))
    network = split_links(network, pipes[line], shapely.line_locate_point(lines[line], inner))[0]

    source, node = _nodes_in_reach(network.xy, shapes, reach_m)
    points = shapely.points(network.xy[node])
    distance = shapely.distance(shapes[source], points)
    on = distance <= snap_m
    stands = np.isin(source, source[on])
    nearest = np.isin(np.arange(len(source)), first_per_group(source, distance))
    wanted = np.where(is_area[source], on, on & nearest) | ((degrees(network)[node] == 1) & (is_area[source] | ~stands))
    wanted &= named[source] < 0
    found = [
        pd.DataFrame({"source": np.flatnonzero(named >= 0), "node": named[named >= 0], "distance": -1.0}),
        pd.DataFrame({"source": source, "node": node, "distance": shapely.distance(centres[source], points)})[wanted],
    ]
    rest = np.setdiff1d(np.flatnonzero(named < 0), source[wanted])
    if len(rest):
        pipes = np.flatnonzero(network.is_pipe)
        lines = network.links["geometry"].to_numpy()[pipes]
        (row, line), gap = shapely.STRtree(lines).query_nearest(
            shapes[rest], reach_m, return_distance=True, all_matches=False
        )
        foot = shapely.get_point(shapely.shortest_line(lines[line], shapes[rest[row]]), 0)
        network, node = split_links(network, pipes[line], shapely.line_locate_point(lines[line], foot), snap_m)
        found.append(pd.DataFrame({"source": rest[row], "node": node, "distance": gap}))
    return network, pd.concat(found, ignore_index=True)


def _nodes_in_reach(xy: Floats, shapes: Objects, reach_m: float) -> tuple[Ints, Ints]:
    """Each shape with each node within a distance of it, in order. Only nodes level with some shape are searched."""
    rows, (low, high) = np.arange(len(xy)), np.split(np.sort(shapely.bounds(shapes), axis=0).T, 2)
    margin_m = reach_m + SAME_PLACE_M
    for axis in range(2):
        at = xy[rows, axis]
        rows = rows[np.searchsorted(low[axis], at + margin_m) > np.searchsorted(high[axis], at - margin_m)]
    shape, row = shapely.STRtree(shapely.points(xy[rows])).query(shapes, predicate="dwithin", distance=reach_m)
    order = np.lexsort((row, shape))
    return shape[order], rows[row[order]]


def _beyond_devices(network: Network, nodes: Ints) -> Bools:
    """Of a source's nodes, those on the town's side of a pump or valve that is drawn within it."""
    start, end = network.start, network.end
    starts_in, ends_in = np.isin(start, nodes), np.isin(end, nodes)
    devices, inner = np.flatnonzero(starts_in & ends_in & ~network.is_pipe), starts_in & ends_in & network.is_pipe
    if not len(devices):
        return np.zeros(len(nodes), bool)
    side = label_components(len(network.nodes), start[inner], end[inner])
    leads_out = side[np.where(starts_in, start, end)[starts_in != ends_in]]
    outer = np.where(np.isin(side[end[devices]], leads_out), end[devices], start[devices])
    return np.isin(side[nodes], side[outer[side[start[devices]] != side[end[devices]]]])


def _reservoir_columns(reservoirs: pd.DataFrame, layer: Layer, log: ProblemLog) -> dict[str, Any]:
    head = reservoirs["head"].fillna(reservoirs["elevation"] + reservoirs["level"].fillna(0))
    message = Text(
        "{file}: no head, so the water stands at the elevation plus any level. Give a head if it is higher.",
        file=layer.file,
    )
    report(
        log,
        "warning",
        "head_from_elevation",
        message,
        reservoirs[reservoirs["head"].isna() & reservoirs["level"].isna() & head.notna()],
    )
    message = Text(
        "{file}: no head. "
        "Fill it in, name its column with fields = {{ head = ... }}, or set defaults = {{ level = ... }} "
        "under [reservoirs] for a water level above the terrain.",
        file=layer.file,
    )
    report(log, "error", "head_missing", message, reservoirs[head.isna() & reservoirs["level"].isna()])
    return {"kind": "reservoir", "head_m": head, "elevation_m": head, "level_m": reservoirs["level"].where(head.isna())}


def _tank_columns(tanks: pd.DataFrame, layer: Layer, log: ProblemLog) -> dict[str, Any]:
    low = tanks["min_level"].fillna(0)
    level = tanks["level"].fillna((low + tanks["max_level"]) / 2)
    high = tanks["max_level"].fillna(np.maximum(2 * level - low, level + 1))
    message = Text(
        "{file}: no water level. Fill it in, or set defaults = {{ level = ... }} under [tanks].", file=layer.file
    )
    report(log, "error", "level_missing", message, tanks[level.isna()])
    message = Text(
        "{file}: the level is not between min_level and max_level. Give all three as depths above the floor.",
        file=layer.file,
    )
    report(log, "error", "level_out_of_range", message, tanks[(level < low) | (level > high)])
    message = Text("{file}: no level, so the tank is taken as half full. Give its depth of water.", file=layer.file)
    report(log, "warning", "tank_half_full", message, tanks[tanks["level"].isna() & tanks["max_level"].notna()])
    message = Text(
        "{file}: no max_level, so the tank is taken to have as much room above its level as below. "
        "It matters only over time.",
        file=layer.file,
    )
    report(log, "info", "tank_top_assumed", message, tanks[tanks["level"].notna() & tanks["max_level"].isna()])
    footprint = pd.Series(shapely.area(tanks["geometry"].to_numpy()), tanks.index)
    area = (tanks["capacity"] / high).fillna(footprint.where(footprint > 0))
    diameter = tanks["diameter"].fillna(np.sqrt(4 * area / np.pi))
    message = Text(
        "{file}: no size, so the tank is taken as {size:g} m across. "
        "It matters only over time: give a diameter or a capacity.",
        file=layer.file,
        size=_NOMINAL_TANK_DIAMETER_M,
    )
    report(log, "warning", "tank_size_assumed", message, tanks[diameter.isna() & level.notna()])
    return {
        "kind": "tank",
        "elevation_m": tanks["elevation"],
        "level_m": level,
        "min_level_m": low,
        "max_level_m": high,
        "tank_diameter_m": diameter.fillna(_NOMINAL_TANK_DIAMETER_M),
        "size_assumed": diameter.isna(),
        "overflow": tanks["overflow"] == 1,
        "top_inlet": tanks["inlet"] == "top",
        "float_valve": tanks["inlet_valve"] == "float",
    }
