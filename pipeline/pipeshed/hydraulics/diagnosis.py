"""What is physically wrong with a solution, in the user's ids."""

import numpy as np
import shapely

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.hydraulics.audit.problems import breach_problems
from pipeshed.hydraulics.audit.state import FLOW_TOLERANCE_LPS
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.loading_problems import loading_problems
from pipeshed.hydraulics.mending import mending_problems
from pipeshed.hydraulics.pump_curves.below_first_point import report_below_curve
from pipeshed.hydraulics.pump_curves.mending import most_pump_head_m
from pipeshed.hydraulics.tank_inlets import inlet_problems
from pipeshed.network.graph import controlled_links, reachable, supplied_nodes
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution

_STOPPED_LPS = 1e-4
_RUSHING_MPS = 3.0
_BYPASS_M = 2.0


def diagnose(loading: Loading, solution: Solution, name: str) -> ProblemLog:
    network, log = loading.network, loading_problems(loading, name)
    links = network.links

    def at_nodes(code: str, message: str, where: Bools) -> None:
        log.add("warning", code, message, network.nodes["id"][where], shapely.points(network.xy[where]))

    def at_links(code: str, message: str, where: Bools) -> None:
        log.add("warning", code, message, links["id"][where], links["geometry"][where])

    sucking, draws = (
        network.is_junction & (solution.pressure_m.round(3) < 0),
        (solution.demand_lps + solution.shortfall_lps > 0) & (not loading.pressure_driven),
    )
    at_nodes(
        "negative_pressure",
        Text(
            "Scenario {name}: pressure is negative, so the network cannot deliver this demand. "
            "Check elevations, heads and diameters, or set pressure_driven = true.",
            name=name,
        ),
        sucking & draws,
    )
    at_nodes(
        "negative_pressure",
        Text(
            "Scenario {name}: pressure is negative where nothing is drawn, so the pipe lies above the water's head. "
            "Check the elevation here, and the level of its source.",
            name=name,
        ),
        sucking & ~draws,
    )
    swallowing, rushing = _short_circuits(network, solution)
    at_nodes(
        "flow_into_reservoir",
        Text(
            "Scenario {name}: water flows into this source from a higher one. "
            "Check their heads, and whether a check valve, a pump or a closed valve is missing.",
            name=name,
        ),
        swallowing,
    )
    at_nodes(
        "tank_short_circuit",
        Text(
            "Scenario {name}: this tank rushes into other tanks faster than the whole network draws. "
            "Check their levels, and whether a pump, a float valve or a closed valve is missing.",
            name=name,
        ),
        rushing,
    )
    if loading.held_closed.any():
        at_nodes(
            "cut_off",
            Text(
                "Scenario {name}: closed links or an empty tank cut this node off, so it has no results. "
                "Open a path to a source if it should be served.",
                name=name,
            ),
            supplied_nodes(network) & ~loading.supplied,
        )
    flow, is_pump = solution.flow_lps, (links["kind"] == "pump").to_numpy()
    most_lps = solution.link_statistics.get("max_flow_lps", flow)
    at_links(
        "pump_off_curve",
        Text("Scenario {name}: the pump runs beyond the end of its curve. Check the curve and its units.", name=name),
        is_pump
        & (flow >= _STOPPED_LPS)
        & ((solution.headloss_m > 0) | (most_lps > _curve_end_lps(network) * (1 + 1e-3))),
    )
    at_links(
        "pump_stopped",
        Text(
            "Scenario {name}: the pump delivers nothing. Check its direction, its head, and any control or full tank.",
            name=name,
        ),
        is_pump & loading.included & ~loading.closed & (solution.closed | (flow < _STOPPED_LPS)),
    )
    at_links(
        "pump_head_unbounded",
        Text(
            "Scenario {name}: the pump has only a power, so at low flow it adds far more head than any real pump for "
            "this network would. Give it a curve.",
            name=name,
        ),
        _unbounded_pumps(network, solution),
    )
    regulating = (links["valve_type"] == "fcv").to_numpy() & ~solution.closed & ~controlled_links(network)
    at_links(
        "flow_valve_off_setting",
        Text(
            "Scenario {name}: the flow control valve cannot hold its setting. Check it against the demand beyond.",
            name=name,
        ),
        regulating & (np.abs(most_lps - links["setting"].to_numpy()) > 0.01),
    )
    outlet_m, drop_m = solution.pressure_m[network.end], solution.head_m[network.start] - solution.head_m[network.end]
    reducing = (links["valve_type"] == "prv").to_numpy() & ~loading.closed & ~controlled_links(network)
    at_links(
        "reducing_valve_bypassed",
        Text(
            "Scenario {name}: water goes around the reducing valve, so its outlet stays above its setting. "
            "Close its bypass and the other feeds of its zone, or check its direction.",
            name=name,
        ),
        reducing & (outlet_m > links["setting"].to_numpy() + _BYPASS_M) & (np.abs(drop_m) < _BYPASS_M),
    )
    log += [*report_below_curve(network, solution, name), *inlet_problems(loading, name)]
    breaches = breach_problems(network, solution.breaches, name, fixed_demands=not loading.pressure_driven)
    return ProblemLog([*breaches, *mending_problems(loading, name), *log])


