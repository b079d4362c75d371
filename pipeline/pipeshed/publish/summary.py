"""The figures of `summary.json`."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.problems import count_by_severity
from pipeshed.base.version import FORMAT_VERSION
from pipeshed.network.counting import count_junctions, drawn_junctions
from pipeshed.network.graph import label_components
from pipeshed.network.network import Network
from pipeshed.network.outcome import Outcome
from pipeshed.network.results import Results
from pipeshed.network.solution import Solution

WITHIN_LIMITS = ("ok", "unsupplied", "unreliable")


def summarise(outcome: Outcome) -> dict[str, Any]:
    """Plain numbers, text, lists and mappings. What is not a finite number is `None`."""
    model = outcome.model
    summary = {
        "format_version": FORMAT_VERSION,
        "name": model.project.name,
        "network": _network(model.network),
        "population": asdict(model.people),
        "demand_lps": model.demand_balance_lps,
        "scenarios": {
            name: _scenario(model.network, results, outcome.solutions[name])
            | {"indices": outcome.indices.get(name, {})}
            for name, results in outcome.results.items()
        },
        "studies": {name: findings.summary for name, findings in outcome.findings.items()},
        "problems": count_by_severity(outcome.problems),
    }
    return _plain(summary)


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    (folder / "summary.json").write_bytes(json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n")


def _network(network: Network) -> dict[str, Any]:
    pieces = label_components(len(network.nodes), network.start, network.end)
    return {
        "nodes": len(network.nodes),
        "pipes": network.is_pipe.sum(),
        "length_m": network.links["length_m"].sum(),
        "components": len(np.unique(pieces)),
    }


def _scenario(network: Network, results: Results, solution: Solution) -> dict[str, Any]:
    junctions = pd.DataFrame(results.nodes)[results.nodes["kind"] == "junction"]
    pressure, pipes = junctions["pressure_m"], pd.DataFrame(results.pipes)
    suction = network.nodes["suction"].to_numpy(bool)[network.is_junction]
    served = pressure if pressure[~suction].isna().all() else pressure[~suction]
    bad_nodes, bad_pipes = ~junctions["check"].isin(WITHIN_LIMITS), ~pipes["check"].isin(WITHIN_LIMITS)
    drawn = drawn_junctions(network, network.nodes.index.isin(served.dropna().index))

    def count(chosen: pd.Series) -> int:
        return count_junctions(network, network.nodes.index.isin(junctions.index[chosen]))

    demand, leakage = solution.balance.demand, junctions["leakage_lps"].sum()
    return {
        "demand_factor": solution.scenario.demand_factor,
        "demand_lps": demand,
        "leakage_lps": leakage,
        "inflow_lps": demand + leakage,
        "shortfall_lps": junctions["shortfall_lps"].sum(),
        "min_pressure_m": served.min(),
        "mean_pressure_m": results.nodes["pressure_m"][drawn].mean(),
        "max_pressure_m": served.max(),
        "critical_node": junctions["id"][served.idxmin()] if served.notna().any() else None,
        "min_velocity_mps": pipes["velocity_mps"].min(),
        "max_velocity_mps": pipes["velocity_mps"].max(),
        "nodes_outside_limits": count(bad_nodes),
        "low_pressure_nodes": count(junctions["check"].isin(["low_pressure", "negative_pressure"])),
        "people_outside_limits": junctions.loc[bad_nodes, "population"].sum(),
        "pipes_outside_limits": bad_pipes.sum(),
        "length_outside_limits_m": pipes.loc[bad_pipes, "length_m"].sum(),
        "unsupplied_nodes": count(pressure.isna()),
        "unsupplied_length_m": pipes.loc[pipes["check"] == "unsupplied", "length_m"].sum(),
        "water_balance": solution.balance.figures,
        "solver": solution.solver,
        "physics_breaches": len(solution.breaches),
        "limits": solution.scenario.limits.model_dump(exclude_none=True),
        **(solution.over_time.summary if solution.over_time else {}),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(part) for part in value]
    if isinstance(value, float | np.floating | Decimal):
        return float(value) if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else str(value) if isinstance(value, str) else value
