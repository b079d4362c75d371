"""The one steady state for which a scenario is sized."""

from dataclasses import replace

import numpy as np

from pipeshed.base.arrays import Floats
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.text import Text
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.network.network import Network

_STEADY_KEYS = ("demand_factor", "year", "closed", "extra_demand", "leakage")
_NOTABLE_PEAK = 1.05


def design_moment(network: Network, whole: Scenario, name: str, log: ProblemLog) -> tuple[Network, Scenario]:
    """A network and a scenario in which every demand is met in full: for an extended period, those of its peak."""
    steady = Scenario(pressure_driven=False, **{key: getattr(whole, key) for key in _STEADY_KEYS})
    if not whole.duration_h:
        return network, steady
    loading = load(network, whole)
    options = loading.network.options
    peak_s = int(_demands_lps(loading, whole.duration_s).argmax()) * options.pattern_step_s
    message = Text(
        "Scenario {name} is sized for its peak demand at hour {hour:g}, with tanks, pumps and valves as the model "
        "starts. Run the design through the whole period to check it.",
        name=name,
        hour=round(peak_s / 3600, 2),
    )
    log.add("warning", "sized_at_peak", message)
    return replace(loading.network, options=replace(options, pattern_start_s=options.pattern_start_s + peak_s)), steady


def warn_of_missed_peak(network: Network, scenarios: list[Scenario], log: ProblemLog) -> None:
    """An imported model often starts at night, so that a steady scenario of it draws little."""
    if not network.patterns or any(scenario.duration_h for scenario in scenarios):
        return
    patterned = replace(network, options=replace(network.options, mean_demands=False))
    demand = _demands_lps(load(patterned, Scenario()), 24 * 3600)
    sized_for = _demands_lps(load(network, Scenario()), 0)[0] * max(scenario.demand_factor for scenario in scenarios)
    if demand.max() > _NOTABLE_PEAK * sized_for:
        message = Text(
            "Pipes are sized for {sized:.4g} L/s, but the model's patterns reach {peak:.4g} L/s later in the day. "
            "Add a scenario with duration_h = 24, or with a higher demand_factor.",
            sized=sized_for,
            peak=demand.max(),
        )
        log.add("warning", "peak_not_sized", message)


def _demands_lps(loading: Loading, duration_s: int) -> Floats:
    """The total consumption in each step of the patterns."""
    times_s = range(0, duration_s + 1, loading.network.options.pattern_step_s)
    return np.array([np.maximum(loading.asked_lps(time_s), 0).sum() for time_s in times_s])
