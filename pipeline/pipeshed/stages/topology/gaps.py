"""The gaps that a snap could close, as pairs of stations along the lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Bools, Floats, Ints, first_per_group
from pipeshed.network.edits import SAME_PLACE_M
from pipeshed.network.graph import label_components
from pipeshed.network.lines import Lines
from pipeshed.network.network import Network
from pipeshed.stages.topology.landmarks import ONE_WAY, OPEN, Landmarks, barrier_roles

_PARALLEL = np.cos(np.radians(10))
"""No fitting joins two pipes at less than this angle."""
_BEARING_M = 10.0
"""A line's direction is taken over this distance, so that a misplaced end does not decide it."""


@dataclass(frozen=True)
class Gaps:
    """A station is a node, under its own row, or else a place on a line: the foot of a gap, or a side of a device."""

    network: Network
    lines: Lines
    landmarks: Landmarks
    snap_m: float
    places: pd.DataFrame
    """`line` and `measure` of the stations that follow the nodes. The feet come first."""
    pairs: pd.DataFrame
    """The node `one`, the station `other` on `line`, and the `gap_m` to that line, narrowest first."""
    stretches: pd.DataFrame
    """`start`, `end`, `line`, `from_m`, `length_m` and `role` of what lies between neighbouring stations, in order."""

    @property
    def size(self) -> int:
        return len(self.network.nodes) + len(self.places)

    @cached_property
    def xy(self) -> Floats:
        return np.vstack([self.network.xy, self.lines.at(*(self.places[name].to_numpy() for name in self.places))])

    def station_before(self, line: Ints, measure: Floats) -> Ints:
        """The station at which the stretch begins that holds each place on a line."""
        places = self.stretches["line"].to_numpy() + 1j * self.stretches["from_m"].to_numpy()
        return self.stretches["start"].to_numpy()[np.searchsorted(places, line + 1j * measure, side="right") - 1]

    @cached_property
    def short(self) -> Bools:
        """The stretches that a snap could swallow."""
        return self.stretches["length_m"].to_numpy() <= 2 * self.snap_m

    def joints(self, closed: Bools) -> Ints:
        """Number the groups of stations that the `closed` gaps and short open pipes tie together."""
        ties = self.stretches[self.short & (self.stretches["role"] == OPEN)]
        pairs = self.pairs[closed]
        return label_components(self.size, np.r_[ties["start"], pairs["one"]], np.r_[ties["end"], pairs["other"]])

    @cached_property
    def spot(self) -> Ints:
        """By station: the joint that it would be in if every gap were closed."""
        return self.joints(np.ones(len(self.pairs), bool))

    @cached_property
    def zone(self) -> Ints:
        """By line: a number for its declared zone, or -1. A pipe that carries a device may lie in two zones."""
        names = self.network.links.get("zone", pd.Series("", self.network.links.index))
        zone = pd.factorize(names.mask(names == ""))[0]
        zone[self.stretches.loc[self.stretches["role"] != OPEN, "line"]] = -1
        return zone

    @cached_property
    def at_sources(self) -> pd.DataFrame:
        """Each `source` with the `station` that it stands on or is nearest to, and the dead ends in its reach."""
        sources, tree = self.landmarks.sources, shapely.STRtree(self.network.links["geometry"].to_numpy())
        shapes, reach_m = sources["geometry"].to_numpy(object), sources["reach_m"].to_numpy(float)
        source, line = tree.query(shapes, predicate="dwithin", distance=reach_m)
        gap_m = shapely.distance(shapes[source], tree.geometries[line])
        near = pd.DataFrame({"source": source, "line": line, "gap_m": gap_m}).merge(self.stretches, on="line")
        source, station = np.tile(near["source"], 2), np.r_[near["start"], near["end"]]
        away_m = shapely.distance(shapes[source], shapely.points(self.xy[station]))
        taken = (away_m <= reach_m[source]) & self._is_dead_end[station]
        taken[first_per_group(source, np.tile(near["gap_m"], 2), away_m)] = True
        return pd.DataFrame({"source": source, "station": station, "away_m": away_m})[taken]

    @cached_property
    def side_by_side(self) -> tuple[Ints, Ints]:
        """The pairs of stations, among the gaps of one spot, from which two different pipes lead off the same way."""
        network, lines, places, count = self.network, self.lines, self.places, len(self.network.links)
        on_lines = len(network.nodes) + np.arange(len(places))
        station = np.r_[network.start, on_lines, network.end, on_lines]
        line = np.tile(np.r_[np.arange(count), places["line"]], 2)
        measure = np.r_[np.zeros(count), places["measure"], lines.length, places["measure"]]
        onward_m = np.repeat([1, -1], len(line) // 2) * max(_BEARING_M, 5 * self.snap_m)
        spot = self.spot
        loose = self.pairs.loc[self.pairs["gap_m"] > SAME_PLACE_M, "one"]
        wanted = np.isin(spot[station], spot[loose]) & np.isin(station, self.pairs[["one", "other"]])
        rows = np.flatnonzero(wanted & network.is_pipe[line])
        step = (lines.at(line[rows], (measure + onward_m)[rows]) - lines.at(line[rows], measure[rows])) @ [1, 1j]
        arms = pd.DataFrame({"station": station[rows], "line": line[rows], "bearing": np.angle(step)})
        arms = arms.assign(spot=spot[station[rows]])[np.abs(step) > 2 * self.snap_m]
        both = arms.merge(arms, on="spot")
        both = both[(np.cos(both["bearing_x"] - both["bearing_y"]) > _PARALLEL) & (both["line_x"] < both["line_y"])]
        these, those = both["station_x"].to_numpy(), both["station_y"].to_numpy()
        near = np.hypot(*(self.xy[these] - self.xy[those]).T) <= 3 * self.snap_m
        return these[near], those[near]

    @cached_property
    def arms(self) -> Ints:
        """By station: how many lines leave it."""
        return np.bincount(np.r_[self.stretches["start"], self.stretches["end"]], minlength=self.size)

    @property
    def _is_dead_end(self) -> Bools:
        return (self.arms == 1) & ~np.isin(np.arange(self.size), self.pairs[["one", "other"]])


def ends_near_lines(network: Network, lines: Lines, snap_m: float) -> pd.DataFrame:
    """Each unnamed `node` with the `line`, `measure` and `distance` of the places in reach, except its own ends."""
    free = np.flatnonzero(network.nodes["asset_id"] == "")
    near = lines.near(network.xy[free], snap_m * (1 + 1e-9))
    node, line, measure = free[near["point"]], near["line"].to_numpy(), near["measure"].to_numpy()
    own = (network.start[line] == node) & (measure <= 3 * snap_m)
    own |= (network.end[line] == node) & (lines.length[line] - measure <= 3 * snap_m)
    return near.assign(node=node)[~own]


def find_gaps(network: Network, lines: Lines, near: pd.DataFrame, landmarks: Landmarks, snap_m: float) -> Gaps:
    """A node reaches for the end of a line if that is near and no device lies before it, and else for its side."""
    barriers = pd.concat([landmarks.barriers, _under_drawn_devices(network, lines, near)], ignore_index=True)
    node, line, measure = (near[name].to_numpy() for name in ("node", "line", "measure"))
    first_m, last_m = np.full(len(lines.length), np.inf), np.full(len(lines.length), -np.inf)
    np.minimum.at(first_m, barriers["line"].to_numpy(), barriers["measure"].to_numpy(float))
    np.maximum.at(last_m, barriers["line"].to_numpy(), barriers["measure"].to_numpy(float))
    ends, along = np.stack([network.start[line], network.end[line]]), np.stack([measure, lines.length[line] - measure])
    clear = np.stack([measure <= first_m[line] + SAME_PLACE_M, measure >= last_m[line] - SAME_PLACE_M])
    span_m = np.linalg.norm(network.xy[ends] - network.xy[node], axis=2)
    in_reach = (span_m <= snap_m * (1 + 1e-9)) & (along <= 3 * snap_m) & (clear | ~network.is_pipe[line])
    side = np.where(in_reach, along, np.inf).argmin(axis=0)
    near = near.assign(
        other=np.where(in_reach.any(axis=0), ends[side, np.arange(len(side))], -1), gap_m=near["distance"]
    )
    near = near.assign(x=network.xy[node, 0], y=network.xy[node, 1], rank=near["gap_m"].round(6))
    near = near[(near["other"] >= 0) | network.is_pipe[line]].sort_values(["rank", "x", "y"])
    near = near[~near.assign(line=near["line"].where(near["other"] < 0, -1)).duplicated(["node", "line", "other"])]

    feet = near.loc[near["other"] < 0, ["line", "measure"]]
    near.loc[feet.index, "other"] = len(network.nodes) + np.arange(len(feet))
    places = pd.concat([feet, barriers[["line", "measure"]], barriers[["line", "measure"]]], ignore_index=True)
    pairs = near.rename(columns={"node": "one"})[["one", "other", "line", "gap_m"]].reset_index(drop=True)
    stretches = _stretches(network, lines, places, barriers["role"].to_numpy(), snap_m)
    return Gaps(network, lines, landmarks, snap_m, places, pairs, stretches)


def gaps_between(network: Network, ends: Ints, landmarks: Landmarks) -> Gaps:
    """The gaps between given pairs of nodes."""
    lines, barriers = Lines(network.links["geometry"].to_numpy()), landmarks.barriers
    places = pd.concat([barriers[["line", "measure"]]] * 2, ignore_index=True)
    gap_m = np.hypot(*(network.xy[ends[:, 0]] - network.xy[ends[:, 1]]).T)
    pairs = pd.DataFrame({"one": ends[:, 0], "other": ends[:, 1], "gap_m": gap_m})
    stretches = _stretches(network, lines, places, barriers["role"].to_numpy(), 0)
    return Gaps(network, lines, landmarks, 0, places, pairs, stretches)


def _under_drawn_devices(network: Network, lines: Lines, near: pd.DataFrame) -> pd.DataFrame:
    """A pump or a valve that is drawn as a line along a pipe takes the place of that stretch."""
    rows = np.flatnonzero(~network.is_pipe)
    on_pipes = near[network.is_pipe[near["line"]] & near["node"].isin(np.r_[network.start[rows], network.end[rows]])]
    on_pipes = on_pipes.sort_values("distance").drop_duplicates(["node", "line"])[["node", "line", "measure"]]
    devices = pd.DataFrame({"node": network.start[rows], "node_end": network.end[rows], "drawn_m": lines.length[rows]})
    both = devices.merge(on_pipes, on="node").merge(on_pipes.add_suffix("_end"), on="node_end")
    covered_m = (both["measure"] - both["measure_end"]).abs()
    both = both[(both["line"] == both["line_end"]) & covered_m.between(0.7 * both["drawn_m"], 1.3 * both["drawn_m"])]
    return pd.DataFrame({"line": both["line"], "measure": (both["measure"] + both["measure_end"]) / 2, "role": ONE_WAY})


def _stretches(network: Network, lines: Lines, places: pd.DataFrame, roles: Ints, snap_m: float) -> pd.DataFrame:
    """`roles` are those of the devices, whose near sides and then far sides end `places`."""
    count, devices, nodes = len(network.links), len(roles), len(network.nodes)
    feet, each = len(places) - 2 * devices, np.arange(count)
    line = np.r_[each, places["line"], each]
    measure = np.r_[np.full(count, -np.inf), places["measure"], np.full(count, np.inf)]
    station = np.r_[network.start, nodes + np.arange(len(places)), network.end]
    before = np.zeros(count + feet, np.intp)
    turn = np.r_[before, 2 * np.arange(devices) + 1, 2 * np.arange(devices) + 2, np.zeros(count, np.intp)]
    role = np.r_[before, roles, np.zeros(devices + count, np.intp)]
    order = np.lexsort((turn, measure, line))
    within = np.diff(line[order]) == 0
    one, other = order[:-1][within], order[1:][within]
    line, measure = line[one], measure.clip(0, lines.length[line])
    own = barrier_roles(network.links)
    stands_for_more = (lines.length <= 2 * snap_m) & (network.links["length_m"].to_numpy() > 4 * snap_m)
    is_device = ~network.is_pipe
    return pd.DataFrame(
        {
            "start": station[one],
            "end": station[other],
            "line": line,
            "from_m": measure[one],
            "length_m": np.where(
                (stands_for_more | (is_device & (own == OPEN)))[line], np.inf, measure[other] - measure[one]
            ),
            "role": np.where(role[one] != OPEN, role[one], own[line]),
        }
    )
