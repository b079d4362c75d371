"""Small made-up networks with tanks, pumps, valves and emitters in any arrangement, each from a seed."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.settings.scenario import Scenario
from pipeshed.network.network import Network, make_links, make_nodes

_KINDS = {
    "pipe": 0.6,
    "check": 0.06,
    "pump": 0.1,
    "power": 0.03,
    "prv": 0.07,
    "psv": 0.04,
    "fcv": 0.04,
    "tcv": 0.05,
    "pbv": 0.01,
}


def _node(draw, kind):
    if kind == "junction":
        demand_lps = draw.choice([0, draw.uniform(0.2, 6), -draw.uniform(0.2, 2)], p=[0.3, 0.66, 0.04])
        emitter = draw.choice([0, draw.uniform(0.02, 0.5)], p=[0.75, 0.25])
        return {"elevation_m": draw.uniform(0, 35), "demand_lps": demand_lps, "emitter": emitter}
    if kind == "reservoir":
        return dict.fromkeys(("elevation_m", "head_m"), draw.uniform(10, 80))
    depth_m = draw.uniform(1.5, 5)
    return {
        "elevation_m": draw.choice([40, draw.uniform(20, 60)]),
        "level_m": depth_m * draw.choice([0, 1, draw.uniform()], p=[0.1, 0.2, 0.7]),
        "min_level_m": 0.0,
        "max_level_m": depth_m,
        "tank_diameter_m": draw.choice([2, 5, 12]),
        **{name: draw.random() < 0.2 for name in ("overflow", "top_inlet", "float_valve")},
    }


def _link(draw, kind, name, curves):
    pipe = {"length_m": draw.choice([2, 80, 900]), "diameter_mm": draw.choice([50, 100, 200]), "roughness": 130.0}
    if kind in ("pipe", "check"):
        return pipe | {"check_valve": kind == "check"}
    if kind == "power":
        return {"kind": "pump", "power_kw": draw.uniform(0.5, 5)}
    if kind == "pump":
        shapes = [[1, 1]], [[0, 1.3], [1, 1], [1.6, 0.5]], [[0, 1.25], [0.6, 1.15], [1, 1], [1.7, 0.4]]
        curves[name] = np.array(shapes[draw.integers(3)]) * [draw.uniform(3, 15), draw.uniform(15, 50)]
        return {"kind": "pump", "curve": name}
    setting = draw.uniform(*{"fcv": (1, 10), "pbv": (1, 5)}.get(kind, (5, 40)))
    return {"kind": "valve", "valve_type": kind, "diameter_mm": pipe["diameter_mm"], "setting": setting}


def _frame(make, rows):
    blank = make(id=[""]).iloc[0].to_dict()
    return make(**pd.DataFrame([blank | row for row in rows]))


def random_network(seed):
    """A random tree with up to three more links, and a scenario of a day with a random pattern."""
    draw = np.random.default_rng(seed)
    kinds = ["reservoir"] * draw.choice([0, 1, 2], p=[0.1, 0.7, 0.2]) + ["tank"] * draw.integers(1, 4)
    kinds += ["junction"] * draw.integers(2, 7)
    kinds = [kinds[0], *draw.permutation(kinds[1:])]
    nodes = [{"kind": str(kind), "id": f"{kind[0].upper()}{row}"} | _node(draw, kind) for row, kind in enumerate(kinds)]
    ends = [(draw.integers(row), row) for row in range(1, len(nodes))]
    ends += [tuple(draw.choice(len(nodes), 2, replace=False)) for _ in range(draw.integers(4))]
    links, curves = [], {}
    for number, (start, end) in enumerate(ends):
        kind = "pipe" if number == 0 else str(draw.choice(list(_KINDS), p=list(_KINDS.values())))
        link = {"id": f"{kind}{number}", "start": start, "end": end} | _link(draw, kind, f"curve{number}", curves)
        for side in ("start", "end") if kind in ("prv", "psv", "fcv") else ():  # EPANET wants pipe around these
            nodes.append({"id": f"{link['id']}_{side}", "elevation_m": 10.0})
            stub = {"id": f"{link['id']}_{side}", "start": link[side], "end": len(nodes) - 1}
            links.append(stub | _link(draw, "pipe", "", curves))
            link[side] = len(nodes) - 1
        links.append(link)
    xy = draw.uniform(0, 1000, (len(nodes), 2))
    links = _frame(make_links, links)
    links["geometry"] = shapely.linestrings(xy[links[["start", "end"]].to_numpy()])
    network = Network(_frame(make_nodes, nodes).assign(x=xy[:, 0], y=xy[:, 1]), links, curves=curves)
    pressure_driven = True if draw.random() < 0.3 else None
    pattern = draw.uniform(0.2, 1.8, 6).tolist()
    return network, Scenario(duration_h=24, pattern=pattern, pattern_step_h=4, pressure_driven=pressure_driven)
