"""The pipe layer as links that are not yet joined."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Bools, Floats, Objects, ratio
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import Pipes
from pipeshed.base.settings.project import Project
from pipeshed.base.text import Text
from pipeshed.base.units import FACTORS
from pipeshed.gis.crs import Site
from pipeshed.gis.layer import Layer, LayerFile, report
from pipeshed.network.network import make_links
from pipeshed.stages.bores import pipe_bores
from pipeshed.stages.roughness import pipe_roughness
from pipeshed.stages.slopes import sloping_lengths


def pipe_links(layer: Layer, project: Project, log: ProblemLog) -> pd.DataFrame:
    """One link for each part of each feature, with `label`, `from_node` and `to_node` for the topology stage."""
    if not len(layer.frame):
        raise InputError(
            f"{layer.file}: no pipe is in use. Under [pipes], say what the values of the life cycle mean in codes, "
            'or set fields = { life_cycle = "" }.'
        )
    pipes = layer.frame.assign(roughness=pipe_roughness(layer, project, log), diameter=pipe_bores(layer, log))
    pipes = pipes[~shapely.is_missing(pipes["geometry"].to_numpy())]
    drawn_m = shapely.length(pipes["geometry"].to_numpy())
    named = ((pipes["from_node"] != "") & (pipes["to_node"] != "")).to_numpy()
    length_m = np.concatenate([_true_lengths(pipes, file, layer.site, project, log) for file in layer.files])
    kept = (drawn_m > 0) | (named & (length_m > 0))
    message = Text("{file}: the line has no length, and is left out. Draw it, or delete it.", file=layer.file)
    report(log, "warning", "zero_length", message, pipes[~kept])
    if not kept.any():
        raise InputError(f"{layer.file}: no line has any length. Check path and layer under [pipes].")
    parts = split_parts(pipes.assign(length=length_m)[kept])
    message = Text("{file}: the line runs far out to one vertex and back. Check that vertex.", file=layer.file)
    report(log, "warning", "spike", message, parts[_has_spike(parts["geometry"].to_numpy())])
    return make_links(
        asset_id=parts["id"],
        feature=parts["feature"],
        geometry=parts["geometry"],
        length_m=parts["length"] * parts["share"],
        diameter_mm=parts["diameter"],
        roughness=parts["roughness"],
        minor_loss=parts["minor_loss"].fillna(0) * parts["share"],
        closed=parts["status"] == "closed",
        check_valve=(parts["status"] == "cv") | (parts["check_valve"] == 1),
        material=parts["material"],
        year=parts["year"],
        **{name: parts[name] for name in ("label", "from_node", "to_node")},
    )


def _has_spike(geometry: Objects) -> Bools:
    """Whether a vertex is over a kilometre from its neighbours, which are twenty times nearer to each other."""
    long = np.flatnonzero(shapely.length(geometry) > 2000)
    xy, line = shapely.get_coordinates(geometry[long], return_index=True)
    step = np.hypot(*np.diff(xy, axis=0).T)
    sharp = np.minimum(step[:-1], step[1:]) > np.maximum(1000, 20 * np.hypot(*(xy[2:] - xy[:-2]).T))
    return np.isin(np.arange(len(geometry)), long[line[2:][sharp & (line[2:] == line[:-2])]])


def split_parts(features: pd.DataFrame) -> pd.DataFrame:
    """A row for each part with any length, with its `feature` and its `share` of the feature's length."""
    geometry, row = features["geometry"].to_numpy(), np.arange(len(features))
    share = np.ones(len(features))
    if (shapely.get_type_id(geometry) != shapely.GeometryType.LINESTRING).any():
        whole_m = shapely.length(geometry)
        geometry, row = shapely.get_parts(geometry, return_index=True)
        share = ratio(shapely.length(geometry), whole_m[row], 1.0)
        geometry, row, share = geometry[share > 0], row[share > 0], share[share > 0]
        features = features.iloc[row]
    parts = features.reset_index(names="feature")
    return parts.assign(
        geometry=geometry,
        share=share,
        from_node=parts["from_node"].where(np.diff(row, prepend=-1) != 0, ""),
        to_node=parts["to_node"].where(np.diff(row, append=-1) != 0, ""),
    )


def _true_lengths(pipes: pd.DataFrame, file: LayerFile, site: Site, project: Project, log: ProblemLog) -> Floats:
    """A length field wins, unless it disagrees with the drawing in a way that the user has not vouched for."""
    settings, pipes = file.source, pipes.loc[file.rows.start : file.rows.stop - 1]
    assert isinstance(settings, Pipes)
    stated_m, plan_m = pipes["length"].to_numpy(), shapely.length(pipes["geometry"].to_numpy())
    drawn_m = sloping_lengths(pipes, file, project.settings.elevation, site, log)
    scale = ratio(stated_m, np.clip(stated_m, plan_m, drawn_m), np.nan)  # it may be measured either way
    if np.isnan(scale).all() or "length" not in file.columns:
        return np.where(np.isnan(stated_m), drawn_m, stated_m)
    typical, unit_m = np.nanmedian(scale), FACTORS["length"][settings.length_unit]
    likely = [unit for unit, metres in FACTORS["length"].items() if abs(typical / unit_m * metres - 1) < 0.05]
    vouched = "length_unit" in settings.model_fields_set or ("length" in settings.fields and not likely)
    if not (0.8 < typical < 1.25 or vouched):
        raise InputError(
            f"{file.name}: column {file.columns['length']} is typically {typical:.3g} times the drawn length. Under "
            f'[{file.table}], set length_unit = "{(likely or ["m"])[0]}" if it is right, '
            'or fields = { length = "" } to measure the lines.'
        )
    if 0.8 < typical < 1.25:
        message = Text(
            "{file}: the stated length is far from the drawn one, and is used. Check it, or leave it blank.",
            file=file.name,
        )
        far = ((scale < 0.5) | (scale > 2)) & (np.abs(stated_m - drawn_m) > 10)
        report(log, "warning", "length_disagrees", message, pipes[far])
    return np.where(np.isnan(stated_m), drawn_m, stated_m)
