"""The valves of an EPANET file. A positional valve of EPANET 2.3 becomes a throttle valve with the same loss."""

import numpy as np

from pipeshed.base.text import Text
from pipeshed.base.units import M_PER_FT
from pipeshed.hydraulics.inp.file import InpFile, Record
from pipeshed.hydraulics.inp.sections import Line

_SHUT_RESISTANCE = 1e8 / 0.02517
"""The loss coefficient that EPANET 2.3 gives a positional valve of one foot at 0 %. It goes with the diameter⁴."""
_LEAST_FLOW_SHARE = 1e-6
_CLASHING_ENDS = (
    (("prv", "end"), ("prv", "end")),
    (("prv", "end"), ("prv", "start")),
    (("prv", "end"), ("psv", "start")),
    (("prv", "end"), ("fcv", "start")),
    (("psv", "start"), ("psv", "start")),
    (("psv", "start"), ("psv", "end")),
    (("psv", "start"), ("fcv", "end")),
)
"""The ends of two valves that EPANET does not let meet at one junction."""


def read_valve(file: InpFile, line: Line) -> Record:
    kind = line.keyword(4, "PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV").lower()
    valve: Record = {
        "valve_type": "tcv" if kind == "pcv" else kind,
        "diameter_mm": line.positive(3) * file.units.diameter,
        "minor_loss": max(line.number(6, 0), 0.0),
    }
    if kind == "gpv":
        return valve | {"curve": file.use_curve(line.word(5), file.points(line, 5), "head")}
    if kind == "pcv":
        valve["opening_curve"] = file.points(line, 7) if len(line.words) > 7 else np.array([(100.0, 100.0)])
        message = Text(
            "this positional valve runs as a throttle valve with the same loss. "
            "Its setting in the results and in a scenario's controls is a loss coefficient."
        )
        file.note(line, "inp_positional_valve", message, line.word(0))
    return valve | {"setting": valve_setting(file, valve, line, 5)}


def is_positional(link: Record) -> bool:
    return "opening_curve" in link


def valve_setting(file: InpFile, link: Record, line: Line, at: int) -> float:
    """The setting that a line gives a link, in the network's units."""
    if not is_positional(link):
        return line.number(at) * file.units.setting(link.get("valve_type", ""))
    percent, curve = line.number(at), link["opening_curve"]
    shut = _SHUT_RESISTANCE * (link["diameter_mm"] / 1000 / M_PER_FT) ** 4
    if percent <= 0 or percent >= 100:
        return shut if percent <= 0 else link["minor_loss"]
    if percent > curve[-1, 0]:
        message = Text(
            "this opening lies past the end of the valve's curve, which is continued straight to 100 %. "
            "EPANET 2.3 gives more loss there, so extend the curve."
        )
        file.warn(line, "inp_valve_off_curve", message)
    points = np.vstack([[(0, 0)], curve, [(100, 100)]])[int(curve[0, 0] <= 0) : len(curve) + 1 + (curve[-1, 0] < 100)]
    flow_share = np.clip(np.interp(percent, points[:, 0], points[:, 1]) / 100, _LEAST_FLOW_SHARE, 1)
    return float(min(link["minor_loss"] / flow_share**2, shut))


def check_valve_joints(file: InpFile) -> None:
    """Refuse the regulating valves that EPANET cannot solve: at a fixed head, or holding a node that another holds."""
    nodes = list(file.nodes.values())
    seen: dict[tuple[tuple[str, str], int], str] = {}
    for name, link in file.links.items():
        if link.get("valve_type") not in ("prv", "psv", "fcv"):
            continue
        ends = [((link["valve_type"], side), link[side]) for side in ("start", "end")]
        for end, row in ends:
            if nodes[row]["kind"] != "junction":
                message = Text(
                    "EPANET cannot join this type of valve straight to the reservoir or tank {node}. "
                    "Put a junction and a short pipe between them.",
                    node=nodes[row]["id"],
                )
                raise link["line"].fault(message)
            rivals = [two if one == end else one for one, two in _CLASHING_ENDS if end in (one, two)]
            if others := [seen[rival, row] for rival in rivals if (rival, row) in seen]:
                message = Text(
                    "EPANET cannot let this valve and {other} meet at {node}. Put a short pipe between them.",
                    other=others[0],
                    node=nodes[row]["id"],
                )
                raise link["line"].fault(message)
        seen |= dict.fromkeys(ends, name)
