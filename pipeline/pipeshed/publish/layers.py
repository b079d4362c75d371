"""An outcome as the named layers and tables of `results.gpkg`."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.text import Text, translate
from pipeshed.base.version import FORMAT_VERSION, VERSION
from pipeshed.network.findings import MapLayer, Table
from pipeshed.network.model import Model
from pipeshed.network.network import Network
from pipeshed.network.outcome import Outcome
from pipeshed.network.results import as_layer, link_layer, node_layer
from pipeshed.publish.pressure_zones import pressure_zone_layer
from pipeshed.publish.quantities import frame_in_us_units
from pipeshed.publish.wording import Wording

AREA_LAYERS = ("service_areas", "pressure_zones")
_LIBRARIES = ("geopandas", "numpy", "pandas", "pyogrio", "pyproj", "qdldl", "rasterio", "scipy", "shapely", "wntr")


@dataclass(frozen=True)
class Output:
    """A layer or a table, still in the units used inside."""

    frame: pd.DataFrame
    kind: str
    """Which of the standard layers it is, such as `nodes`; blank for a study's."""
    group: str = ""
    """The scenario or the study that it belongs to."""
    source: MapLayer | Table | None = None
    own: Sequence[str] = ()
    """The user's own columns, which are never converted or translated."""


def output_layers(outcome: Outcome) -> dict[str, Output]:
    """Empty layers are left out, except `problems`. An unsolved network goes in as `nodes`, `pipes` and so on."""
    model = outcome.model
    layers: dict[str, Output] = {}
    for name, results in outcome.results.items():
        layers |= {f"{kind}_{name}": Output(frame, kind, name) for kind, frame in vars(results).items()}
    if len(model.network.nodes) and not outcome.results:
        layers["nodes"] = Output(node_layer(model.network), "nodes")
        layers |= {f"{kind}s": Output(link_layer(model, kind), f"{kind}s") for kind in ("pipe", "pump", "valve")}
    if len(model.network.nodes) and len(model.service_areas):
        layers["service_areas"] = Output(_service_areas(model), "service_areas")
        layers["pressure_zones"] = Output(pressure_zone_layer(model), "pressure_zones")
    for study, findings in outcome.all_findings.items():
        for name, layer in findings.layers.items():
            crs = model.network.output_crs
            frame = layer.frame.to_crs(crs) if crs and layer.frame.crs else layer.frame
            layers[f"{study}_{name}"] = Output(frame, "", study, layer)
        layers |= {f"{study}_{name}": Output(table.frame, "", study, table) for name, table in findings.tables.items()}
    filled = {name: _as_published(layer, model) for name, layer in layers.items() if len(layer.frame)}
    return filled | {"problems": Output(problem_layer(outcome), "problems"), "run": Output(_run_table(outcome), "run")}


def _as_published(layer: Output, model: Model) -> Output:
    frame = layer.frame
    if model.project.settings.units == "us" and layer.kind == "valves":
        setting, kind = frame["setting"], frame["valve_type"]
        pressure, flow = kind.isin(["prv", "psv", "pbv"]), kind == "fcv"
        frame = frame.assign(setting=setting.mask(pressure | flow))
        frame.insert(frame.columns.get_loc("setting"), "pressure_setting_m", setting.where(pressure))
        frame.insert(frame.columns.get_loc("setting"), "flow_setting_lps", setting.where(flow))
    return replace(layer, frame=frame, own=[] if layer.kind in AREA_LAYERS else own_columns(frame, model))


def own_columns(frame: pd.DataFrame, model: Model) -> list[str]:
    """The user's attributes, which end a layer that has them."""
    columns = [str(name) for name in frame.columns if name != "geometry"]
    for attributes in model.attributes.values():
        last = columns[max(len(columns) - attributes.shape[1], 1) :]
        if len(last) == attributes.shape[1] > 0 and all(
            re.fullmatch(f"{re.escape(str(name))}(_user)*", ours) for name, ours in zip(attributes, last, strict=True)
        ):
            return last
    return []


