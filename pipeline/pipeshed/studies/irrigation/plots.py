"""Plots: their areas, and the hydrant or the junction that waters each."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Floats, Ints, Objects, first_per_group, ratio
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.base.units import FACTORS
from pipeshed.gis.crs import Site
from pipeshed.gis.layer import Layer, read_layer, report
from pipeshed.gis.layer_spec import layer_spec
from pipeshed.network.network import Network, unique_ids
from pipeshed.network.tree import grow_tree
from pipeshed.studies.irrigation.settings import Plots


def read_plots(source: Plots, network: Network, log: ProblemLog) -> pd.DataFrame:
    """The plots that have an area, with `id`, `label`, `area_ha`, `turn` and `geometry`."""
    west, south, east, north = shapely.total_bounds(network.links["geometry"].to_numpy())
    site = Site(network.crs, network.output_crs, (west, south, east, north))
    layer = read_layer("irrigation.plots", source, site, log, layer_spec("plots"))
    log.raise_errors()
    geometry = shapely.make_valid(layer.located["geometry"].to_numpy())
    plots = layer.located.assign(geometry=geometry, area_ha=_areas_ha(layer, geometry, source))
    bare = ~(plots["area_ha"] > 0)
    message = Text("{file}: the plot has no area, and draws no water. Draw it, or give its area.", file=layer.file)
    report(log, "warning", "plot_without_area", message, plots[bare])
    plots = plots[~bare]
    geometry = plots["geometry"].to_numpy()
    twice = pd.Series(shapely.to_wkb(shapely.normalize(geometry))).duplicated().to_numpy() & (
        shapely.area(geometry) > 0
    )
    message = Text(
        "{file}: the plot is drawn twice, and both draw water. Delete one if that is wrong.", file=layer.file
    )
    report(log, "warning", "plot_doubled", message, plots[twice])
    return plots.assign(id=unique_ids(plots["id"], "plot")).reset_index(drop=True)


def _areas_ha(layer: Layer, geometry: Objects, source: Plots) -> Floats:
    """A stated area wins, since only part of a plot may be watered. It cannot be far more than the plot."""
    stated, drawn = layer.located["area"].to_numpy(), shapely.area(geometry) * FACTORS["area"]["m2"]
    scale = ratio(stated, drawn, np.nan)
    if (scale > 0).any() and not 0.02 < (typical := np.median(scale[scale > 0])) < 2:
        raise InputError(
            f"{layer.file}: the stated area, read as {source.area_unit}, is typically {typical:.3g} times the drawn "
            'one. Under [irrigation.plots], set area_unit, or fields = { area = "" } to measure the polygons.'
        )
    return np.where(np.isnan(stated), drawn, stated)


def nearest_places(plots: pd.DataFrame, places: Objects, source: Plots, log: ProblemLog) -> Ints:
    """For each plot the nearest of some points, or -1 beyond reach. Of several inside it, the most central."""
    geometry = plots["geometry"].to_numpy()
    (plot, place), gap_m = shapely.STRtree(places).query_nearest(geometry, return_distance=True)
    x, y = shapely.get_coordinates(places[place]).T
    best = first_per_group(plot, shapely.distance(shapely.centroid(geometry)[plot], places[place]), x, y, place)
    found = np.where(gap_m[best] <= source.reach_m, place[best], -1)
    message = Text(
        "{file}: no hydrant or junction within {reach:g} m can water the plot, so it is left out. "
        "Extend the network, or raise reach_m under [irrigation.plots].",
        file=source.path.name,
        reach=source.reach_m,
    )
    report(log, "warning", "plot_out_of_reach", message, plots[found < 0])
    return found


def outlet_junctions(network: Network) -> Ints:
    """The junctions that may water a plot. Of those at one spot, such as the sides of a pump, it is the last."""
    tree, junctions = grow_tree(network), np.flatnonzero(network.is_junction)
    depth = tree.sum_above(np.ones(len(network.nodes)))[junctions]
    spot = np.unique(network.xy[junctions].round(3), axis=0, return_inverse=True)[1].ravel()
    return junctions[first_per_group(spot, -depth)]
