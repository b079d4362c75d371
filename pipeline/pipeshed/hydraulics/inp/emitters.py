"""The emitters of an EPANET file, and the pipe leakage of EPANET 2.3 as emitters."""

from dataclasses import replace

from pipeshed.base.text import Text
from pipeshed.base.units import M_PER_FT
from pipeshed.hydraulics.inp.file import InpFile
from pipeshed.hydraulics.inp.sections import Line
from pipeshed.hydraulics.inp.units import LPS_PER_CFS
from pipeshed.network.network import Options

_LPS_PER_MM2 = 0.6 * (2 * 32.2 / M_PER_FT) ** 0.5 * 1e-6 / M_PER_FT**2 * LPS_PER_CFS
"""The flow of an orifice of 1 mm² under 1 m of head, with EPANET's gravity and its discharge coefficient of 0.6."""
_EXPONENTS = {1: 0.5, 2: 1.5}
"""By place in a line of `[LEAKAGE]`: the power of head with which a fixed area leaks, and one that grows with head."""


def read_emitters(file: InpFile, options: Options) -> Options:
    """Give the junctions their emitters, and return the options under which those also stand for the leaks."""
    for line in file.sections["EMITTERS"]:
        if (node := file.node(line, 0))["kind"] == "junction":
            at_1_m = file.units.flow / file.units.emitter_pressure**options.emitter_exponent
            node["emitter"] = line.not_negative(1) * at_1_m
    lines = {line.word(0): line for line in file.sections["LEAKAGE"] if file.link(line, 0)["kind"] == "pipe"}
    leaks = [(line, at) for line in lines.values() for at in _EXPONENTS if line.not_negative(at)]
    if not leaks:
        return options
    has_emitters = any(node.get("emitter") for node in file.nodes.values())
    exponent = options.emitter_exponent if has_emitters else _EXPONENTS[leaks[0][1]]
    _add_leaks(file, leaks, exponent, options.specific_gravity)
    message = Text(
        "the leaks of [LEAKAGE] run as emitters of exponent {exponent:g} at the pipes' ends.", exponent=exponent
    )
    file.note(leaks[0][0], "inp_leakage_as_emitters", message)
    if has_emitters and options.emitter_backflow:
        message = Text(
            "no water enters by a leak, so backflow is turned off for the file's emitters too. "
            "Write BACKFLOW ALLOWED NO to confirm that."
        )
        file.warn(leaks[0][0], "inp_backflow_off", message)
    return replace(options, emitter_exponent=exponent, emitter_backflow=False)


def _add_leaks(file: InpFile, leaks: list[tuple[Line, int]], exponent: float, specific_gravity: float) -> None:
    """A pipe's leak is given for 100 of the file's units of length, and is shared by the junctions at its ends."""
    nodes = list(file.nodes.values())
    for line, at in leaks:
        if _EXPONENTS[at] != exponent:
            message = Text(
                "the leaks and emitters of this file follow different powers of pressure, and [LEAKAGE] can run only "
                "as emitters of one exponent. Give only leak areas (exponent 0.5) or only expansions (1.5), "
                "or replace [LEAKAGE] with [EMITTERS]."
            )
            raise line.fault(message)
        pipe = file.link(line, 0)
        area_mm2 = line.number(at) * pipe["length_m"] / file.units.length / 100
        junctions = [nodes[pipe[side]] for side in ("start", "end") if nodes[pipe[side]]["kind"] == "junction"]
        for node in junctions:
            share = _LPS_PER_MM2 * area_mm2 / specific_gravity**exponent / len(junctions)
            node["emitter"] = node.get("emitter", 0.0) + share
