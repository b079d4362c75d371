"""The ground and the people within reach of a hydrant."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from pipeshed.base.arrays import Bools, Floats
from pipeshed.network.network import Network
from pipeshed.network.results import as_layer


def within_reach(network: Network, xy: Floats, reach_m: float) -> Bools:
    """The nodes near any of the places `xy`."""
    return KDTree(xy).query(network.xy)[0] <= reach_m


def coverage_layer(network: Network, xy: Floats, check: pd.Series, reach_m: float) -> pd.DataFrame:
    """Polygons: `pass` within reach of a site that passes, and `fail` within reach of only those that do not."""
    circles = shapely.buffer(shapely.points(xy), reach_m, quad_segs=8)
    covered = shapely.union_all(circles[check == "pass"])
    weak = shapely.difference(shapely.union_all(circles[check.isin(["fail", "unsupplied"])]), covered)
    parts, which = shapely.get_parts([covered, weak], return_index=True)
    area_m2 = shapely.area(parts)
    table = pd.DataFrame({"check": np.array(["pass", "fail"])[which], "area_m2": area_m2})
    return as_layer(table[area_m2 > 0], parts[area_m2 > 0], network)
