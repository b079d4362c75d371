"""What the solver finds for one scenario, as arrays over all nodes and links."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.problems import Problem
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.units import M3_PER_LPS_H
from pipeshed.network.findings import Findings


class Fault(StrEnum):
    """The ways in which a solution can break physics, each with the unit of its size."""

    CONTINUITY = auto()
    """L/s by which the flows at a junction fail to add up."""
    WATER_BALANCE = auto()
    """Cubic metres that the junctions together make or lose over a period, named at the worst of them."""
    CUT_OFF = auto()
    """L/s that a junction must draw, or take in from a well, although closed links cut it off."""
    INFLOW_BLOCKED = auto()
    """L/s of fixed inflows that have nowhere to go, named at the node that closed links keep them from."""
    DELIVERY = auto()
    """L/s by which a consumer's flow differs from what its demand and pressure give."""
    EMITTER_FLOW = auto()
    """L/s by which an emitter's flow differs from what its pressure gives."""
    EMITTER_INFLOW = auto()
    """L/s that enter by an emitter."""
    HEAD_LOSS = auto()
    """Metres by which a link's loss differs from what its flow gives."""
    HEAD_GAIN = auto()
    """Metres that water gains in a link that is no pump."""
    PUMP_CURVE = auto()
    """Metres by which a pump is off its curve."""
    PUMP_STALLED = auto()
    """Kilowatts of a pump, given by its power, that moves nothing although it has an outlet."""
    PUMP_UNBOUNDED = auto()
    """Metres that a pump given by its power adds, where that is more than any pump does."""
    BARRED_FLOW = auto()
    """L/s through a closed link, or backwards through a one-way link."""
    WRONGLY_CLOSED = auto()
    """Metres of head that should open a link which has closed by itself."""
    VALVE_PRESSURE = auto()
    """Metres by which a reducing or sustaining valve misses the pressure that it could hold."""
    VALVE_FLOW = auto()
    """L/s by which a flow control valve misses the flow that it could hold."""
    INTO_FULL_TANK = auto()
    """L/s that enter a full tank which cannot overflow."""
    OUT_OF_EMPTY_TANK = auto()
    """L/s that leave an empty tank."""
    EMPTY_TANK_CLOSED = auto()
    """L/s that enter an empty tank whose outlet stays closed, where they would run through it."""
    TANK_VOLUME = auto()
    """Cubic metres by which a tank's change in volume differs from its net inflow less its spill."""
    TANK_HELD_CLOSED = auto()
    """Metres that a tank's level moved away from full or empty while a link stayed closed on that account."""
    TANK_CHATTER = auto()
    """Seconds, on average, between the times at which a tank becomes full or empty."""
    TANK_OVERSHOOT = auto()
    """Metres by which a tank's level passed that of a neighbour, where the two would have come to rest."""


class Breach(NamedTuple):
    """One place at which a solution breaks physics."""

    fault: Fault
    at_link: bool
    row: int
    """Among the links, or else among the nodes."""
    time_s: int
    size: float


@dataclass(frozen=True)
class WaterBalance:
    """Where a network's water came from and where it went, in L/s. Over a period these are means."""

    supply: float = 0.0
    """From reservoirs and inflows."""
    demand: float = 0.0
    leakage: float = 0.0
    to_reservoirs: float = 0.0
    spill: float = 0.0
    storage_change: float = 0.0
    """Over a period it is taken from the tanks' levels, and not from their flows."""
    hours: float = 0.0
    """The length of the period after its warm-up; 0 for a steady state."""

    @property
    def flows_lps(self) -> dict[str, float]:
        """The terms by name, and the `imbalance`: the supply that none of the others explains."""
        used = {name: flow for name, flow in asdict(self).items() if name not in ("supply", "hours")}
        return {"supply": self.supply, **used, "imbalance": self.supply - sum(used.values())}

    @property
    def figures(self) -> dict[str, float]:
        """The same with units in their names: flows for a steady state, and volumes for a period."""
        unit, factor = ("m3", self.hours * M3_PER_LPS_H) if self.hours else ("lps", 1.0)
        return {f"{name}_{unit}": flow * factor for name, flow in self.flows_lps.items()}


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
    solver: str = "epanet"
    """Which found it: that, or `newton`."""
    breaches: tuple[Breach, ...] = ()
    """What the audit found and solving again did not mend. With any, the solution cannot be trusted."""
    balance: WaterBalance = field(default_factory=WaterBalance)
    problems: tuple[Problem, ...] = ()
    over_time: Findings | None = None
    """For an extended period: its time series, charts and summary."""
    node_statistics: Mapping[str, Floats] = field(default_factory=dict)
    """For an extended period: further columns of the nodes, such as `max_pressure_m`."""
    link_statistics: Mapping[str, Floats] = field(default_factory=dict)
