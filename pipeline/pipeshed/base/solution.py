"""What the solver finds for one scenario, as arrays over all nodes and links."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.findings import Findings
from pipeshed.base.problems import Problem
from pipeshed.base.settings.scenario import Scenario


@dataclass(frozen=True)
class Solution:
    """Values are NaN where no source reaches.

    Over an extended period, heads and pressures are the lowest, velocities and losses the highest, flows are means,
    and `closed` means throughout.
    """

    scenario: Scenario
    head_m: Floats
    pressure_m: Floats
    demand_lps: Floats
    """Consumption delivered at a junction; the net flow into a reservoir or a tank."""
    leakage_lps: Floats
    shortfall_lps: Floats
    """Consumption asked for and not delivered, for want of pressure or of any supply."""
    flow_lps: Floats
    velocity_mps: Floats
    headloss_m: Floats
    """Over the whole link; negative across a running pump."""
    closed: Bools
    problems: tuple[Problem, ...] = ()
    over_time: Findings | None = None
    """For an extended period: its time series, charts and summary."""
    node_statistics: Mapping[str, Floats] = field(default_factory=dict)
    """For an extended period: further columns of the nodes, such as `max_pressure_m`."""
    link_statistics: Mapping[str, Floats] = field(default_factory=dict)
