"""A scenario's pattern, times, controls and water quality, put into the network in EPANET's own terms."""

from dataclasses import replace

from pipeshed.base.errors import InputError
from pipeshed.base.settings.scenario import MOST_STEPS, Scenario
from pipeshed.hydraulics.clock import clock, stated_s
from pipeshed.hydraulics.period.controls import node_named, with_controls
from pipeshed.hydraulics.period.patterns import with_pattern
from pipeshed.hydraulics.period.supply_hours import sources
from pipeshed.hydraulics.statements import restated, said, says, unsaid
from pipeshed.network.graph import inflow_nodes
from pipeshed.network.network import Network, Ref

MOST_ROWS = 20_000_000
"""The most rows that the time series of one scenario may have."""
_QUALITY_STEP_S = 300


def scheduled(network: Network, scenario: Scenario) -> Network:
    """The network as the scenario's extended period runs it. Its rows stay as they are."""
    network = replace(network, options=replace(network.options, mean_demands=False))  # the patterns now act
    network = _with_quality(with_controls(with_pattern(network, scenario), scenario), scenario)
    if scenario.step_s:
        network = restated(network, "TIMES", "REPORT TIMESTEP", clock(scenario.step_s))
    if scenario.warm_up_h is not None or stated_s(network, "REPORT START", 0) >= scenario.duration_s:
        network = restated(network, "TIMES", "REPORT START", clock(round((scenario.warm_up_h or 0) * 3600)))
    if scenario.pump_efficiency_percent:
        others = unsaid(network, "ENERGY", "GLOB", "EFFI")
        network = said(others, "ENERGY", ("GLOBAL", "EFFICIENCY", repr(scenario.pump_efficiency_percent)))
    _refuse_too_long(network, scenario)
    return network


def report_times_s(network: Network, scenario: Scenario) -> range:
    """The times at which results are kept."""
    return range(
        stated_s(network, "REPORT START", 0), scenario.duration_s + 1, stated_s(network, "REPORT TIMESTEP", 3600)
    )


def planned_steps(network: Network, scenario: Scenario) -> int:
    """How many states the period has, before tanks and controls add their own."""
    steps_s = [stated_s(network, key, 3600) for key in ("HYDRAULIC TIMESTEP", "REPORT TIMESTEP")]
    return scenario.duration_s // min(*steps_s, network.options.pattern_step_s) + 1


def _refuse_too_long(network: Network, scenario: Scenario) -> None:
    if (steps := planned_steps(network, scenario) - 1) > MOST_STEPS:
        raise InputError(f"{steps:,} time steps are more than the limit of {MOST_STEPS:,}. Shorten duration_h.")
    if (rows := len(report_times_s(network, scenario)) * (len(network.nodes) + len(network.links))) > MOST_ROWS:
        raise InputError(
            f"The time series would have {rows:,} rows, more than the limit of {MOST_ROWS:,}. "
            "Lengthen step_s, shorten duration_h, or leave its first part out with warm_up_h."
        )


def _with_quality(network: Network, scenario: Scenario) -> Network:
    if scenario.quality is None:
        return network
    own = quality_of(network)
    if scenario.quality == "chlorine":
        network = _with_chlorine(network, scenario, has_chemical=own == "chemical")
    else:
        # Initial values are in the units of what the model followed before.
        network = network if own == scenario.quality == "age" else unsaid(unsaid(network, "QUALITY"), "SOURCES")
        traced = [Ref("node", node_named(network, scenario.trace_node, "trace_node"))] if scenario.trace_node else []
        network = restated(network, "OPTIONS", "QUALITY", scenario.quality.upper(), *traced)
    if not stated_s(network, "QUALITY TIMESTEP", 0):
        network = restated(network, "TIMES", "QUALITY TIMESTEP", clock(_QUALITY_STEP_S))
    return network


def _with_chlorine(network: Network, scenario: Scenario, *, has_chemical: bool) -> Network:
    if not has_chemical and (scenario.chlorine_mgl is None or scenario.bulk_decay_per_day is None):
        raise InputError('quality = "chlorine" needs chlorine_mgl and bulk_decay_per_day. Add them.')
    if scenario.chlorine_mgl is not None:
        dose, ids = repr(scenario.chlorine_mgl), network.nodes["id"]
        network = restated(unsaid(unsaid(network, "QUALITY"), "SOURCES"), "OPTIONS", "QUALITY", "CHEMICAL", "mg/L")
        network = restated(network, "OPTIONS", "TOLERANCE", "0.001")
        network = said(network, "QUALITY", *((Ref("node", name), dose) for name in ids[sources(network)]))
        inflows = ids[inflow_nodes(network)]
        network = said(network, "SOURCES", *((Ref("node", name), "CONCEN", dose) for name in inflows))
    for place, rate, overridden in (
        ("BULK", scenario.bulk_decay_per_day, ["BULK", "TANK", "LIMI", "ORDER BULK", "ORDER TANK"]),
        ("WALL", scenario.wall_decay_m_per_day, ["WALL", "ROUG", "ORDER WALL"]),
    ):
        if rate is not None:
            for opening in [*overridden, f"GLOB {place}"]:
                network = unsaid(network, "REACTIONS", *opening.split())
            network = said(network, "REACTIONS", ("GLOBAL", place, repr(-rate)))
    return network


def quality_of(network: Network) -> str:
    """What the network follows through its pipes: `none`, `age`, `chemical` or `trace`."""
    stated = [each.words[1] for each in network.statements if says(each, "OPTIONS", "QUALITY")]
    return str(stated[-1]).lower() if stated else "none"
