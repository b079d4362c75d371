"""Where the zones that the pipes declare are open to each other."""

import re

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Bools, Ints, first_per_group, sum_by
from pipeshed.base.problems import ProblemLog, Severity
from pipeshed.base.text import Text, fold
from pipeshed.network.graph import label_components, path_origins, shortest_paths
from pipeshed.network.network import Network
from pipeshed.stages.topology.landmarks import OPEN, REGULATED, barrier_roles

_PRESSURE_ZONE = re.compile("pres|^pz|etage|piso")
_LEVEL = re.compile(
    "(?<![a-z])(?:(hi|high|upper|alt[ao]|haute?|hoch)|(mid|middle|m[eé]di[ao]|moyen(?:ne)?|mittel)"
    "|(lo|low|lower|ba(?:j|ix)[ao]|bas|basse|tief))(?:zone)?(?![a-z])",
    re.IGNORECASE,
)
"""Its three groups are the words for a high, a middle and a low zone."""


def report_zone_leaks(network: Network, column: str, log: ProblemLog) -> None:
    """Warn at each junction where two zones meet with nothing between them, unless it is a district's only inlet.

    A district is a connected run of pipes of one zone. Those with a source, or behind a pump or a control valve, are
    fed, and the others are fed from them in turn. If the name of the pipes' `column` says that it holds pressure
    zones, and not metering districts, no open inlet is allowed. Nor is one between a high and a low zone by name.
    """
    if "zone" not in network.links or network.links["zone"].replace("", None).nunique() < 2:
        return
    role, junction = barrier_roles(network.links), network.is_junction
    rows = np.flatnonzero(role == OPEN)
    zone, names = _zones(network, role == OPEN)
    node, link = np.r_[network.start[rows], network.end[rows]], np.tile(rows, 2)
    ends = pd.DataFrame({"node": node, "link": link, "zone": zone[link]})[zone[link] >= 0]
    side = len(zone) + ends.groupby(["node", "zone"]).ngroup().to_numpy()
    ends["district"] = label_components(len(zone) + len(ends), ends["link"].to_numpy(), side)[ends["link"]]
    fed = ends.loc[~junction[ends["node"]] | ends["node"].isin(network.end[role == REGULATED]), "district"].unique()

    sides = ends[junction[ends["node"]]].drop_duplicates(["node", "zone"])
    sides = sides[sides.duplicated("node", keep=False)]
    meetings = sides.merge(sides, on="node", suffixes=("", "_other")).query("zone != zone_other")
    one, other = meetings["district"].to_numpy(), meetings["district_other"].to_numpy()
    depth = shortest_paths(len(zone) + len(ends), one, other, np.ones(len(one)), fed)[0]
    meetings = meetings.assign(depth=depth[one], depth_other=depth[other])
    inlets = meetings[meetings["depth"] > meetings["depth_other"]]
    inlets = inlets[inlets.groupby("district")["node"].transform("nunique") == 1]
    meetings = meetings[np.isfinite(depth[one]) & (depth[one] >= depth[other])]
    at_inlet = meetings["node"] == meetings["district"].map(inlets.groupby("district")["node"].first())
    at_inlet &= not _PRESSURE_ZONE.search(fold(column))
    level = np.array([found.lastindex if (found := _LEVEL.search(name)) else np.nan for name in names], float)
    at_inlet &= ~(np.abs(level[meetings["zone"]] - level[meetings["zone_other"]]) > 0)
    inlets, leaks = (meetings[rows].drop_duplicates("node") for rows in (at_inlet, ~at_inlet))
    messages = [
        Text("Zone {one} is fed here from zone {other}, at the same head.", one=names[first], other=names[second])
        for first, second in inlets[["zone", "zone_other"]].to_numpy()
    ]
    _report(network, "info", "zone_inlet", messages, inlets, log)
    messages = [
        Text(
            "Zones {one} and {other} are open to each other here. "
            "Add or close the valve of their boundary, or correct the pipes' zone.",
            one=names[first],
            other=names[second],
        )
        for first, second in np.sort(leaks[["zone", "zone_other"]].to_numpy(), axis=1)
    ]
    _report(network, "warning", "zone_leak", messages, leaks, log)


def _report(
    network: Network, severity: Severity, code: str, messages: list[Text], meetings: pd.DataFrame, log: ProblemLog
) -> None:
    labels = network.links["label"].array.take(meetings["link"].to_numpy())
    log.add(severity, code, messages, labels, shapely.points(network.xy[meetings["node"]]))


def _zones(network: Network, is_open: Bools) -> tuple[Ints, pd.Index]:
    """Number each link's zone. One that declares none takes that of the nearest that does.

    So does a pipe that has a boundary along it, as it has only one name for its two sides. If that name would then be
    on neither, the longer side keeps it.
    """
    links, start, end, size = network.links, network.start, network.end, len(network.nodes)
    zone, names = pd.factorize(links["zone"].replace("", None), sort=True)
    beside = np.isin(start, np.r_[start[~is_open], end[~is_open]]) | np.isin(end, np.r_[start[~is_open], end[~is_open]])
    features = links["feature"][beside & network.is_pipe & is_open]
    divided = links["feature"].isin(features[features.duplicated()]).to_numpy() & network.is_pipe & is_open
    filled = _filled(network, np.where(divided, -1, zone), is_open)
    feature = links["feature"].to_numpy()
    lost = np.flatnonzero(divided & (zone >= 0) & ~np.isin(feature, feature[divided & (filled == zone)]))
    if not len(lost):
        return filled, names
    joints = pd.factorize(np.tile(feature[lost], 2) * size + np.r_[start[lost], end[lost]])[0].reshape(2, -1)
    side = label_components(joints.size, *joints)[joints[0]]
    side_m = sum_by(side, links["length_m"].to_numpy()[lost], joints.size)[side]
    divided[lost[np.isin(side, side[first_per_group(feature[lost], -side_m)])]] = False
    return _filled(network, np.where(divided, -1, zone), is_open), names


def _filled(network: Network, zone: Ints, is_open: Bools) -> Ints:
    """Give each open link whose zone is -1 that of the nearest with one."""
    links, start, end, size, zone = network.links, network.start, network.end, len(network.nodes), zone.copy()
    known, blank = is_open & (zone >= 0), np.flatnonzero(is_open & (zone < 0))
    of_node = np.full(size, -1)
    np.maximum.at(of_node, np.r_[start[known], end[known]], np.tile(zone[known], 2))
    length_m = links["length_m"].to_numpy()[blank]
    via = shortest_paths(size, start[blank], end[blank], length_m, np.flatnonzero(of_node >= 0))[1]
    nearest = of_node[path_origins(start[blank], end[blank], via)]
    zone[blank] = np.maximum(nearest[start[blank]], nearest[end[blank]])
    return zone
