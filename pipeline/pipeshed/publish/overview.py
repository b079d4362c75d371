"""The tables that sum up a network, for the report and the workbook alike."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.problems import SEVERITIES, Problem
from pipeshed.base.text import Text
from pipeshed.network.between_nodes import breaches_between_nodes
from pipeshed.network.findings import Table
from pipeshed.network.model import Model
from pipeshed.network.outcome import Outcome
from pipeshed.publish.labels import LABELS
from pipeshed.publish.quantities import is_number, is_quantity, split_unit
from pipeshed.publish.wording import Wording

_WORST_ROWS = 10
_SCENARIO_KEYS = (
    "demand_factor",
    "inflow_lps",
    "min_pressure_m",
    "max_pressure_m",
    "max_velocity_mps",
    "nodes_outside_limits",
    "people_outside_limits",
    "length_outside_limits_m",
)


def _by_scenario(figures: Mapping[str, Any], keys: tuple[str, ...]) -> pd.DataFrame:
    columns = {key: pd.to_numeric(pd.Series([each[key] for each in figures.values()])) for key in keys}
    return pd.DataFrame({"scenario": list(figures)} | columns)


def scenario_table(summary: Mapping[str, Any]) -> Table:
    keys = tuple(key for key in _SCENARIO_KEYS if summary["population"]["census"] or not key.startswith("people"))
    return Table(Text("Scenarios"), _by_scenario(summary["scenarios"], keys))


def flow_table(outcome: Outcome, figures: Mapping[str, Any]) -> Table:
    """Each scenario's water balance as flows, which over a period are means. Rare terms show only where they flow."""
    flows = {
        name: each
        | {f"{term}_lps": round(lps, 3) + 0.0 for term, lps in outcome.solutions[name].balance.flows_lps.items()}
        for name, each in figures.items()
    }
    rare = ("spill_lps", "storage_change_lps", "to_reservoirs_lps")
    shown = [key for key in rare if any(each[key] for each in flows.values())]
    keys = ("demand_factor", "supply_lps", "demand_lps", "leakage_lps", *shown, "imbalance_lps", "shortfall_lps")
    return Table(Text("Water balance of each scenario"), _by_scenario(flows, keys))


def worst_nodes(outcome: Outcome) -> Table:
    """Each junction at its worst, farthest outside its limits first; or else those nearest to them.

    Junctions where water is drawn come before the others.
    """
    parts, drawn = [], outcome.model.network.nodes["demand_lps"].to_numpy() > 0
    suction = outcome.model.network.nodes["suction"].to_numpy(bool)
    for name, results in outcome.results.items():
        limits, nodes = outcome.solutions[name].scenario.limits, pd.DataFrame(results.nodes)
        if "max_pressure_m" in nodes:  # of an extended period, whose pressure_m is the lowest
            nodes["pressure_m"] = nodes["pressure_m"].mask(nodes["check"] == "high_pressure", nodes["max_pressure_m"])
        pressure = nodes["pressure_m"].where((nodes["kind"] == "junction") & ~(suction & (nodes["check"] == "ok")))
        excess = np.fmax((limits.min_pressure_m or 0) - pressure, pressure - (limits.max_pressure_m or np.inf))
        nodes = nodes.assign(scenario=name, excess=excess, felt=drawn & (excess > 0)).dropna(subset="excess")
        parts.append(nodes.sort_values(["felt", "excess"], ascending=False).head(_WORST_ROWS))
    rows = pd.concat(parts).sort_values(["felt", "excess"], ascending=False, kind="stable").drop_duplicates("id")
    broken = rows[rows["check"] != "ok"]
    columns = [
        "id",
        *["zone"] * bool(rows["zone"].notna().any()),
        "scenario",
        "elevation_m",
        *["population"] * bool(outcome.model.people.census),
        "pressure_m",
        "check",
    ]
    title = Text("Worst places for pressure") if len(broken) else Text("Places with the least pressure to spare")
    return Table(
        title, (broken.head(_WORST_ROWS) if len(broken) else rows.head(5))[columns].rename(columns={"id": "node_id"})
    )


