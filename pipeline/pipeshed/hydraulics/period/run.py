"""An extended-period scenario solved with every safeguard."""

from dataclasses import replace

import numpy as np

from pipeshed.base.arrays import Bools
from pipeshed.base.errors import SolveError
from pipeshed.base.network import Network
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.solution import Solution
from pipeshed.base.text import Text
from pipeshed.hydraulics.clock import clock
from pipeshed.hydraulics.diagnosis import diagnose
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.period.cut_off import DemandCutOffError
from pipeshed.hydraulics.period.findings import M3_PER_LPS_H, period_findings
from pipeshed.hydraulics.period.patterns import holds_flows
from pipeshed.hydraulics.period.record import Record
from pipeshed.hydraulics.solver import Solver

_NOTICEABLE_SHARE = 0.01


def solve_period(network: Network, scenario: Scenario, name: str) -> tuple[Loading, Solution]:
    """The solution, and the loading that reproduces it. Where demand is cut off, that loading is pressure-driven."""
    log = ProblemLog()
    if scenario.supply_hours and scenario.pressure_driven is None:
        scenario = scenario.model_copy(update={"pressure_driven": True})
    if scenario.pattern is not None:
        message = Text(
            "Scenario {name}: this node's own pattern holds flows, so the new pattern multiplies their mean. "
            "Remove pattern to keep its own.",
            name=name,
        )
        nominal = holds_flows(network)
        log.add("warning", "pattern_held_flows", message, network.nodes["id"][nominal], network.points[nominal])
    try:
        record = _recorded(load(network, scenario))
    except DemandCutOffError as cut:
        if scenario.pressure_driven is not None:
            raise SolveError(
                f"At {clock(cut.time_s)} h closed links or an empty tank cut off {cut.nodes.sum():,} nodes with demand "
                f"(first: {', '.join(network.nodes['id'][cut.nodes][:3])}). Set pressure_driven = true to go on."
            ) from None
        message = Text(
            "Scenario {name}: demand is cut off at {time} h, so the whole period is solved as pressure-driven. "
            "Set pressure_driven = true to confirm that.",
            name=name,
            time=clock(cut.time_s),
        )
        log.add("warning", "solved_pressure_driven", message)
        record = _recorded(load(network, scenario.model_copy(update={"pressure_driven": True})))
    solution = record.solution()
    problems = (*log, *diagnose(record.loading, solution, name), *_diagnose_period(record, name))
    return record.loading, replace(solution, problems=problems, over_time=period_findings(record, solution, name))


def _recorded(loading: Loading) -> Record:
    record = Record(loading)
    with Solver(loading) as solver:
        record.run(solver)
    return record


def _diagnose_period(record: Record, name: str) -> ProblemLog:
    network, of, log = record.loading.network, record.of, ProblemLog()

    def warn(code: str, message: str, where: Bools) -> None:
        log.add("warning", code, message, network.nodes["id"][where], network.points[where])

    message = Text(
        "Scenario {name}: closed links or an empty tank cut this node off for a time. See its unsupplied_h.", name=name
    )
    warn("cut_off_for_a_time", message, of["dry"].high > 0)
    level_m, tank = of["pressure_m"].low / network.options.specific_gravity, network.nodes["kind"] == "tank"
    message = Text("Scenario {name}: the tank runs empty. Check its size, its inflow and its controls.", name=name)
    warn("tank_empties", message, (tank & (level_m <= network.nodes["min_level_m"] + 0.001)).to_numpy())
    drawn = np.nansum(np.maximum(of["demand_lps"].hours_times, 0)[record.junction] * M3_PER_LPS_H)
    message = Text(
        "Scenario {name}: EPANET went on drawing from the tank for a step after it emptied, so supply is overstated. "
        "Shorten step_s.",
        name=name,
    )
    overdrawn = record.tanks[record.invented_m3 > max(_NOTICEABLE_SHARE * drawn, 0.1)]
    warn("tank_overdrawn", message, network.nodes.index.isin(overdrawn))
    intake_m3 = np.nan_to_num(of["intake_lps"].hours_times) * M3_PER_LPS_H
    message = Text(
        "Scenario {name}: EPANET lets {volume:,.1f} m³ in through emitters under negative pressure, so supply is "
        "overstated. Raise the pressure, or set leakage = false.",
        name=name,
        volume=intake_m3.sum(),
    )
    warn("emitter_intake", message, (intake_m3 > 0.001) & (intake_m3.sum() > _NOTICEABLE_SHARE * drawn / 10))
    if not (record.loading.demands["pattern"] != "").any():
        message = Text("Scenario {name}: consumption is the same at every hour. Give it a pattern.", name=name)
        log.add("info", "no_pattern", message)
    return log
