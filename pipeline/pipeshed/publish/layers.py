"""An outcome as the named layers and tables of `results.gpkg`."""

import json
from importlib.metadata import version

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.model import Model
from pipeshed.base.outcome import Outcome
from pipeshed.base.results import as_layer, link_layer, node_layer
from pipeshed.base.text import translate
from pipeshed.base.version import FORMAT_VERSION, VERSION

_LIBRARIES = ("geopandas", "numpy", "pandas", "pyogrio", "pyproj", "rasterio", "scipy", "shapely", "wntr")


def output_layers(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """Empty layers are left out, except `problems`. An unsolved network goes in as `nodes`, `pipes` and so on."""
    model = outcome.model
    layers: dict[str, pd.DataFrame] = {}
    for name, results in outcome.results.items():
        layers |= {f"{kind}_{name}": frame for kind, frame in vars(results).items()}
    if len(model.network.nodes):
        if not outcome.results:
            layers = {"nodes": node_layer(model.network)} | {
                f"{kind}s": link_layer(model, kind) for kind in ("pipe", "pump", "valve")
            }
        layers["service_areas"] = _service_areas(model)
    for study, findings in outcome.all_findings.items():
        for name, layer in findings.layers.items():
            crs = model.network.output_crs
            layers[f"{study}_{name}"] = layer.frame.to_crs(crs) if crs and layer.frame.crs else layer.frame
        layers |= {f"{study}_{name}": table.frame for name, table in findings.tables.items()}
    return {name: frame for name, frame in layers.items() if len(frame)} | {
        "problems": problem_layer(outcome),
        "run": _run_table(outcome),
    }


def _service_areas(model: Model) -> pd.DataFrame:
    nodes, geometry = model.network.nodes.iloc[model.service_areas["node"]], model.service_areas["geometry"].to_numpy()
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
    return as_layer(table, shapely.point_on_surface(places), outcome.model.network)


def _run_table(outcome: Outcome) -> pd.DataFrame:
    project = outcome.model.project
    settings = project.settings.model_dump(mode="json", exclude_none=True)
    settings |= {name: study.model_dump(mode="json", exclude_none=True) for name, study in project.studies.items()}
    documents = {
        "settings": settings,
        "libraries": {name: version(name) for name in _LIBRARIES},
        "checksums": dict(outcome.checksums),
    }
    row = {name: json.dumps(document, ensure_ascii=False) for name, document in documents.items()}
    return pd.DataFrame([{"format_version": FORMAT_VERSION, "pipeshed_version": VERSION} | row])
