"""The pipes and junctions that serve people, and the zones that they keep to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Bools, Floats, Ints, Objects, first_per_group, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.stages import Demand
from pipeshed.base.settings.table import unknown_key
from pipeshed.base.text import Text
from pipeshed.gis.layer import Layer
from pipeshed.gis.layer_spec import find_column
from pipeshed.gis.values import as_text
from pipeshed.network.graph import label_components, supplied_nodes
from pipeshed.network.lines import Lines
from pipeshed.network.network import Network
from pipeshed.network.zones import zone_boundaries
from pipeshed.stages.demand.overlay import overlapping_pairs
from pipeshed.stages.read import Layers
from pipeshed.stages.shapes import valid_polygons

_NUDGE_M = 0.05


@dataclass(frozen=True)
class SupplyArea:
    network: Network
    pipes: Ints
    """Rows of the supplied pipes that are neither excluded nor a pump's suction pipe."""
    junctions: Ints
    """Rows of the junctions on those pipes."""
    sites: Floats
    """Every node's place. Nodes at one spot, as on both sides of a valve, are moved a little towards their pipes."""
    zones: pd.DataFrame
    """`id` and `geometry`, without overlaps."""
    zone: Ints
    """Every node's row in `zones`, or -1."""
    boundary: Any
    """The service-area polygon, or `None` where the service distance applies."""
    distance_m: float

    @property
    def lines(self) -> Objects:
        return self.network.links["geometry"].to_numpy()[self.pipes]

    @cached_property
    def system(self) -> Ints:
        """Every node's pressure system: its piece once closed links, pumps and regulating valves are taken out."""
        network, joins = self.network, ~zone_boundaries(self.network)
        return label_components(len(network.nodes), network.start[joins], network.end[joins])

    @property
    def has_several_systems(self) -> bool:
        return bool(np.ptp(self.system[self.junctions]))

    def nearer_end(self, pipe: Ints, first_half: Bools) -> Ints:
        """The junction that serves a half of a pipe: the one at that end, unless a source is there."""
        start, end = self.network.start[pipe], self.network.end[pipe]
        near, far = np.where(first_half, start, end), np.where(first_half, end, start)
        return np.where(self.network.is_junction[near], near, far)

    def junction_weights(self, method: str) -> Floats:
        """By node: half the length of a serving junction's pipes, or 1 for each when `uniform`."""
        size = len(self.network.nodes)
        if method == "uniform":
            added = self.network.nodes["added"].to_numpy(bool)  # these draw only in a zone that has no others
            return np.isin(np.arange(size), self.junctions).astype(float) * np.where(added, 1e-12, 1.0)
        pipes = np.tile(self.pipes, 2)
        halves = self.nearer_end(pipes, np.arange(len(pipes)) < len(self.pipes))
        return sum_by(halves, self.network.links["length_m"].to_numpy()[pipes] / 2, size)


def find_supply_area(network: Network, layers: Layers, settings: Demand, log: ProblemLog) -> SupplyArea:
    supplied, junction = supplied_nodes(network), network.is_junction
    start, end = network.start, network.end
    serves = network.is_pipe & supplied[start] & supplied[end] & (junction[start] | junction[end])
    serves &= ~_excluded(network, layers.get("pipes"), settings, log)
    suction = network.nodes["suction"].to_numpy(bool)
    delivers = serves & ~suction[start] & ~suction[end]
    pipes = np.flatnonzero(delivers if delivers.any() else serves)
    if not len(pipes):
        raise InputError(
            "No supplied pipe has a junction that could serve anyone. "
            "Check the sources and what is closed, and exclude and max_diameter_mm under [demand]."
        )
    ends = np.flatnonzero(np.bincount(np.r_[start[pipes], end[pipes]]))
    sites = _sites(network)
    zones = (
        _zones(layers["zones"], log) if "zones" in layers else pd.DataFrame({"id": [], "geometry": []}, dtype=object)
    )
    boundary = (
        shapely.union_all(valid_polygons(layers["service_area"], log)["geometry"]) if "service_area" in layers else None
    )
    zone, junctions = zone_of(zones, sites), ends[junction[ends]]
    empty = zones[~zones.index.isin(zone[junctions])]
    message = Text("The zone holds no supplied junction, so everyone in it is unserved. Check its outline.")
    log.add("warning", "zone_without_junctions", message, empty["id"], empty["geometry"])
    return SupplyArea(network, pipes, junctions, sites, zones, zone, boundary, settings.service_distance_m)


def _excluded(network: Network, pipes: Layer | None, settings: Demand, log: ProblemLog) -> Bools:
    links = network.links
    excluded = (links["diameter_mm"] > (settings.max_diameter_mm or np.inf)).to_numpy(copy=True)
    table = pipes.attributes.reindex(links["feature"]) if pipes and settings.exclude else links[["id"]]
    for wanted, values in settings.exclude.items():
        if not (column := find_column([wanted], table.columns)):
            raise InputError(f"demand.exclude: {unknown_key(wanted, list(table.columns), 'column')}.")
        words = as_text(table[column]).str.strip().str.casefold()
        for value in values:
            matches = (words == as_text(pd.Series([value])).iloc[0].casefold()).to_numpy()
            excluded |= matches
            if not matches.any():
                log.add(
                    "warning",
                    "nothing_excluded",
                    Text(
                        "No pipe has {value} in column {column}. Check exclude under [demand].",
                        value=value,
                        column=column,
                    ),
                )
    return excluded


def _sites(network: Network) -> Floats:
    xy = network.xy.copy()
    twin = pd.Series(xy.round(3) @ [1, 1j]).duplicated(keep=False).to_numpy()
    rows = np.flatnonzero(network.is_pipe & (twin[network.start] | twin[network.end]))
    if len(rows):
        lines, each = Lines(network.links["geometry"].to_numpy()[rows]), np.tile(np.arange(len(rows)), 2)
        node = np.r_[network.start[rows], network.end[rows]]
        pull = lines.at(each, np.r_[np.full(len(rows), _NUDGE_M), lines.length - _NUDGE_M]) - xy[node]
        xy += np.column_stack([sum_by(node, axis, len(xy)) for axis in pull.T]) * twin[:, None]
    return xy


def _zones(layer: Layer, log: ProblemLog) -> pd.DataFrame:
    """Features with one id are one zone. Where zones overlap, the smaller keeps the ground."""
    merged = valid_polygons(layer, log).groupby("label")["geometry"].agg(shapely.union_all)
    merged = merged.iloc[np.argsort(shapely.area(merged.to_numpy()), kind="stable")]
    geometry = merged.to_numpy().copy()
    smaller, larger, shared = overlapping_pairs(geometry)
    telling = np.unique(larger[shared > 0.01 * shapely.area(geometry[smaller])])
    message = Text(
        "{file}: the zone overlaps a smaller one, which keeps the shared ground. Redraw them if that is wrong.",
        file=layer.file,
    )
    log.add("warning", "zones_overlap", message, merged.index[telling], geometry[telling])
    for row in np.unique(larger):
        geometry[row] = shapely.difference(geometry[row], shapely.union_all(merged.to_numpy()[smaller[larger == row]]))
    return pd.DataFrame({"id": merged.index, "geometry": geometry})


def zone_of(zones: pd.DataFrame, xy: Floats) -> Ints:
    found = np.full(len(xy), -1)
    if len(zones):
        zone, point = shapely.STRtree(shapely.points(xy)).query(zones["geometry"].to_numpy(), predicate="intersects")
        first = first_per_group(point, zone)
        found[point[first]] = zone[first]
    return found
