"""Elevations from the terrain, for the nodes that have none of their own."""

import numpy as np
import shapely

from pipeshed.base.arrays import Bools
from pipeshed.base.graph import supplied_nodes
from pipeshed.base.network import Network
from pipeshed.base.problems import ProblemLog, Severity
from pipeshed.base.settings.layers import Elevation
from pipeshed.base.text import Text
from pipeshed.gis.crs import Site
from pipeshed.gis.terrain import sample_terrain

_DATUM_GAP_M = 30.0
_DEEPEST_WELL_M = 150.0


def add_elevations(network: Network, settings: Elevation | None, site: Site, log: ProblemLog) -> Network:
    """A supplied node that gets no elevation is an error; an unsupplied one keeps a null."""
    nodes, junction = network.nodes, network.is_junction
    elevation = nodes["elevation_m"].to_numpy(float, copy=True)
    wanted = np.isnan(elevation)

    def report(severity: Severity, code: str, message: str, where: Bools) -> None:
        log.add(severity, code, message, nodes["id"][where], shapely.points(network.xy[where]))

    if settings and wanted.any():
        heights = sample_terrain(settings, network.xy, site, log)
        gap_m = (elevation - heights.ground_m)[junction]
        if settings.path and np.isfinite(gap_m).any() and abs(np.nanmedian(gap_m)) > _DATUM_GAP_M:
            message = Text(
                "Surveyed elevations typically differ from the terrain by {gap:.0f} m. "
                "Check the unit and the datum of both.",
                gap=np.nanmedian(gap_m),
            )
            log.add("warning", "terrain_disagrees", message)
        message = Text(
            "The reservoir's head is far below the ground. Give it above the datum of the terrain, not as a depth."
        )
        report("warning", "head_below_ground", message, nodes["head_m"].to_numpy() < heights.ground_m - _DEEPEST_WELL_M)
        message = Text("The tank's floor is far below the ground. Give its elevation above the datum of the terrain.")
        sunk = (nodes["kind"] == "tank").to_numpy() & (elevation < heights.ground_m - _DATUM_GAP_M)
        report("warning", "tank_below_ground", message, sunk)
        elevation[wanted] = (heights.ground_m - settings.depth_m * junction)[wanted]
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
        elevation = _from_twins(network, elevation)
        message = Text(
            "The node has no elevation. Add [elevation] with a path or constant_m, or survey it in [junctions]."
        )
    if np.isnan(elevation).any():
        report("error", "elevation_missing", message, np.isnan(elevation) & supplied_nodes(network))
    on_ground = (nodes["kind"] == "reservoir").to_numpy() & nodes["head_m"].isna().to_numpy()
    elevation[on_ground] += nodes["level_m"].to_numpy()[on_ground]
    return network.with_nodes(elevation_m=elevation, head_m=np.where(on_ground, elevation, nodes["head_m"]))


def _from_twins(network: Network, elevation: np.ndarray) -> np.ndarray:
    """With no terrain, the far side of a pump or a valve is as high as the near side."""
    nodes = network.nodes.assign(elevation_m=elevation)
    twin = nodes.groupby(["x", "y"])["elevation_m"].transform("min")
    return nodes["elevation_m"].fillna(twin.where(network.is_junction)).to_numpy(copy=True)
