"""The pressure management study."""

from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.text import Text
from pipeshed.base.units import M3_PER_DAY_PER_LPS
from pipeshed.gis.layer import read_catalogue
from pipeshed.hydraulics.solve import solve_scenario
from pipeshed.network.findings import Findings, MapLayer, Step, Table
from pipeshed.network.model import Model
from pipeshed.network.network import Network
from pipeshed.network.results import as_layer
from pipeshed.network.solution import Solution
from pipeshed.network.zones import zone_names
from pipeshed.studies.pressure_management.labels import labels
from pipeshed.studies.pressure_management.schedule import (
    check_open_losses,
    lowest_consumer_m,
    report_shortages,
    valve_schedule,
)
from pipeshed.studies.pressure_management.search import Plan, Search, listed_plan
from pipeshed.studies.pressure_management.settings import PressureManagement
from pipeshed.studies.pressure_management.sizing import with_sizes
from pipeshed.studies.pressure_management.trial import find_cases
from pipeshed.studies.pressure_management.valves import listed_places, reducing_valves

_DAYS_PER_YEAR = 365


def run(model: Model, settings: PressureManagement) -> Findings:
    network, log = model.network, ProblemLog()
    catalogue = read_catalogue("reducing_valves", settings.catalogue, model.project.path.parent, log)
    log.raise_errors()
    cases, before = find_cases(model, settings.min_pressure_m)
    if settings.sites:
        given_m = np.array([site.setting_m for site in settings.sites], float)
        plan = listed_plan(network, cases, listed_places(network, settings.sites, before), given_m)
    else:
        plan = Search(network, cases, before, catalogue, settings.max_head_lacking_m).best(settings.max_valves)
    if not network.nodes["emitter"].any():
        message = Text("No loss in the model depends on pressure, so the valves save no water. Add [leakage].")
        log.add("warning", "no_leaks", message)
    kept = reducing_valves(network) & ~network.links.index.isin(plan.valves)
    message = Text("This reducing valve keeps its setting. List it under sites to have it set anew.")
    log.add("info", "valve_kept", message, network.links["id"][kept], network.links["geometry"][kept])
    schedule = valve_schedule(plan, cases, catalogue, settings, log)
    valved = _sized(plan, schedule)
    after = solve_scenario(valved, Scenario())
    short, was_short = report_shortages(plan, cases, log)
    lowest_with_loss_m, short_with_loss = check_open_losses(plan, cases, schedule, log)
    nodes = _node_table(network, plan, before, after)
    whole = _savings(nodes, np.zeros(len(nodes)), settings).iloc[0]
    zones = _savings(nodes, nodes["zone"], settings).rename_axis("zone").reset_index()
    summary: dict[str, Any] = {
        "valves": len(schedule),
        **whole.to_dict(),
        "min_pressure_m": lowest_consumer_m(cases, plan.responses),
        "min_pressure_with_valve_loss_m": lowest_with_loss_m,
        "nodes_below_minimum": network.nodes["id"][short].tolist(),
        "nodes_below_minimum_with_valve_loss": network.nodes["id"][short | short_with_loss].tolist(),
        "nodes_below_minimum_before": int(was_short.sum()),
        "sites": {
            row["site"]: {key: row[key] for key in ("setting_m", "diameter_mm", "check")}
            for row in schedule.to_dict("records")
        },
    }
    return Findings(
        Text("Pressure management"),
        summary=summary,
        layers=_layers(network, plan, schedule, nodes),
        tables={"zones": Table(Text("Savings by zone"), zones)},
        steps=_steps(whole),
        notes=_notes(summary, settings),
        labels=labels(),
        problems=log,
        network=valved,
    )


def _sized(plan: Plan, schedule: pd.DataFrame) -> Network:
    """Existing valves stay as they are. One that lacks head gets no open loss, as it was set without any."""
    new = plan.valves != [place.link for place in plan.places]
    if not new.any():
        return plan.network
    kv_m3h = schedule["kv_m3h"].mask(schedule["head_lacking_m"] > 0, np.inf)
    return with_sizes(plan.network, plan.valves[new], schedule["diameter_mm"].to_numpy()[new], kv_m3h.to_numpy()[new])


def _node_table(network: Network, plan: Plan, before: Solution, after: Solution) -> pd.DataFrame:
    """The supplied junctions of the network as it was."""
    size = len(network.nodes)
    table = pd.DataFrame(
        {
            "id": network.nodes["id"],
            "zone": zone_names(network),
            "demand_before_lps": np.maximum(before.demand_lps, 0),
            "demand_lps": np.maximum(after.demand_lps[:size], 0),
            "leakage_before_lps": before.leakage_lps,
            "leakage_after_lps": after.leakage_lps[:size],
            "pressure_before_m": before.pressure_m,
            "pressure_after_m": after.pressure_m[:size],
            "reduction_m": (before.pressure_m - after.pressure_m[:size]).round(3),
            "min_pressure_m": np.fmin.reduce([response.pressure_m[:size] for response in plan.responses]),
        }
    )
    return table[network.is_junction & np.isfinite(before.head_m)]


