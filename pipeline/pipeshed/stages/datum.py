"""Whether surveyed heights and the terrain are measured from the same datum."""

import numpy as np

from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.gis.terrain import Heights
from pipeshed.network.network import Network

_USUAL_DEPTH_M = 2.0
"""A survey may give the ground, or a pipe that lies this far below it."""
_HARMLESS_OFFSET_M = 3.0
"""A DEM's own bias, from crops, roofs and the size of its cells, reaches about this."""
_FEWEST_NODES = 3
_LONE_OFFSET_M = 10.0
"""One or two nodes show no scatter, so they must be farther off than a DEM's error at a single place."""
_MEDIAN_ERROR_PER_MAD = 1.4826 * 1.2533
"""The standard error of a median of n normal values is this times their median absolute deviation, over √n."""
_GROSS_OFFSET_M = 30.0
"""No scatter excuses this, and a wrong unit gives a gap that is large but not steady."""


def report_datum_offset(network: Network, heights: Heights, depth_m: float, log: ProblemLog) -> None:
    """Warn if the median gap between survey and terrain is more than burial, bias and scatter explain."""
    gaps_m = network.nodes["elevation_m"].to_numpy(float) - heights.ground_m
    surveyed = network.is_junction & np.isfinite(gaps_m)
    gaps_m = gaps_m[surveyed][~network.nodes.loc[surveyed, ["x", "y"]].duplicated()]
    if not len(gaps_m):
        return
    gap_m = float(np.median(gaps_m))
    unexplained_m = max(gap_m, -gap_m - max(depth_m, _USUAL_DEPTH_M))
    error_m = _MEDIAN_ERROR_PER_MAD * np.median(np.abs(gaps_m - gap_m)) / np.sqrt(len(gaps_m))
    allowed_m = _HARMLESS_OFFSET_M + 2 * error_m if len(gaps_m) >= _FEWEST_NODES else _LONE_OFFSET_M
    if unexplained_m > allowed_m or abs(gap_m) > _GROSS_OFFSET_M:
        message = Text(
            "Surveyed elevations typically differ from the terrain by {gap:.0f} m. "
            "Check the unit and the datum of both.",
            gap=gap_m,
        )
        log.add("warning", "terrain_disagrees", message)