def emitter_problems(network: Network, shut: Bools, intake_lps: Floats, name: str) -> ProblemLog:
    """The emitters that were `shut` because they were under suction, and those that the model lets draw water in."""
    log, draws_in = ProblemLog(), (intake_lps > FLOW_TOLERANCE_LPS) & network.options.emitter_backflow
    message = Text(
        "Scenario {name}: the emitter is under suction and passes nothing, where EPANET would allow backflow.",
        name=name,
    )
    log.add("info", "emitter_shut", message, network.nodes["id"][shut], shapely.points(network.xy[shut]))
    messages = [
        Text(
            "Scenario {name}: up to {flow:,.2f} L/s enter by this emitter under suction, as the file allows backflow. "
            "If it is a leak or an outlet, set BACKFLOW ALLOWED NO.",
            name=name,
            flow=flow_lps,
        )
        for flow_lps in intake_lps[draws_in]
    ]
    log.add("warning", "emitter_intake", messages, network.nodes["id"][draws_in], shapely.points(network.xy[draws_in]))
    return log


def _short_circuits(network: Network, solution: Solution) -> tuple[Bools, Bools]:
    """Reservoirs that take in water that no pump sends, and tanks that pour into others. Not judged at low demand."""
    kind, inflow = network.nodes["kind"], solution.demand_lps * (solution.scenario.demand_factor >= 1)
    drawn = np.nansum((np.maximum(solution.demand_lps, 0) + solution.leakage_lps)[network.is_junction])
    swallowing = (kind == "reservoir").to_numpy() & (inflow > max(0.01 * drawn, 0.1))
    if swallowing.any():
        forward, moving = solution.flow_lps > 0, np.abs(solution.flow_lps) > _STOPPED_LPS
        tail, head = np.where(forward, network.start, network.end), np.where(forward, network.end, network.start)
        pumped = head[moving & (network.links["kind"] == "pump").to_numpy()]
        swallowing &= ~reachable(len(kind), tail[moving], head[moving], pumped)
    fast = solution.velocity_mps > _RUSHING_MPS
    outlets = np.isin(np.arange(len(kind)), np.r_[network.start[fast], network.end[fast]])
    return swallowing, (kind == "tank").to_numpy() & (-inflow > drawn) & outlets


def _unbounded_pumps(network: Network, solution: Solution) -> Bools:
    """The pumps of constant power whose highest head is more than the network could need."""
    by_power = (network.links["power_kw"].notna() & (network.links["curve"] == "")).to_numpy()
    if not by_power.any():
        return by_power
    rise_m = solution.node_statistics.get("max_pressure_m", solution.pressure_m) - solution.pressure_m
    gain_m = (solution.head_m + rise_m)[network.end] - solution.head_m[network.start]
    return by_power & ~solution.closed & (gain_m > most_pump_head_m(network))


def _curve_end_lps(network: Network) -> Floats:
    """The last flow of each curve that EPANET joins point to point. It fits a formula to the others."""
    ends = {
        name: curve[-1, 0]
        for name, curve in network.curves.items()
        if len(curve) > 1 and not (len(curve) == 3 and curve[0, 0] == 0)
    }
    return (
        (network.links["curve"].map(ends).astype(float) * network.links["speed"]).to_numpy()
        if ends
        else np.array(np.inf)
    )
