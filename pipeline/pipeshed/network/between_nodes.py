"""The pressure along pipes, where they cross hills and dips between their nodes."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Floats, first_per_group
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.network.model import Model
from pipeshed.network.solution import Solution

_COLUMNS = ["link", "x", "y", "elevation_m", "pressure_m", "check"]


def breaches_between_nodes(model: Model, solution: Solution) -> pd.DataFrame:
    """Return the worst summit under negative pressure and the worst dip over the limit of each open pipe.

    The columns are `link` (its row), `x`, `y`, `elevation_m`, `pressure_m` and `check`. A place counts if it passes
    the limit by more than the terrain's tolerance. If a node of the pipe already shows the fault, the place must also
    be twice as far beyond the limit as that node.
    """
    network, points, tolerance_m = model.network, model.relief.points, model.relief.tolerance_m
    if not len(points):
        return pd.DataFrame(columns=_COLUMNS).astype({"link": int})
    ids = points["link_id"].cat
    link = pd.Index(network.links["id"]).get_indexer(ids.categories)[ids.codes]
    points = points.assign(link=link)[(link >= 0) & ~solution.closed[link]]
    link, share = points["link"].to_numpy(), points["share"].to_numpy()
    start, end, gravity = network.start[link], network.end[link], network.options.specific_gravity
    lowest_m, highest_m = _extreme_heads_m(solution, gravity)
    limit_m = solution.scenario.limits.max_pressure_m or np.inf
    found = []
    for check, head_m, sign, bound_m in (
        ("negative_pressure", lowest_m, -1, 0),
        ("high_pressure", highest_m, 1, limit_m),
    ):
        pressure_m = (head_m[start] * (1 - share) + head_m[end] * share - points["elevation_m"].to_numpy()) * gravity
        at_nodes_m = sign * (head_m - network.nodes["elevation_m"].to_numpy(float)) * gravity
        excess_m = sign * pressure_m - bound_m
        shown_m = np.maximum(np.maximum(at_nodes_m[start], at_nodes_m[end]) - bound_m, 0)
        rows = np.flatnonzero(excess_m > tolerance_m + 2 * shown_m)
        rows = rows[first_per_group(link[rows], -excess_m[rows])]
        found.append(points.iloc[rows].assign(pressure_m=pressure_m[rows], check=check))
    return pd.concat(found, ignore_index=True)[_COLUMNS]


def _extreme_heads_m(solution: Solution, gravity: float) -> tuple[Floats, Floats]:
    """Return each node's lowest and highest head, which differ only over a period.

    A node that is cut off for a time has no lowest head of its own, so its pipes are judged by the highest.
    """
    statistics = solution.node_statistics
    highest_m = (
        solution.head_m + (statistics.get("max_pressure_m", solution.pressure_m) - solution.pressure_m) / gravity
    )
    return np.where(statistics.get("unsupplied_h", 0) > 0, highest_m, solution.head_m), highest_m


def report_between_nodes(model: Model, solution: Solution, name: str) -> ProblemLog:
    """Give a warning at each place of `breaches_between_nodes`."""
    log, breaches = ProblemLog(), breaches_between_nodes(model, solution)
    for check, found in breaches.groupby("check", sort=False):
        messages = [
            Text(
                "Scenario {name}: between its nodes the pipe climbs {height:.1f} m above the water's head, so it may "
                "not flow as shown. Reroute it or raise the head; if it lies deeper here, survey a node in "
                "[junctions].",
                name=name,
                height=-pressure_m,
            )
            if check == "negative_pressure"
            else Text(
                "Scenario {name}: between its nodes the pipe dips to a pressure of {pressure:.1f} m, which is over the "
                "limit. Check its class; if it crosses on a bridge, survey a node in [junctions].",
                name=name,
                pressure=pressure_m,
            )
            for pressure_m in found["pressure_m"]
        ]
        ids, places = model.network.links["id"].iloc[found["link"]], shapely.points(found[["x", "y"]].to_numpy())
        log.add("warning", f"{check}_between_nodes", messages, ids, places)
    return log
