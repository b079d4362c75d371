"""A scenario's pattern, times, controls and water quality, put into the network in EPANET's own terms."""

import math
from dataclasses import replace

import numpy as np

from pipeshed.base.errors import InputError
from pipeshed.base.network import Network, Ref
from pipeshed.base.settings.scenario import MOST_STEPS, Scenario
from pipeshed.base.settings.table import unknown_key
from pipeshed.hydraulics.clock import clock, stated_s
from pipeshed.hydraulics.period.controls import node_named, sources, with_controls
from pipeshed.hydraulics.statements import restated, said, says, unsaid

MOST_ROWS = 20_000_000
"""The most rows that the time series of one scenario may have."""
_QUALITY_STEP_S = 300


def scheduled(network: Network, scenario: Scenario) -> Network:
    """The network as the scenario's extended period runs it. Its rows stay as they are."""
    network = _with_quality(with_controls(_with_pattern(network, scenario), scenario), scenario)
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


def _with_pattern(network: Network, scenario: Scenario) -> Network:
    """All consumption follows the scenario's pattern. Inflows, heads and pump speeds keep theirs."""
    if scenario.pattern is None:
        return network
    if isinstance(scenario.pattern, list):
        name = "consumption"
        while name in network.patterns:
            name += "_"
        network = _with_multipliers(network, name, scenario.pattern, round(scenario.pattern_step_h * 3600))
    elif (name := scenario.pattern) not in network.patterns:
        if not network.patterns:
            raise InputError("pattern: the network has no named patterns. List the multipliers, as in [0.5, 1.2, 1.3].")
        raise InputError(f"pattern: {unknown_key(name, list(network.patterns), 'pattern')}.")
    consumes = network.is_junction & (network.nodes["demand_lps"].to_numpy() >= 0)
    shares = network.demand_shares
    network = network.with_nodes(pattern=network.nodes["pattern"].mask(consumes, name))
    return replace(network, demand_shares=shares[~consumes[shares["node"]]])


def _with_multipliers(network: Network, name: str, values: list[float], step_s: int) -> Network:
    """EPANET has one step for all patterns and counts them from the start, so they are cut finer and turned to fit."""
    options = network.options if network.patterns else replace(network.options, pattern_step_s=step_s)
    lag_s = stated_s(network, "START CLOCKTIME", 0) - options.pattern_start_s
    common_s = math.gcd(step_s, options.pattern_step_s, lag_s)
    if common_s < min(60, options.pattern_step_s):
        raise InputError(
            f"pattern_step_h does not fit the model's patterns, which change every {options.pattern_step_s} s."
        )
    patterns = {key: np.repeat(old, options.pattern_step_s // common_s) for key, old in network.patterns.items()}
    patterns[name] = np.roll(np.repeat(np.array(values, float), step_s // common_s), -lag_s // common_s)
    return replace(network, patterns=patterns, options=replace(options, pattern_step_s=common_s))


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
        inflows = ids[network.nodes["demand_lps"] < 0]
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
