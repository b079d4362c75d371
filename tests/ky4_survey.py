"""Made-up field tests on ky4: gauges read from WNTR's solution of a network whose roughness is known."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import pipeshed
from support import shared, wntr_pressures, write_project

TRUE_C = {"wide": 128.0, "medium": 96.0, "narrow": 72.0, "thin": 110.0, "idle": 60.0}
GAUGES, NOISE_M = 20, 0.1


def survey(folder, seed=0):
    """A project that starts every pipe at C = 130. The `idle` group is one dead end with no gauge beyond it."""
    pytest.importorskip("wntr")
    data, random = shared("data/ky4"), np.random.default_rng(seed)
    pipes = gpd.read_file(data / "ky4_pipes.geojson")
    inches = (pipes["diameter"] / 0.0254).round()
    pipes["material"] = np.select([inches >= 10, inches >= 8, inches >= 6], ["wide", "medium", "narrow"], "thin")
    ends = pd.concat([pipes["start_node_name"], pipes["end_node_name"]]).value_counts()
    pipes.loc[(pipes["end_node_name"].map(ends) == 1).idxmax(), "material"] = "idle"
    looped = sorted(name for name in ends.index[ends > 2] if name.startswith("J-"))
    gauges = list(map(str, random.choice(looped, GAUGES, replace=False)))
    scenarios = {"night": {"demand_factor": 0.4}, "peak": {"demand_factor": 2.0}}
    scenarios |= {f"test_{at}": {"extra_demand": dict.fromkeys(gauges[at::4], 12.0)} for at in range(4)}
    tables = {
        "pipes": {"path": "pipes.gpkg", "diameter_unit": "m"},
        "reservoirs": {"path": data / "ky4_reservoirs.geojson"},
        "tanks": {"path": data / "ky4_tanks.geojson"},
        "pumps": {"path": data / "ky4_pumps.geojson", "power_unit": "W"},
        "junctions": {"path": data / "ky4_junctions.geojson", "demand_unit": "m3/s"},
        "scenarios": scenarios,
    }
    project = write_project(folder, **tables)
    pipes.assign(roughness=pipes["material"].map(TRUE_C)).to_file(project.parent / "pipes.gpkg")
    truth, rows = pipeshed.run(project, project.parent / "truth", report=False).folder / "models", []
    for name in scenarios:
        read = wntr_pressures(truth / f"{name}.inp", project.parent)[gauges] + random.normal(0, NOISE_M, GAUGES)
        rows.append(pd.DataFrame({"id": gauges, "scenario": name, "pressure_m": read.to_numpy()}))
    pd.concat(rows).to_csv(project.parent / "readings.csv", index=False)
    pipes.assign(roughness=130.0).to_file(project.parent / "pipes.gpkg")
    return write_project(folder, **tables, calibration={"readings": "readings.csv"})
