"""What the solver finds for one scenario, as arrays over all nodes and links."""

from dataclasses import dataclass

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.findings import Findings
from pipeshed.base.problems import Problem
from pipeshed.base.settings.scenario import Scenario


@dataclass(frozen=True)
class Solution:
    """Values are NaN where no source reaches."""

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
