"""Cutting pipes where another line ends on their side, and where they cross if the user asks."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy
import shapely

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.base.background import in_background
from pipeshed.base.problems import ProblemLog, Severity
from pipeshed.base.settings.stages import Topology
from pipeshed.base.text import Text
from pipeshed.network.edits import SAME_PLACE_M, split_links
from pipeshed.network.graph import degrees, label_components, link_at_nodes
from pipeshed.network.lines import Lines
from pipeshed.network.network import Network
from pipeshed.stages.topology.gaps import Gaps, ends_near_lines, find_gaps
from pipeshed.stages.topology.joins import NEAR_MISS_M, SAME_TRENCH_M, Join, judge_gaps, merged_mains
from pipeshed.stages.topology.landmarks import Landmarks
from pipeshed.stages.topology.linked_zones import linking_crossings, linking_gaps
from pipeshed.stages.topology.rivals import rivalled_ends, weigh_tees_between_zones
from pipeshed.stages.topology.separation import keep_zones_apart

KEPT_APART_CODES = ("kept_apart", "joints_kept")


def cut_at_tees(
    network: Network, settings: Topology, landmarks: Callable[[], Landmarks], log: ProblemLog
) -> tuple[Network, Ints]:
    """Return the cut network, and a number for each node. Snapping may join those that have the same number."""
    snap_m = max(settings.snap_m, SAME_PLACE_M)
    lines = Lines(network.links["geometry"].to_numpy())
    labels, size = network.links["label"].array, len(network.nodes)

    def report(code: str, message: str, cuts: pd.DataFrame) -> None:
        line = cuts["line"].to_numpy()
        log.add("info", code, message, labels.take(line), shapely.points(lines.at(line, cuts["measure"].to_numpy())))

    with in_background(lines.indexed().crossings, snap_m) as crossed:
        near = ends_near_lines(network, lines, snap_m)
    joint, tees, repaired = np.arange(size), near[["line", "measure"]], np.empty((0, 2))
    gaps, closed = None, np.empty(0, bool)
    if len(near) or (lines.length <= 3 * snap_m).any() or settings.join_crossings != "never":
        gaps = find_gaps(network, lines, near, landmarks(), snap_m)
        verdict, rivalled = weigh_tees_between_zones(gaps, keep_zones_apart(gaps, judge_gaps(gaps)))
        closed, other = verdict < Join.NEEDLESS, gaps.pairs["other"].to_numpy()
        joint = gaps.joints(closed)
        _report_doubts(gaps, verdict, joint, rivalled, log)
        repaired = gaps.xy[other[(gaps.pairs["gap_m"] > SAME_TRENCH_M) & closed]]
        feet = other[closed & (other >= size)]
        joint, tees = np.r_[joint[:size], joint[feet]], gaps.places.iloc[feet - size]
    report("tee_split", Text("Another line ends on this pipe's side, so it is split and joined there."), tees)
    _report_near_misses(network, lines, repaired, snap_m, log)
    crossings = crossed.result()
    joined = (crossings["at_vertex"] & (settings.join_crossings != "never")) | (settings.join_crossings == "always")
    once = ~crossings.duplicated("crossing")
    report("crossing_joined", Text("The pipe crosses another, and they are joined there."), crossings[joined & once])
    message = Text(
        "The pipe crosses another, and they are left apart. If they meet, set join_crossings under [topology]."
    )
    report("crossing", message, crossings[~joined & once])
    if gaps and joined.any():
        _report_linking_crossings(gaps, closed, crossings[joined], log)
    crossings = crossings[joined & network.is_pipe[crossings["line"]]]
    cuts = pd.concat([tees, crossings[["line", "measure"]]])
    if not len(cuts):
        return network, joint
    network, cut = split_links(network, cuts["line"].to_numpy(), cuts["measure"].to_numpy())
    joint = len(network.nodes) + np.r_[joint, joint.max() + 1 + crossings["crossing"]]
    return network, label_components(joint.max() + 1, np.r_[np.arange(size), cut], joint)[: len(network.nodes)]


def _report_doubts(gaps: Gaps, verdict: Ints, joint: Ints, rivalled: Ints, log: ProblemLog) -> None:
    """One problem for each two joints that stay apart, and one for each that may have taken in another main."""
    network, pairs = gaps.network, gaps.pairs.assign(verdict=verdict)
    sides = np.sort([joint[pairs["one"]], joint[pairs["other"]]], axis=0)
    pairs = pairs.assign(low=sides[0], high=sides[1], clear=verdict == Join.CLEARLY_APART)
    apart = pairs[(verdict > Join.NEEDLESS) & (sides[0] != sides[1])].sort_values("clear", kind="stable")
    closed, doubtful = verdict < Join.NEEDLESS, verdict == Join.ALONGSIDE
    doubtful[np.r_[merged_mains(gaps, closed, joint), rivalled_ends(gaps, closed, joint), rivalled]] = True
    joined = pairs[doubtful].drop_duplicates("low").assign(verdict=Join.ALONGSIDE)
    warned = np.r_[joined["low"], apart.loc[~apart["clear"], ["low", "high"]].to_numpy().ravel()]
    linking = (
        pairs.iloc[linking_gaps(gaps, verdict, np.isin(sides[0], warned))]
        .drop_duplicates("low")
        .assign(verdict=Join.OTHER_ZONE)
    )
    pairs = pd.concat([apart.drop_duplicates(["low", "high"]), pd.concat([joined, linking]).drop_duplicates("low")])
    labels, link_of = network.links["label"].array, link_at_nodes(network)
    for one, line, gap_m, join in zip(*(pairs[name] for name in ("one", "line", "gap_m", "verdict")), strict=True):
        severity, code, message = _doubt(Join(join), gap=gap_m, other=labels[line])
        log.add(severity, code, message, [labels[link_of[one]]], [shapely.Point(gaps.xy[one])])


def _doubt(join: Join, **values: object) -> tuple[Severity, str, Text]:
    if join == Join.CLEARLY_APART:
        message = Text(
            "The pipe is {gap:.2f} m from {other}, and each keeps the joints that it is drawn with.", **values
        )
        return "info", "joints_kept", message
    if join == Join.ALONGSIDE:
        message = Text(
            "The pipe is joined to {other} across {gap:.2f} m, where mains run side by side and may not meet. "
            "Move each end exactly onto the pipe that it meets.",
            **values,
        )
        return "warning", "joined_alongside", message
    if join == Join.OTHER_ZONE:
        message = Text(
            "The pipe is joined to {other} across {gap:.2f} m, which unites two parts that are fed from different "
            "levels. Move its end exactly onto that pipe if they meet, or away from it if they do not.",
            **values,
        )
        return "warning", "sources_joined", message
    causes = {
        Join.BOTH_JOINED: Text("both are already joined elsewhere"),
        Join.PAST_DEVICE: Text("joining them would bypass a valve or a pump"),
        Join.TWO_ZONES: Text("they seem to be in different pressure zones"),
        Join.BETWEEN_ZONES: Text("its end lies between the mains of two pressure zones"),
    }
    message = Text(
        "The pipe is {gap:.2f} m from {other}, and they are left apart because {cause}. "
        "Move each end exactly onto the pipe that it meets, or farther than snap_m from one that it does not.",
        cause=causes[join],
        **values,
    )
    return "warning", "kept_apart", message


def _report_linking_crossings(gaps: Gaps, closed: Bools, crossings: pd.DataFrame, log: ProblemLog) -> None:
    rows, labels = linking_crossings(gaps, closed, crossings), gaps.network.links["label"].array
    line, other = crossings["line"].to_numpy().reshape(2, -1)[:, rows]
    messages = [
        Text(
            "The pipe is joined to {other} where they cross, which unites two parts that seem to be different "
            'pressure zones. End a pipe there if they meet, or else set join_crossings = "never" under [topology].',
            other=label,
        )
        for label in labels.take(other)
    ]
    places = shapely.points(gaps.lines.at(line, crossings["measure"].to_numpy()[rows]))
    log.add("warning", "sources_joined", messages, labels.take(line), places)


def _report_near_misses(network: Network, lines: Lines, repaired: Floats, snap_m: float, log: ProblemLog) -> None:
    """A dead end that just misses a pipe leaves a loop open, though everything stays supplied.

    Beside a `repaired` gap it is looked for twice as far, as it may be the end that the joint was meant for.
    """
    ends = np.r_[network.start, network.end]
    tips = np.flatnonzero((degrees(network) == 1)[ends] & (network.nodes["asset_id"] == "").to_numpy()[ends])
    near = lines.near(network.xy[ends[tips]], 2 * NEAR_MISS_M)
    root, line = np.roll(ends, len(network.links))[tips[near["point"]]], near["line"].to_numpy()
    near = near[(network.start[line] != root) & (network.end[line] != root)]
    nearest = near.groupby("point")["distance"].min()
    tip_xy = network.xy[ends[tips[nearest.index]]]
    by_repair = len(repaired) > 0 and scipy.spatial.KDTree(repaired).query(tip_xy)[0] <= 2.5 * NEAR_MISS_M
    gap_m = nearest[(nearest > snap_m) & ((nearest <= NEAR_MISS_M) | by_repair)]
    tips = tips[gap_m.index]
    long = lines.length[tips % len(network.links)] > 2 * NEAR_MISS_M  # a stub is near the main that it leaves
    messages = [
        Text("The pipe ends {gap:.2f} m from another, and is not joined to it. If they meet, raise snap_m.", gap=gap)
        for gap in gap_m[long]
    ]
    labels = network.links["label"].array.take(tips[long] % len(network.links))
    log.add("warning", "near_miss", messages, labels, shapely.points(network.xy[ends[tips[long]]]))