def _savings(nodes: pd.DataFrame, groups: Any, settings: PressureManagement) -> pd.DataFrame:
    """At demand factor 1. Only leakage counts as saved, never water that consumers or tanks go without."""
    sums, means = (nodes.select_dtypes("number").groupby(groups).agg(how) for how in ("sum", "mean"))
    inflow = {
        "before": sums["demand_before_lps"] + sums["leakage_before_lps"],
        "after": sums["demand_lps"] + sums["leakage_after_lps"],
    }
    saving_lps = sums["leakage_before_lps"] - sums["leakage_after_lps"]
    figures = {
        "saving_lps": saving_lps,
        "saving_m3_per_day": saving_lps * M3_PER_DAY_PER_LPS,
        "saving_percent": 100 * saving_lps / inflow["before"],
    }
    if settings.price_per_m3 is not None:
        figures["saving_per_year"] = figures["saving_m3_per_day"] * _DAYS_PER_YEAR * settings.price_per_m3
    figures |= {f"inflow_{when}_lps": flow for when, flow in inflow.items()}
    figures |= {
        f"non_revenue_{when}_percent": 100 * sums[f"leakage_{when}_lps"] / flow for when, flow in inflow.items()
    }
    return pd.DataFrame(figures | {f"mean_pressure_{when}_m": means[f"pressure_{when}_m"] for when in inflow})


def _layers(network: Network, plan: Plan, schedule: pd.DataFrame, nodes: pd.DataFrame) -> dict[str, MapLayer]:
    points = network.points

    def layer(*columns: str) -> Any:
        return as_layer(nodes[["id", "zone", *columns]], points[nodes.index], network)

    breaks = _shared_breaks(nodes[["pressure_before_m", "pressure_after_m"]].to_numpy().ravel())
    layers = {
        "before": MapLayer(
            Text("Pressure without the valves"),
            layer("pressure_before_m", "leakage_before_lps"),
            "pressure_before_m",
            breaks,
        ),
        "after": MapLayer(
            Text("Pressure with the valves"),
            layer("pressure_after_m", "leakage_after_lps", "min_pressure_m"),
            "pressure_after_m",
            breaks,
        ),
    }
    if plan.places:
        sites = as_layer(schedule, points[[place.outlet for place in plan.places]], network)
        layers["reduction"] = MapLayer(Text("Fall in pressure"), layer("reduction_m"), "reduction_m")
        layers["valves"] = MapLayer(Text("Reducing valves"), sites, "check", label_by="id")
    return layers


def _shared_breaks(pressure_m: Floats) -> list[float]:
    """Round classes for both maps, so that they can be compared."""
    top = max(np.nanquantile(pressure_m, 0.98), 20)
    step = 10 * np.ceil(top / 60)
    return np.arange(step, top, step).tolist()


def _steps(whole: pd.Series) -> list[Step]:
    flows = {"Q": (whole["saving_lps"], "L/s")}
    return [Step(Text("Water saved"), "86.4 Q", flows, whole["saving_m3_per_day"], "m³/d")]


def _notes(summary: dict[str, Any], settings: PressureManagement) -> list[str]:
    verdict = Text(
        "Valves: {valves}. They save {saving_lps:,.2f} L/s, and take the mean pressure from "
        "{mean_pressure_before_m:.1f} to {mean_pressure_after_m:.1f} m.",
        **{key: summary[key] for key in ("valves", "saving_lps", "mean_pressure_before_m", "mean_pressure_after_m")},
    )
    if len(summary["nodes_below_minimum_with_valve_loss"]) > summary["nodes_below_minimum_before"]:
        verdict = Text(
            "{verdict} They do not hold the minimum: the lowest consumer is left with {lowest_pressure_m:.2f} m.",
            verdict=verdict,
            lowest_pressure_m=summary["min_pressure_with_valve_loss_m"],
        )
    none = Text("No site was found at which {count} valves or fewer can lower the pressure.", count=settings.max_valves)
    notes: list[str] = [verdict if summary["valves"] else none]
    if short := summary["nodes_below_minimum_with_valve_loss"]:
        notes.append(
            Text(
                "Consumers under the minimum pressure: {count:,} with the valves, and {before:,} without them.",
                count=len(short),
                before=summary["nodes_below_minimum_before"],
            )
        )
    notes.append(Text("Savings are at demand factor 1. Each valve holds one outlet pressure by day and by night."))
    notes.append(
        Text("The valves also lower the flow available for a fire, which is held only if a scenario draws it.")
    )
    return notes
