"""Changes to the model that mend what the audit found, where solving the same model again cannot."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from pipeshed.base.arrays import Ints
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.scenario import MOST_STEPS, Scenario
from pipeshed.base.text import Text
from pipeshed.formulas.friction import velocity_mps
from pipeshed.hydraulics.audit.tanks import TankShapes
from pipeshed.hydraulics.clock import clock, stated_s
from pipeshed.hydraulics.fittings import DAMPING_S, EARLY_GATES, GATES, NO_GATES, USUAL_GATES, column_or, gates_of
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.pump_curves.mending import CAPPED_M, most_pump_head_m, with_mended_pumps
from pipeshed.hydraulics.statements import restated
from pipeshed.network.network import Network
from pipeshed.network.solution import Breach, Fault

_MENDED_BY_GATES = {
    Fault.INTO_FULL_TANK,
    Fault.OUT_OF_EMPTY_TANK,
    Fault.EMPTY_TANK_CLOSED,
    Fault.TANK_VOLUME,
    Fault.TANK_HELD_CLOSED,
    Fault.TANK_CHATTER,
    Fault.TANK_OVERSHOOT,
}
_UNMET_DEMAND = {Fault.CUT_OFF, Fault.VALVE_FLOW, Fault.VALVE_PRESSURE, Fault.CONTINUITY}
"""How it shows when fixed demands ask more of a valve or a closed link than it passes."""
_SPILLS = "made_to_overflow"
"""An optional node column."""
_FINE_ACCURACY = 1e-5
"""The finest that an EPANET file can ask for."""
_DAMPER_LOSS_M = 0.1
"""A damper loses as much head as its tank's level moves in a step. The step is cut to keep that under this."""
_DAMPED_STEPS_S = (10, 20, 30, 60, 120, 300)


def mended_network(network: Network, scenario: Scenario, breaches: Sequence[Breach]) -> Network | None:
    """The network as it should be solved next, or `None` if nothing more could help."""
    if network.options.accuracy > _FINE_ACCURACY and any(each.fault is Fault.WATER_BALANCE for each in breaches):
        return replace(network, options=replace(network.options, accuracy=_FINE_ACCURACY))
    return (
        with_mended_pumps(network, breaches)
        or _with_overflows(network, breaches)
        or _with_mended_tanks(network, scenario, breaches)
    )


def _with_overflows(network: Network, breaches: Iterable[Breach]) -> Network | None:
    """A well or a spring of fixed flow cannot be stopped, so the tank that it fills must spill."""
    nodes = network.nodes
    blocking = nodes.index.isin([each.row for each in breaches if each.fault is Fault.INFLOW_BLOCKED])
    if (
        not blocking.any()
        or not (blocking := blocking & (nodes["kind"] == "tank").to_numpy() & ~column_or(network, _SPILLS, False)).any()
    ):
        return None
    columns = {"overflow": nodes["overflow"] | blocking, "float_valve": nodes["float_valve"] & ~blocking}
    return network.with_nodes(**columns, **{_SPILLS: column_or(network, _SPILLS, False) | blocking})


def _with_mended_tanks(network: Network, scenario: Scenario, breaches: Iterable[Breach]) -> Network | None:
    """The network with gates or dampers at the tanks in breach, or `None` if they have all that could help."""
    breaches = [each for each in breaches if not each.at_link]
    gates, damping_s = gates_of(network), column_or(network, DAMPING_S, 0.0)
    swinging = [each.row for each in breaches if each.fault is Fault.TANK_OVERSHOOT and not damping_s[each.row]]
    needed = gates.copy()
    for each in breaches:
        if each.fault is Fault.TANK_VOLUME and gates[each.row]:
            needed[each.row] = EARLY_GATES
        elif each.fault in _MENDED_BY_GATES:
            needed[each.row] = max(needed[each.row], USUAL_GATES)
    unclosed = _at_unclosing_valves(network, [each.row for each in breaches if each.fault is Fault.CONTINUITY])
    needed[unclosed] = np.maximum(needed[unclosed], USUAL_GATES)
    if np.array_equal(needed, gates) and not swinging:
        return None
    network = network.with_nodes(**{GATES: np.where(needed > gates, needed, column_or(network, GATES, NO_GATES))})
    if not swinging:
        return network
    step_s = min(_damped_step_s(network, scenario, np.array(swinging)), stated_s(network, "HYDRAULIC TIMESTEP", 3600))
    damped = (damping_s > 0) | network.nodes.index.isin(swinging)
    return restated(
        network.with_nodes(**{DAMPING_S: damped * float(step_s)}), "TIMES", "HYDRAULIC TIMESTEP", clock(step_s)
    )


