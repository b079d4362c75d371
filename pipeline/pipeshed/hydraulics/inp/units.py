"""Which EPANET wrote a file, and so the units that its numbers are in."""

from dataclasses import dataclass

from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.base.units import M_PER_FT, MM_PER_INCH
from pipeshed.hydraulics.inp.sections import Line, Sections

# EPANET's own rounded constants, so that a converted model holds the very same numbers inside the engine.
LPS_PER_CFS = 28.317
_PER_CFS = {"CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837}
_PER_CFS_SI = {"LPS": LPS_PER_CFS, "LPM": 1699.0, "MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6, "CMS": 0.028317}
_M_PER_PSI = M_PER_FT / 0.4333
_M_PER_PRESSURE = {"PSI": _M_PER_PSI, "KPA": _M_PER_PSI / 6.895, "BAR": _M_PER_PSI / 0.068948}
_M_PER_HEAD = {"METERS": 1.0, "FEET": M_PER_FT}
_CURVE_TYPES = ("VOLUME", "PUMP", "EFFIC", "HEADLOSS", "GENERIC", "VALVE")
PRESSURE_VALVES = ("prv", "psv", "pbv")


@dataclass(frozen=True)
class FileUnits:
    """Factors from the file's units to L/s, metres, millimetres and kW. Pressure is in metres of pure water."""

    flow: float
    length: float
    diameter: float
    power: float
    pressure: float
    emitter_pressure: float
    """Of the pressure to which an emitter's coefficient refers."""
    specific_gravity: float

    def setting(self, valve_type: str) -> float:
        return self.pressure if valve_type in PRESSURE_VALVES else self.flow if valve_type == "fcv" else 1.0


def is_of_2_3(sections: Sections, headings: set[str]) -> bool:
    """Whether a file has anything that only EPANET 2.3 writes. No file states its version."""
    marks = (("BACK",), ("EMIT", "BACK"), ("UNIT", "CMS"), ("PRES", "BAR"), ("PRES", "FEET"))
    return (
        "LEAKAGE" in headings
        or any(line.starts(*mark) for line in sections["OPTIONS"] for mark in marks)
        or any(line.match(4, "PCV") for line in sections["VALVES"])
        or any(line.match(3, *_CURVE_TYPES) for line in sections["CURVES"])
        or any(line.words[-1].upper() == "DISABLED" for line in sections["CONTROLS"])
        or any(line.starts("DISABLED") for line in sections["RULES"])
    )


def file_units(sections: Sections, log: ProblemLog, *, of_2_3: bool) -> FileUnits:
    """Up to EPANET 2.2 the flow unit limits the pressure unit. In 2.3 it is free, and metres and feet are of head."""
    flow, gravity = "GPM", 1.0
    stated: tuple[str, Line] | None = None
    for line in sections["OPTIONS"]:
        if line.starts("UNIT") and len(line.words) > 1:
            flow = line.keyword(1, *_PER_CFS, *_PER_CFS_SI, "SI").replace("SI", "LPS")
        elif line.starts("PRES") and len(line.words) > 1 and not line.starts("PRES", "EXP"):
            stated = line.keyword(1, *_M_PER_PRESSURE, *_M_PER_HEAD), line
        elif line.starts("SPEC") and len(line.words) > 2:
            gravity = line.positive(2)
    is_us = flow in _PER_CFS
    usual = "PSI" if is_us else "METERS"
    unit = stated[0] if stated else usual
    if stated and not of_2_3 and unit != usual and (is_us or unit != "KPA"):
        unit = usual
        if _states_pressures(sections):
            message = Text(
                "with this flow unit EPANET 2.2 reads pressures in {unit}, and so they are read here. "
                "If the file is meant for EPANET 2.3, save it from that version.",
                unit=unit,
            )
            log.append(stated[1].problem("warning", "inp_pressure_unit", message))
    metres = _M_PER_PRESSURE | {name: each * (gravity if of_2_3 else 1) for name, each in _M_PER_HEAD.items()}
    pressures = metres[unit], metres[usual if of_2_3 else unit], gravity
    if is_us:
        return FileUnits(LPS_PER_CFS / _PER_CFS[flow], M_PER_FT, MM_PER_INCH, 0.7457, *pressures)
    return FileUnits(LPS_PER_CFS / _PER_CFS_SI[flow], 1.0, 1.0, 1.0, *pressures)


def _states_pressures(sections: Sections) -> bool:
    junctions = {line.words[0] for line in sections["JUNCTIONS"]}
    return (
        any(line.match(4, "PRV", "PSV", "PBV") for line in sections["VALVES"])
        or any(line.match(6, "ABOVE", "BELOW") and line.words[5] in junctions for line in sections["CONTROLS"])
        or any(line.match(3, "PRESSURE") for line in sections["RULES"])
        or any(line.starts("REQ") or line.starts("MINI") for line in sections["OPTIONS"])
    )
