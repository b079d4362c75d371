"""The data of the report's interactive map. `map.js` draws it with the BokehJS that the `bokeh` package ships."""

import base64
import gzip
import io
import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.text import Text
from pipeshed.gis.lines import centres
from pipeshed.publish.drawing.page import Box
from pipeshed.publish.drawing.studio import Studio
from pipeshed.publish.drawing.view import Window
from pipeshed.publish.report.blocks import Block, data_address
from pipeshed.publish.scales import PLAIN, Scale

_MOST_VALUES = 6_000_000
"""Of the scenarios together, which keeps the file small enough to send."""
_MOST_VERTICES = 600_000


def bokeh_script() -> str:
    """Found without importing the package, which takes a second."""
    spec = find_spec("bokeh")
    assert spec
    assert spec.origin
    root = Path(spec.origin).parent
    folder = next(each for each in (root / "server/static/js", root / "static/js") if each.is_dir())
    return "\n".join((folder / f"{name}.min.js").read_text(encoding="utf-8") for name in ("bokeh", "bokeh-api"))


def live_map(studio: Studio) -> Block:
    wording, network, themes = studio.wording, studio.network, studio.themes
    room = max(1, _MOST_VALUES // (5 * (len(network.nodes) + len(network.links))))
    chosen = sorted(studio.outcome.solutions, key=lambda name: name != themes.worst_scenario)[:room]
    names = [name for name in studio.outcome.solutions if name in chosen]
    origin = np.array(studio.site.bounds[:2])
    data = {
        "language": wording.language,
        "nodes": {"xy": _numbers((network.xy - origin).ravel(), 1), "fields": _node_fields(studio)},
        "links": _link_shapes(studio, origin) | {"fields": _link_fields(studio)},
        "sources": np.flatnonzero(~themes.junctions).tolist(),
        "devices": _numbers(
            (
                centres(studio.links[(network.links["kind"] == "pump") | network.links["setting"].notna()]) - origin
            ).ravel(),
            1,
        ),
        "scenarios": [_scenario(studio, name) for name in names],
        "themes": [
            _theme("nodes", themes.pressure),
            *(_theme("links", each) for each in (themes.velocity, themes.gradient, themes.diameter)),
        ],
        "shade": _shade(studio, origin),
        "length": None if studio.schematic else wording.unit("length_m")._asdict(),
        "colours": PLAIN,
        "words": {
            "none": wording.say(Text("No result")),
            "source": wording.say(Text("Reservoir or tank")),
            "device": wording.say(Text("Pump or control valve")),
        },
    }
    left_out = Text(
        "The map holds {shown} of the {count} scenarios. All are in results.gpkg.",
        shown=len(names),
        count=len(studio.outcome.solutions),
    )
    words = {
        "scenario": Text("Scenario"),
        "theme": Text("Show"),
        "find": Text("Find an id"),
        "zoom_in": Text("Zoom in"),
        "zoom_out": Text("Zoom out"),
        "reset": Text("Whole network"),
        "help": Text("Drag to pan, scroll to zoom, and point at a node or a pipe for its values."),
        "left_out": left_out if len(names) < len(studio.outcome.solutions) else "",
    }
    return {
        "kind": "map",
        "data": base64.b64encode(gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 4, mtime=0)).decode(),
        "scenarios": [(wording.scenario(name), name == themes.worst_scenario) for name in names],
        "themes": [
            wording.label(each.column) for each in (themes.pressure, themes.velocity, themes.gradient, themes.diameter)
        ],
        "words": {key: wording.say(word) for key, word in words.items()},
    }


def _numbers(values: Any, decimals: int) -> list[float | None]:
    rounded = np.round(np.asarray(values, float), decimals)
    return np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()


def _field(
    studio: Studio, name: str, values: Any, decimals: int | None = None, scale: Scale | None = None
) -> dict[str, Any]:
    """Numbers in the units shown; or with no `decimals`, text as codes into a list of words."""
    wording = studio.wording
    field = {"name": name, "label": wording.label(name)} | (
        {"classes": scale.classify(values).tolist()} if scale else {}
    )
    if decimals is None:
        codes, words = pd.factorize(values)
        return field | {"values": codes.tolist(), "words": [wording.code(word, name) for word in words.tolist()]}
    unit = wording.unit(name)
    return field | {
        "values": _numbers(np.asarray(values) * unit.factor, decimals),
        "unit": unit.symbol,
        "decimals": decimals,
    }


def _node_fields(studio: Studio) -> list[dict[str, Any]]:
    nodes = studio.network.nodes
    return [
        _field(studio, "id", nodes["id"]),
        _field(studio, "kind", nodes["kind"]),
        _field(studio, "elevation_m", nodes["elevation_m"], 2),
    ]


def _link_fields(studio: Studio) -> list[dict[str, Any]]:
    links = studio.network.links
    return [
        _field(studio, "id", links["id"]),
        _field(studio, "kind", links["kind"]),
        _field(studio, "material", links["material"]),
        _field(studio, "diameter_mm", links["diameter_mm"], 1, studio.themes.diameter),
        _field(studio, "length_m", links["length_m"], 1),
    ]


def _link_shapes(studio: Studio, origin: Any) -> dict[str, Any]:
    lines, tolerance_m = studio.links, 0.2
    while shapely.get_num_coordinates(lines).sum() > max(_MOST_VERTICES, 3 * len(lines)) and tolerance_m < 100:
        lines, tolerance_m = shapely.simplify(studio.links, tolerance_m), tolerance_m * 3
    first = np.r_[0, np.cumsum(shapely.get_num_coordinates(lines))]
    return {"xy": _numbers((shapely.get_coordinates(lines) - origin).ravel(), 1), "first": first.tolist()}


def _scenario(studio: Studio, name: str) -> dict[str, Any]:
    themes, solution, results = studio.themes, studio.outcome.solutions[name], studio.outcome.results[name]
    gradient, checks = np.full(len(studio.links), np.nan), np.full(len(studio.links), "", object)
    gradient[themes.pipes], checks[themes.pipes] = themes.gradient_m_per_km(name), results.pipes["check"]
    return {
        "nodes": [
            _field(studio, "pressure_m", solution.pressure_m, 2, themes.pressure),
            _field(studio, "head_m", solution.head_m, 2),
            _field(studio, "demand_lps", solution.demand_lps, 3),
            _field(studio, "check", results.nodes["check"]),
        ],
        "links": [
            _field(studio, "flow_lps", np.abs(solution.flow_lps), 2),
            _field(studio, "velocity_mps", solution.velocity_mps, 2, themes.velocity),
            _field(studio, "headloss_m_per_km", gradient, 2, themes.gradient),
            _field(studio, "check", checks),
        ],
    }


def _theme(part: str, scale: Scale) -> dict[str, Any]:
    weights = [scale.weight(index) for index in range(len(scale.colours))]
    return {
        "part": part,
        "name": scale.column,
        "title": scale.title,
        "colours": scale.colours,
        "labels": scale.labels,
        "weights": weights,
    }


def _shade(studio: Studio, origin: Any) -> dict[str, Any] | None:
    window = Window.around(studio.site.bounds, Box(0, 0, 300, 180))
    pixels = None if studio.schematic else studio.backdrop.shade(window)
    if pixels is None:
        return None
    packed = io.BytesIO()
    pixels.save(packed, "JPEG", quality=88)
    return {
        "source": data_address("image/jpeg", packed.getvalue()),
        "bounds": (window.bounds - np.tile(origin, 2)).tolist(),
    }
