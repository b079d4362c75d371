"""The links of an EPANET file, and the states in which they start."""

from collections.abc import Iterator

import numpy as np

from pipeshed.base.text import Text
from pipeshed.hydraulics.inp.file import InpFile, Record
from pipeshed.hydraulics.inp.pumps import read_pump
from pipeshed.hydraulics.inp.sections import Line, is_number
from pipeshed.hydraulics.inp.valves import read_valve, valve_setting

_ROUGHNESS_OF_2_3 = {"hazen-williams": 130.0, "darcy-weisbach": 0.0005, "chezy-manning": 0.01}


def read_links(file: InpFile, headloss: str) -> Iterator[tuple[Line, Record]]:
    for line in file.sections["PIPES"]:
        yield line, _ends(file, line, "pipe") | _pipe(file, line, headloss)
    for line in file.sections["PUMPS"]:
        yield line, _ends(file, line, "pump") | read_pump(file, line)
    for line in file.sections["VALVES"]:
        yield line, _ends(file, line, "valve") | read_valve(file, line)


def _ends(file: InpFile, line: Line, kind: str) -> Record:
    start, end = file.node(line, 1)["row"], file.node(line, 2)["row"]
    if start == end:
        raise line.fault(Text("the link starts and ends at the same node. Correct one end, or remove the link."))
    return {"kind": kind, "start": start, "end": end}


def _pipe(file: InpFile, line: Line, headloss: str) -> Record:
    has_loss = len(line.words) > 7 or is_number(line.word(6, ""))
    status = line.keyword(6 + has_loss, "OPEN", "CLOSED", "CV") if len(line.words) > 6 + has_loss else "OPEN"
    minor_loss = line.not_negative(6) if has_loss else 0.0
    if len(line.words) > 8 and not file.of_2_3 and (minor_loss or status != "OPEN"):
        message = Text(
            "words follow the pipe's status, so EPANET 2.2 skips its minor loss and status, which are used here. "
            "Put a semicolon before those words."
        )
        file.warn(line, "inp_extra_words", message, line.word(0))
    if file.of_2_3 and len(line.words) == 5:
        roughness = _ROUGHNESS_OF_2_3[headloss]
        message = Text("the pipe has no roughness, so it gets {value:g}, as in EPANET 2.3. Add it.", value=roughness)
        file.warn(line, "inp_default_roughness", message, line.word(0))
    else:
        roughness = line.positive(5)
    return {
        "length_m": line.positive(3) * file.units.length,
        "diameter_mm": line.positive(4) * file.units.diameter,
        "roughness": roughness * (file.units.length if headloss == "darcy-weisbach" else 1.0),
        "minor_loss": minor_loss,
        "closed": status == "CLOSED",
        "check_valve": status == "CV",
    }


def apply_statuses(file: InpFile) -> None:
    """Give links the status or setting of `[STATUS]`. A line with two ids is for the range between them."""
    for line in file.sections["STATUS"]:
        at = max(len(line.words) - 1, 1)
        status = "" if is_number(line.word(at)) else line.keyword(at, "OPEN", "CLOSED", "ACTIVE")
        if at == 1:
            links = [file.link(line, 0)]
            _check_status(file, line, links[0], status)
        else:
            links = [file.links[name] for name in line.id_range(0, file.links)]
            links = [link for link in links if not link.get("check_valve")]
            if not links:
                message = Text(
                    "no link lies in this range of ids, so the line does nothing. Give one id and its status."
                )
                file.warn(line, "inp_line_left_out", message)
        for link in links:
            if status in ("OPEN", "CLOSED"):
                _set_status(file, link, closed=status == "CLOSED")
            elif not status:
                _set_setting(file, link, line, at)


def _check_status(file: InpFile, line: Line, link: Record, status: str) -> None:
    if not status and (link["kind"] == "pipe" or link.get("valve_type") == "gpv"):
        message = Text("this link takes no setting, so the line is left out. Write OPEN or CLOSED.")
        file.warn(line, "inp_line_left_out", message, link["id"])
    elif link.get("check_valve"):
        message = Text(
            "EPANET refuses a status for a check valve, which here is shut if CLOSED and otherwise works as usual. "
            "Remove the line, or close the pipe under [PIPES]."
        )
        file.warn(line, "inp_check_valve_status", message, link["id"])


def _set_status(file: InpFile, link: Record, *, closed: bool) -> None:
    """A closed link keeps its setting, for a scenario that opens it. An open valve no longer regulates."""
    link["closed"] = closed
    if not closed:
        link.update(setting=np.nan, speed=1.0, at_speed_0=False)
    elif link["kind"] == "pump" and file.of_2_3:
        link["at_speed_0"] = True


def _set_setting(file: InpFile, link: Record, line: Line, at: int) -> None:
    value = line.not_negative(at)
    if link["kind"] == "pump":
        link.update(speed=value or 1.0, closed=not value, at_speed_0=not value)
    elif link["kind"] == "valve" and link["valve_type"] != "gpv":
        link.update(setting=valve_setting(file, link, line, at), closed=False)
