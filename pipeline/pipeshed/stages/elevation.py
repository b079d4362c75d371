"""Elevations from the terrain, for the nodes that have none of their own."""

import numpy as np
import shapely

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog, Severity
from pipeshed.base.settings.layers import Elevation
from pipeshed.base.text import Text
from pipeshed.gis.crs import Site
from pipeshed.gis.terrain import Heights, Terrain
from pipeshed.network.graph import supplied_nodes
from pipeshed.network.network import Network
from pipeshed.stages.datum import report_datum_offset

_DEEPEST_TANK_M = 30.0
_DEEPEST_WELL_M = 150.0


def open_terrain(network: Network, settings: Elevation | None, site: Site, log: ProblemLog) -> Terrain | None:
    """Return the project's terrain, if any. Where every node is surveyed, the survey tests the guesses made in it."""
    relied_on = network.nodes["elevation_m"].isna().any()
    return Terrain(settings, site, log if relied_on else ProblemLog()) if settings else None


def sample_nodes(network: Network, terrain: Terrain | None, log: ProblemLog) -> Heights | None:
    """Return the terrain at every node. A network that is surveyed throughout can do without, and gets `None`."""
    if terrain is None:
        return None
    try:
        return terrain.sample(network.xy)
    except InputError as error:
        if network.nodes["elevation_m"].isna().any():
            raise
        message = Text(
            "The terrain cannot be used, so surveyed heights and the ground between nodes are not checked. {cause}",
            cause=str(error),
        )
        log.add("warning", "terrain_unused", message)
        return None


def add_elevations(network: Network, settings: Elevation | None, heights: Heights | None, log: ProblemLog) -> Network:
    """A supplied node that gets no elevation is an error; an unsupplied one keeps a null."""
    nodes, junction = network.nodes, network.is_junction
    elevation = nodes["elevation_m"].to_numpy(float, copy=True)
    wanted = np.isnan(elevation)

    def report(severity: Severity, code: str, message: str, where: Bools) -> None:
        log.add(severity, code, message, nodes["id"][where], shapely.points(network.xy[where]))

    if settings and heights and (settings.path or wanted.any()):
        if settings.path:
            report_datum_offset(network, heights, settings.depth_m, log)
        message = Text(
            "The reservoir's head is far below the ground. Give it above the datum of the terrain, not as a depth."
        )
        report("warning", "head_below_ground", message, nodes["head_m"].to_numpy() < heights.ground_m - _DEEPEST_WELL_M)
        message = Text("The tank's floor is far below the ground. Give its elevation above the datum of the terrain.")
        sunk = (nodes["kind"] == "tank").to_numpy() & (elevation < heights.ground_m - _DEEPEST_TANK_M)
        report("warning", "tank_below_ground", message, sunk)
        floor_m = _lowest_at_place(network, np.where(nodes["kind"] == "tank", elevation, np.nan))
        # A valve's node stands on the ground under a tower, and is no higher than the floor of a buried tank.
        elevation[wanted] = np.fmin(heights.ground_m - settings.depth_m * junction, floor_m)[wanted]
        message = Text(
            "The node is in a void or at the edge of the terrain, and takes the height of the nearest cells."
        )
        report("warning", "elevation_filled", message, wanted & heights.filled)
        message = Text(
            "No terrain lies within {reach:g} m of the node. "
            "Extend the terrain, survey the node, or raise fill_m under [elevation].",
            reach=settings.fill_m,
        )
    else:
        elevation = np.where(wanted & junction, _lowest_at_place(network, elevation), elevation)
        message = Text(
            "With no terrain, the valve is put at the level of its tank's floor, and its setting counts from there. "
            "If the tank is a tower, add [elevation], or move the valve along its pipe and survey it in [junctions]."
        )
        report("warning", "valve_at_tank_floor", message, wanted & _regulated_at_tanks(network))
        message = Text(
            "The node has no elevation. Add [elevation] with a path or constant_m, or survey it in [junctions]."
        )
    if np.isnan(elevation).any():
        report("error", "elevation_missing", message, np.isnan(elevation) & supplied_nodes(network))
    on_ground = (nodes["kind"] == "reservoir").to_numpy() & nodes["head_m"].isna().to_numpy()
    elevation[on_ground] += nodes["level_m"].to_numpy()[on_ground]
    return network.with_nodes(elevation_m=elevation, head_m=np.where(on_ground, elevation, nodes["head_m"]))


def rough_elevations(network: Network, settings: Elevation | None, site: Site) -> Network:
    """Add what elevations can be had, for an earlier stage. Faults are left for this stage to report in its turn."""
    unheard = ProblemLog()
    try:
        heights = sample_nodes(network, open_terrain(network, settings, site, unheard), unheard)
    except InputError:
        heights = None
    return add_elevations(network, settings, heights, unheard)


def _lowest_at_place(network: Network, values: Floats) -> Floats:
    """Return the least of the values at each node's place, which both sides of a pump or a valve share."""
    if np.isnan(values).all():
        return values
    return network.nodes[["x", "y"]].assign(value=values).groupby(["x", "y"])["value"].transform("min").to_numpy()


def _regulated_at_tanks(network: Network) -> Bools:
    """Find the nodes at a tank's place whose pressure a reducing or sustaining valve holds."""
    kind = network.links["valve_type"].where(network.links["setting"].notna())
    held = network.nodes.index.isin(np.r_[network.end[kind == "prv"], network.start[kind == "psv"]])
    return held & np.isfinite(_lowest_at_place(network, np.where(network.nodes["kind"] == "tank", 0, np.nan)))
