"""A gravity main as it runs when nothing holds it to its design flow."""

import numpy as np
from scipy.optimize import brentq

from pipeshed.base.text import Text
from pipeshed.design.mains.laid import TOLERANCE_M, Laid
from pipeshed.design.record import Record
from pipeshed.studies.gravity_main.reaches import Reach

_MOST_TIMES_DESIGN_FLOW = 1e4


def open_flow_lps(laid: Laid, reach: Reach) -> float:
    """The flow that spends the whole fall of a reach, with the pipe full and its valves wide open."""
    fall_m = reach.level_m - max(reach.delivery_level_m, laid.line.profile.elevation_m[reach.stop])

    def spare_m(flow_lps: float) -> float:
        return float(fall_m - laid.line.loss_m(flow_lps, laid.rows)[reach.segments].sum())

    if spare_m(laid.flow_lps) <= 0:
        return laid.flow_lps
    return float(brentq(spare_m, laid.flow_lps, laid.flow_lps * _MOST_TIMES_DESIGN_FLOW))


def check_open_valves(laid: Laid, reach: Reach, record: Record) -> None:
    """Spare head speeds the water up, which can pull the grade line under the pipe at a ridge."""
    flow = open_flow_lps(laid, reach)
    head = reach.level_m - np.cumsum(laid.line.loss_m(flow, laid.rows)[reach.segments])
    pressure = head - laid.line.profile.elevation_m[reach.points]
    if pressure.min() < -TOLERANCE_M:
        worst = reach.start + 1 + int(pressure.argmin())
        message = Text(
            "With its valves wide open the main would draw {flow:.2f} L/s, and its grade line would fall {depth:.1f} m "
            "under the pipe at {station}. Hold it to {design:.2f} L/s with an orifice or a valve at {end}.",
            flow=flow,
            depth=-pressure.min(),
            station=laid.line.profile.name(worst),
            design=laid.flow_lps,
            end=laid.line.profile.name(reach.stop),
        )
        laid.flag(record, "needs_throttling", message, worst)