def worst_pipes(outcome: Outcome) -> Table:
    columns = ["id", "diameter_mm", "length_m", "flow_lps", "velocity_mps"]
    parts = [
        pd.DataFrame(results.pipes).loc[results.pipes["check"] == "high_velocity", columns].assign(scenario=name)
        for name, results in outcome.results.items()
    ]
    rows = pd.concat(parts).sort_values("velocity_mps", ascending=False).drop_duplicates("id").head(_WORST_ROWS)
    return Table(Text("Pipes most over the velocity limit"), rows[["id", "scenario", *columns[1:]]])


def worst_between_nodes(outcome: Outcome) -> Table:
    """The summits under negative pressure, the highest first, and then the dips over the limit, the deepest first."""
    ids = outcome.model.network.links["id"].to_numpy()
    parts = [
        breaches_between_nodes(outcome.model, each).assign(scenario=name) for name, each in outcome.solutions.items()
    ]
    rows = pd.concat(parts).assign(
        is_dip=lambda rows: rows["pressure_m"] > 0, size_m=lambda rows: rows["pressure_m"].abs()
    )
    rows = rows.sort_values(["is_dip", "size_m"], ascending=[True, False]).drop_duplicates(["link", "check"])
    rows = rows.assign(id=ids[rows["link"]]).head(_WORST_ROWS)
    return Table(Text("Worst places between nodes"), rows[["id", "scenario", "elevation_m", "pressure_m", "check"]])


def demand_table(model: Model) -> Table:
    flows = pd.Series({origin: flow for origin, flow in model.demand_balance_lps.items() if flow}, dtype=float)
    if len(flows) > 1:
        flows["total"] = flows.sum()
    total = flows.iloc[-1] if len(flows) else np.nan
    frame = pd.DataFrame(
        {
            "origin": flows.index,
            "flow_lps": flows.to_numpy(),
            "share_percent": 100 * flows.to_numpy() / (total or np.nan),
        }
    )
    return Table(Text("Demand at a demand factor of 1"), frame)


def inventory_tables(model: Model) -> list[Table]:
    pipes = model.network.links[model.network.is_pipe]
    tables = [Table(Text("Pipes by diameter"), _lengths_by(pipes, pipes["diameter_mm"].round(1)))]
    if (pipes["material"] != "").any():
        unknown = Text("Not stated")
        frame = _lengths_by(pipes, pipes["material"])
        names = pd.Series([name or unknown for name in frame["material"]], dtype=object)
        tables.append(Table(Text("Pipes by material"), frame.assign(material=names)))
    return tables


def _lengths_by(pipes: pd.DataFrame, key: pd.Series) -> pd.DataFrame:
    frame = pipes.groupby(key)["length_m"].agg(pipes="size", length_m="sum").reset_index()
    return frame.assign(share_percent=100 * frame["length_m"] / frame["length_m"].sum())


def problem_table(outcome: Outcome) -> Table:
    """One row for each kind of problem, with the message of the first."""
    groups: dict[tuple[int, str, str], list[Problem]] = defaultdict(list)
    for problem in outcome.problems:
        template = getattr(problem.message, "template", "")
        groups[SEVERITIES.index(problem.severity), problem.code, template].append(problem)
    rows = [
        (LABELS[each[0].severity], len(each), each[0].message, [one.asset_id for one in each[:3] if one.asset_id])
        for _, each in sorted(groups.items(), key=lambda item: (item[0][0], -len(item[1])))
    ]
    frame = pd.DataFrame(rows, columns=["severity", "count", "message", "first_ids"], dtype=object)
    return Table(Text("Problems by kind"), frame.astype({"count": int}))


def flat_figures(summary: Mapping[str, Any], wording: Wording, under: str = "") -> Iterator[tuple[list[str], str, Any]]:
    """For each value of a nested summary: the labels that lead to it, the key that gives its unit, and the value."""
    for key, value in summary.items():
        name = under or str(key)
        label = wording.group(key) if under or isinstance(value, Mapping) else wording.label(key)
        listed = isinstance(value, list | tuple) and any(isinstance(part, Mapping) or is_number(part) for part in value)
        if isinstance(value, Mapping) or listed:
            parts = {str(number): part for number, part in enumerate(value, 1)} if listed else value
            inherited = name if under or (split_unit(name)[1].suffix and is_quantity(value)) else ""
            for labels, inner, part in flat_figures(parts, wording, inherited):
                yield [label, *labels], inner, part
        else:
            yield [label], name, value
