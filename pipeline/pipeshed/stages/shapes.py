"""Repairs of the polygons and multipoints that several stages read."""

import pandas as pd
import shapely

from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.gis.layer import Layer, report


def each_point(layer: Layer) -> pd.DataFrame:
    """The located features, with a row for each distinct point of a multipoint. The index stays the feature's."""
    features = layer.located
    geometry = features["geometry"].to_numpy()
    several = shapely.get_type_id(geometry) == shapely.GeometryType.MULTIPOINT
    points, owner = shapely.get_parts(shapely.extract_unique_points(geometry[several]), return_index=True)
    return pd.concat([features[~several], features[several].iloc[owner].assign(geometry=points)]).sort_index(
        kind="stable"
    )


def valid_polygons(layer: Layer, log: ProblemLog) -> pd.DataFrame:
    """The located features, with crossed or broken outlines repaired."""
    features = layer.located
    geometry = features["geometry"].to_numpy().copy()
    broken = ~shapely.is_valid(geometry)
    geometry[broken] = shapely.make_valid(geometry[broken], method="structure")
    report(
        log,
        "info",
        "polygon_repaired",
        Text("{file}: the outline is invalid, and is repaired.", file=layer.file),
        features[broken],
    )
    return features.assign(geometry=geometry)