def _at_unclosing_valves(network: Network, junctions: list[int]) -> Ints:
    """The tanks joined to these junctions by a breaker or general purpose valve, which EPANET only says it closes."""
    valves = network.links["valve_type"].isin(["pbv", "gpv"]).to_numpy()
    start, end = network.start[valves], network.end[valves]
    beyond = np.r_[end[np.isin(start, junctions)], start[np.isin(end, junctions)]]
    return beyond[network.nodes["kind"].iloc[beyond] == "tank"]


def _damped_step_s(network: Network, scenario: Scenario, tanks: Ints) -> int:
    """A tank's flow is taken as the whole demand, or as 1 m/s in these tanks' narrowest pipe if that is less."""
    bore_mm = network.links["diameter_mm"][np.isin(network.start, tanks) | np.isin(network.end, tanks)].min()
    flow_lps = np.fmin(network.nodes["demand_lps"].clip(lower=0).sum(), 1 / velocity_mps(1.0, bore_mm))
    step_s = 1000 * _DAMPER_LOSS_M * TankShapes(network, tanks).area_m2.min() / max(flow_lps, 1e-9)
    chosen_s = max((each for each in _DAMPED_STEPS_S if each <= step_s), default=_DAMPED_STEPS_S[0])
    return max(chosen_s, -(-scenario.duration_s // MOST_STEPS))


def with_mends_of(network: Network, loading: Loading) -> Network:
    """A changed network, whose rows start with those of a solved loading, with the mends that the loading needed."""
    solved = loading.network
    if DAMPING_S in solved.nodes:
        network = restated(network, "TIMES", "HYDRAULIC TIMESTEP", clock(stated_s(solved, "HYDRAULIC TIMESTEP", 3600)))
    nodes, links = network.nodes.copy(), network.links.copy()
    for frame, mended, names in (
        (nodes, solved.nodes, (GATES, DAMPING_S, "overflow", "float_valve")),
        (links, solved.links, ("curve", "power_kw")),
    ):
        for name in mended.columns.intersection(names):
            frame.loc[mended.index, name] = mended[name]
    options = replace(network.options, accuracy=solved.options.accuracy)
    return replace(network, nodes=nodes, links=links, curves={**network.curves, **solved.curves}, options=options)


def unmet_demand(loading: Loading, breaches: Iterable[Breach]) -> Breach | None:
    """The first sign that a demand-driven loading asks the impossible, if the scenario leaves that choice open."""
    if loading.pressure_driven or loading.scenario.pressure_driven is not None:
        return None
    return next((each for each in breaches if each.fault in _UNMET_DEMAND), None)


def pressure_driven_warning(loading: Loading, breach: Breach, name: str) -> ProblemLog:
    log, network = ProblemLog(), loading.network
    feature = (network.links if breach.at_link else network.nodes).iloc[breach.row]
    message = Text(
        "Scenario {name}: at {time} h closed links, an empty tank or a valve keep demand from being met here, so the "
        "scenario is solved as pressure-driven. Set pressure_driven = true to confirm that.",
        name=name,
        time=clock(breach.time_s),
    )
    place = feature["geometry"] if breach.at_link else shapely.Point(feature["x"], feature["y"])
    log.add("warning", "solved_pressure_driven", message, [feature["id"]], [place])
    return log


def mending_problems(loading: Loading, name: str) -> ProblemLog:
    """What was changed at each tank and pump, all of which the exported model shows."""
    log, network = ProblemLog(), loading.network
    damped, spills = column_or(network, DAMPING_S, 0.0) > 0, column_or(network, _SPILLS, False)
    message = Text(
        "Scenario {name}: the tank is full and a fixed inflow has nowhere else to go, so it is taken to overflow. "
        "Set its overflow to confirm that, or give the source as a pump or a reservoir.",
        name=name,
    )
    log.add(
        "warning", "tank_made_to_overflow", message, network.nodes["id"][spills], shapely.points(network.xy[spills])
    )
    capped = network.links.dropna(subset=CAPPED_M) if CAPPED_M in network.links else network.links.iloc[:0]
    message = Text(
        "Scenario {name}: constant power gives this pump no possible head at low flow, so it is given a shut-off head "
        "of {head:,.0f} m. Give it its true curve.",
        name=name,
        head=most_pump_head_m(network),
    )
    log.add("warning", "pump_head_capped", message, capped["id"], capped["geometry"])
    gates = Text(
        "Scenario {name}: EPANET alone does not stop and start this tank's flows at the right moments, so its pipes "
        "are given valves that close when it is full or empty.",
        name=name,
    )
    dampers = Text(
        "Scenario {name}: in EPANET alone this tank's level swings past its neighbour's, so it is damped and the time "
        "step is cut to {step} s.",
        name=name,
        step=stated_s(network, "HYDRAULIC TIMESTEP", 3600),
    )
    for code, message, where in (
        ("tank_gated", gates, (column_or(network, GATES, NO_GATES) > 0) & ~damped),
        ("tank_damped", dampers, damped),
    ):
        log.add("info", code, message, network.nodes["id"][where], shapely.points(network.xy[where]))
    return log
