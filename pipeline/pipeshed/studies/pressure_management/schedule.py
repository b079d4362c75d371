"""The list of valves of a plan, and what the plan leaves short of pressure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.studies.pressure_management.search import Plan
from pipeshed.studies.pressure_management.settings import PressureManagement
from pipeshed.studies.pressure_management.sizing import choose_size, duty_figures, faults, with_sizes
from pipeshed.studies.pressure_management.trial import Case, Response, Trial
from pipeshed.studies.pressure_management.valves import pressure_zones


def valve_schedule(
    plan: Plan, cases: Sequence[Case], catalogue: pd.DataFrame, settings: PressureManagement, log: ProblemLog
) -> pd.DataFrame:
    """A row for each valve. An existing one keeps its size, and takes the catalogue's Kv for that size."""
    network, links, rows = plan.network, plan.network.links, []
    piece = pressure_zones(network)
    margin_m = lowest_margin_m(cases, [response.pressure_m for response in plan.responses])
    for at, (place, valve) in enumerate(zip(plan.places, plan.valves, strict=True)):
        duty, host, name = plan.duty(at), links.iloc[place.link], links["id"][valve]
        if valve == place.link:
            same = catalogue["kv_m3h"][(catalogue["diameter_mm"] / host["diameter_mm"] - 1).abs() < 0.08]
            size = pd.Series({"diameter_mm": host["diameter_mm"], "kv_m3h": same.max()})
        else:
            size = choose_size(duty, host["diameter_mm"], catalogue, settings)
        figures = duty_figures(duty, size["diameter_mm"], size["kv_m3h"], network.nodes["elevation_m"][place.outlet])
        found = faults(figures, settings)
        if piece[network.start[valve]] == piece[place.outlet]:
            found["bypassed"] = Text(
                "Other pipes feed the same zone, so the valve does little. List them under sites too."
            )
        for code, message in found.items():
            log.add("warning", f"valve_{code}", message, [name], [network.points[place.outlet]])
        zone = np.flatnonzero((piece[: len(margin_m)] == piece[place.outlet]) & np.isfinite(margin_m))
        critical = network.nodes["id"][zone[np.argmin(margin_m[zone])]] if len(zone) else None
        own = {"id": name, "site": host["id"], "to_node": network.nodes["id"][place.outlet]}
        own |= {"setting_m": plan.settings_m[at], "diameter_mm": size["diameter_mm"], "kv_m3h": size["kv_m3h"]}
        rows.append(
            own | figures | {"consumers": len(zone), "critical_node": critical, "check": next(iter(found), "ok")}
        )
    return pd.DataFrame(rows)


def lowest_margin_m(cases: Sequence[Case], pressures_m: Sequence[Floats]) -> Floats:
    """How far each consumer stays above the minimum in its worst scenario; NaN at other nodes."""
    margins = [
        np.where(case.consumers, pressure[: len(case.consumers)] - case.minimum_m, np.nan)
        for case, pressure in zip(cases, pressures_m, strict=True)
    ]
    return np.fmin.reduce(margins)


def lowest_consumer_m(cases: Sequence[Case], responses: Sequence[Response]) -> float:
    """The lowest pressure of any consumer in any scenario."""
    pressures = [
        each.pressure_m[: len(case.consumers)][case.consumers] for case, each in zip(cases, responses, strict=True)
    ]
    return pd.Series(np.concatenate(pressures)).min()


def check_open_losses(
    plan: Plan, cases: Sequence[Case], schedule: pd.DataFrame, log: ProblemLog
) -> tuple[float, Bools]:
    """The lowest pressure of a consumer, and those under the minimum, once open valves lose what their Kv says."""
    responses = plan.responses
    if plan.places and (lacks := (schedule["head_lacking_m"] > 0).to_numpy()).any():
        sizes = (schedule[column].to_numpy(float)[lacks] for column in ("diameter_mm", "kv_m3h"))
        with Trial(with_sizes(plan.network, plan.valves[lacks], *sizes), plan.valves, cases) as trial:
            responses = trial.responses(plan.settings_m)
    nodes, points = cases[0].loading.network.nodes, cases[0].loading.network.points
    ideal_m, real_m = (
        lowest_margin_m(cases, [each.pressure_m for each in found]) for found in (plan.responses, responses)
    )
    short = real_m.round(3) < 0
    worse = short & ((real_m - ideal_m).round(3) < 0)
    messages = [
        Text(
            "With the loss of the fully open valve, this consumer is {head:.2f} m under the minimum. "
            "Choose a larger valve, or have other sites found with max_head_lacking_m = 0.",
            head=-margin,
        )
        for margin in real_m[worse]
    ]
    log.add("warning", "below_minimum_with_valve_loss", messages, nodes["id"][worse], points[worse])
    return lowest_consumer_m(cases, responses), short


def report_shortages(plan: Plan, cases: Sequence[Case], log: ProblemLog) -> tuple[Bools, Bools]:
    """The consumers that are under the minimum with the valves, and those that were without them."""
    network = cases[0].loading.network
    pressures = [response.pressure_m[: len(network.nodes)] for response in plan.responses]
    after = lowest_margin_m(cases, pressures).round(3) < 0
    before = lowest_margin_m(cases, [case.before.pressure_m for case in cases]).round(3) < 0
    harmed = np.any(
        [(pressure - case.floor_m).round(3) < 0 for case, pressure in zip(cases, pressures, strict=True)], axis=0
    )
    lowest_m = np.fmin.reduce(pressures)[harmed]
    messages = [
        Text(
            "With these valves the pressure here falls to {pressure:.2f} m. Raise the setting, or move the valve.",
            pressure=value,
        )
        for value in lowest_m
    ]
    log.add("warning", "below_minimum", messages, network.nodes["id"][harmed], network.points[harmed])
    message = Text("The consumer is under the minimum without the valves too, so no valve may lower its pressure.")
    kept = before & after & ~harmed
    log.add("warning", "already_below_minimum", message, network.nodes["id"][kept], network.points[kept])
    lost = np.any([case.lost(response) for case, response in zip(cases, plan.responses, strict=True)], axis=0)
    message = Text("The valves cut this node off, as they let no water flow back. Move the valve.")
    log.add("warning", "cut_off_by_valve", message, network.nodes["id"][lost], network.points[lost])
    for case, response in zip(cases, plan.responses, strict=True):
        tanks = np.flatnonzero((network.nodes["kind"] == "tank") & case.loading.supplied)
        starved = tanks[response.filling_lps < case.floor_lps]
        message = Text(
            "With these valves the tank fills more slowly or drains faster. Raise the setting, or move the valve."
        )
        log.add("warning", "tank_starved", message, network.nodes["id"].iloc[starved], network.points[starved])
    return after | (lost & cases[0].consumers), before