def stored_frame(layer: Output, wording: Wording) -> pd.DataFrame:
    """A layer as the GeoPackage holds it: in the project's units, with a study's sentences in its language."""
    frame = layer.frame
    if layer.source and wording.language != "en":
        worded = [name for name in frame.columns[frame.dtypes == "object"] if _holds_text(frame[name])]
        frame = frame.assign(**{name: frame[name].map(wording.say, na_action="ignore") for name in worded})
    return frame_in_us_units(frame, layer.own) if wording.us else frame


def _holds_text(column: pd.Series) -> bool:
    return any(isinstance(value, Text) for value in column.iloc[:1000])


def layer_wording(layer: Output, outcome: Outcome) -> Wording:
    findings = outcome.all_findings.get(layer.group)
    return Wording.of(outcome.model.project).knowing(findings.labels if findings else {})


def layer_title(layer: Output, wording: Wording) -> str:
    return wording.say(layer.source.title) if layer.source else wording.label(layer.kind)


def group_title(group: str, outcome: Outcome, wording: Wording) -> str:
    return wording.say(outcome.findings[group].title) if group in outcome.findings else wording.scenario(group)


def _service_areas(model: Model) -> pd.DataFrame:
    nodes = model.network.nodes[["id", "population", "demand_lps"]].iloc[model.service_areas["node"]]
    geometry = model.service_areas["geometry"].to_numpy()
    columns = nodes[["id"]].set_axis(["node_id"], axis=1).assign(area_m2=shapely.area(geometry))
    return as_layer(columns.join(nodes[["population", "demand_lps"]]), geometry, model.network)


def problem_layer(outcome: Outcome) -> pd.DataFrame:
    """A point for each problem that has a place, the gravest first."""
    language, rank = outcome.model.project.settings.language, {"error": 0, "warning": 1, "info": 2}
    problems = sorted(outcome.problems, key=lambda problem: rank[problem.severity])
    columns = {
        "severity": [problem.severity for problem in problems],
        "code": [problem.code for problem in problems],
        "asset_id": [problem.asset_id or None for problem in problems],
        "message": [translate(problem.message, language) for problem in problems],
    }
    table = pd.DataFrame(columns, dtype="str").assign(
        dropped_length_m=np.array([each.dropped_length_m for each in problems], float)
    )
    places = np.array([problem.place for problem in problems], object)
    is_line = (shapely.get_dimensions(places) == 1) & (shapely.length(places) > 0)
    places[is_line] = shapely.line_interpolate_point(places[is_line], 0.5, normalized=True)
    network = outcome.model.network
    if not len(network.nodes) and network.crs is None:  # then places are in the system of the studies' own layers
        crs = next((layer.frame.crs for each in outcome.findings.values() for layer in each.layers.values()), None)
        network = Network(crs=crs, output_crs=crs)
    return as_layer(table, shapely.point_on_surface(places), network)


def _installed_version(library: str) -> str | None:
    """`None` for a library that is not installed, as WNTR is not on a Python for which it has no wheel."""
    try:
        return version(library)
    except PackageNotFoundError:
        return None


def _run_table(outcome: Outcome) -> pd.DataFrame:
    project = outcome.model.project
    settings = project.settings.model_dump(mode="json", exclude_none=True)
    settings |= {name: study.model_dump(mode="json", exclude_none=True) for name, study in project.studies.items()}
    documents = {
        "settings": settings,
        "libraries": {name: _installed_version(name) for name in _LIBRARIES},
        "checksums": dict(outcome.checksums),
    }
    folder = json.dumps(f"{project.path.parent}{os.sep}", ensure_ascii=False)[
        :-1
    ]  # paths are kept as the user wrote them
    row = {name: json.dumps(document, ensure_ascii=False).replace(folder, '"') for name, document in documents.items()}
    return pd.DataFrame([{"format_version": FORMAT_VERSION, "pipeshed_version": VERSION} | row])
