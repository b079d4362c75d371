"""A bounded curve for each pump of a layer that is given by its power alone.

At constant power a pump's head grows without end as its flow falls. So its duty is found by a solve at demand
factor 1, and it gets a curve that keeps that power about the duty and has a shut-off head.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.base.errors import PipeshedError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.text import Text
from pipeshed.formulas.pump_curves import HEAD_FLOW_PER_KW, constant_power_curve
from pipeshed.hydraulics.solve import solve_scenario
from pipeshed.network.graph import label_components
from pipeshed.network.network import Network, fresh_ids

_TRIAL_HEADS_M = np.geomspace(1200, 0.3, 171)
"""The heads that any pump may have, 5 % apart. The engine's own constant-power pump can stall at no flow."""
_TANK_ROOM_M = 0.01
"""A tank that starts full or empty is given this much room, so that it shuts no pump off."""
_ASSUMED_PRESSURE_M = 30.0
"""An ordinary service pressure, for a pump whose duty the network does not show."""
_ABSURD_PRESSURE_M = 100.0
"""No pump is chosen to give more than common pipes can hold at every place that it serves."""


def bound_power_pumps(network: Network, log: ProblemLog) -> Network:
    """Replace the power of each pump that has no curve by a curve, and state that curve as a problem."""
    links = network.links
    rows = np.flatnonzero(links["power_kw"].notna() & (links["curve"] == ""))
    pumps, speed = links.iloc[rows], links["speed"].to_numpy(float)[rows]
    head_flow = HEAD_FLOW_PER_KW * pumps["power_kw"].to_numpy(float) / network.options.specific_gravity
    joins = ~(links["closed"] | (links["kind"] == "pump") | (links["valve_type"] == "prv")).to_numpy(bool)
    zone = label_components(len(network.nodes), network.start[joins], network.end[joins])
    trial = [np.column_stack([each / _TRIAL_HEADS_M, _TRIAL_HEADS_M]) for each in head_flow]
    head_m, least_pressure_m = _find_duties(_with_room_in_tanks(_with_curves(network, rows, trial)), rows, zone)
    found = np.isfinite(head_m)
    head_m = np.where(found, head_m, _assumed_heads_m(network, rows, zone))
    rated_m = head_m / speed**2  # a curve is for speed 1, and the engine applies the affinity laws to it
    curves = [constant_power_curve(each / head, head) for each, head in zip(head_flow, rated_m, strict=True)]

    duties = [
        Text(
            "{flow:.3g} L/s at {head:.1f} m, with a shut-off head of {shut_off:.1f} m",
            flow=each * turns**3 / head,
            head=head,
            shut_off=curve[0, 1] * turns**2,
        )
        for each, turns, head, curve in zip(head_flow, speed, head_m, curves, strict=True)
    ]
    for at, duty in enumerate(duties):
        where = [pumps["id"].iloc[at]], [pumps["geometry"].iloc[at]]
        message = Text(
            "The pump is given by its power, and gets a curve through {duty}. "
            "For its true curve, give its flow and head, or curves under [pumps].",
            duty=duty,
        )
        log.add("info", "pump_curve_from_power", message, *where)
        if not found[at]:
            message = Text(
                "The pump's power finds no duty at demand factor 1, so it is taken to give {duty}. "
                "Check its power, its direction and the demand beyond it, or give its flow and head.",
                duty=duty,
            )
            log.add("warning", "pump_duty_assumed", message, *where)
        elif least_pressure_m[at] > _ABSURD_PRESSURE_M:
            message = Text(
                "The pump's power is too great for its flow: it adds {head:.0f} m, and leaves {pressure:.0f} m of "
                "pressure or more all over its zone. Check that it is the power given to the water, or give its "
                "flow and head.",
                head=head_m[at],
                pressure=least_pressure_m[at],
            )
            log.add("warning", "pump_duty_implausible", message, *where)
    return _with_curves(network, rows, curves)


def _with_curves(network: Network, rows: Ints, curves: list[Floats]) -> Network:
    wanted = [f"power_{number + 1}" for number in range(len(rows))]
    names = fresh_ids(list(network.curves), wanted, "power_")
    curve, power = network.links["curve"].copy(), network.links["power_kw"].copy()
    curve.iloc[rows], power.iloc[rows] = names, np.nan
    network = network.with_links(curve=curve, power_kw=power)
    return replace(network, curves={**network.curves, **dict(zip(names, curves, strict=True))})


def _with_room_in_tanks(network: Network) -> Network:
    nodes = network.nodes
    level_m = np.maximum(nodes["level_m"], nodes["min_level_m"] + _TANK_ROOM_M).fillna(nodes["level_m"])
    return network.with_nodes(level_m=level_m, max_level_m=np.maximum(nodes["max_level_m"], level_m + _TANK_ROOM_M))


def _find_duties(network: Network, rows: Ints, zone: Ints) -> tuple[Floats, Floats]:
    """Return the head that each pump adds, or NaN, and the least pressure in the zone that it feeds.

    A closed pump takes the head of one that runs between the same zones. Otherwise it is opened for a second solve.
    """
    closed = network.links["closed"].to_numpy(bool)
    head_m, pressure_m = _solve_duties(network, zone)
    pumps = np.flatnonzero(network.links["kind"] == "pump")
    beside_m = pd.Series(head_m[pumps]).groupby([zone[network.start[pumps]], zone[network.end[pumps]]]).transform("max")
    head_m[pumps] = np.where(closed[pumps], beside_m, head_m[pumps])
    waiting: Bools = closed & np.isnan(head_m) & network.links.index.isin(rows)
    if waiting.any():
        head_m[waiting] = _solve_duties(network.with_links(closed=closed & ~waiting), zone)[0][waiting]
    return head_m[rows], np.where(closed, np.nan, pressure_m[network.end])[rows]


def _solve_duties(network: Network, zone: Ints) -> tuple[Floats, Floats]:
    """Return the head across each link, if it is among the trial heads, and the least pressure in each node's zone."""
    # EPANET can miss the duty of pumps in parallel, and a model should not depend on its solver.
    network = replace(network, options=replace(network.options, solver="newton"))
    try:
        solution = solve_scenario(network, Scenario(), report_breaches=True)
    except PipeshedError:  # any fault of the network itself shows again when its scenarios are solved
        return np.full(len(network.links), np.nan), np.full(len(zone), np.nan)
    head_m = -solution.headloss_m
    rated_m = head_m / network.links["speed"].to_numpy(float) ** 2
    runs = ~solution.closed & (solution.flow_lps > 0) & (rated_m > _TRIAL_HEADS_M[-1]) & (rated_m < _TRIAL_HEADS_M[0])
    return np.where(runs, head_m, np.nan), pd.Series(solution.pressure_m).groupby(zone).transform("min").to_numpy()


def _assumed_heads_m(network: Network, rows: Ints, zone: Ints) -> Floats:
    """Return the lift from each pump's water to the tanks of its zone, or else to a service pressure all over it."""
    water_m = pd.Series(network.water_level_m).groupby(zone).transform("max")
    highest_m = network.nodes["elevation_m"].groupby(zone).transform("max")
    inlet_m = water_m.fillna(network.nodes["elevation_m"]).to_numpy()[network.start[rows]]
    outlet_m = water_m.fillna(highest_m + _ASSUMED_PRESSURE_M).to_numpy()[network.end[rows]]
    return np.fmax(outlet_m - inlet_m, _ASSUMED_PRESSURE_M)
