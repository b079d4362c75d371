"""The pumps of an EPANET file, by keywords or in the numbers of its oldest form."""

import math

import numpy as np

from pipeshed.base.arrays import Floats
from pipeshed.base.text import Text
from pipeshed.hydraulics.inp.file import InpFile, Record
from pipeshed.hydraulics.inp.sections import Line, is_number
from pipeshed.network.network import unused_name

_STEEPEST_EXPONENT = 20  # of the power law that EPANET fits through three points


def read_pump(file: InpFile, line: Line) -> Record:
    """A pump at speed 0 is closed, and has speed 1 once it is opened."""
    if is_number(line.word(3, "")):
        return _pump_by_numbers(file, line)
    place = {line.keyword(at - 1, "HEAD", "POWER", "SPEED", "PATTERN"): at for at in range(4, len(line.words), 2)}
    if "HEAD" not in place and "POWER" not in place:
        raise line.fault(Text("a pump needs HEAD or POWER. Add HEAD and the id of its curve."))
    if "HEAD" in place and "POWER" in place:
        del place["POWER" if file.of_2_3 else "HEAD"]
        message = Text(
            "the pump has both a curve and a power, and its {used} is used, as in EPANET {version}. Remove one.",
            used="HEAD" if file.of_2_3 else "POWER",
            version="2.3" if file.of_2_3 else "2.2",
        )
        file.warn(line, "inp_pump_curve_and_power", message, line.word(0))
    absent = len(line.words)
    speed = line.not_negative(place.get("SPEED", absent), 1)
    pump: Record = {"speed": speed or 1.0, "closed": not speed, "at_speed_0": not speed}
    pump["pattern"] = line.optional(place.get("PATTERN", absent), file.patterns)
    if "POWER" in place:
        return pump | {"power_kw": line.positive(place["POWER"]) * file.units.power}
    name, points = line.word(place["HEAD"]), file.points(line, place["HEAD"])
    _check_curve(file.curve_lines[name][0], line.word(0), points)
    return pump | {"curve": file.use_curve(name, points, "head")}


def _pump_by_numbers(file: InpFile, line: Line) -> Record:
    """A power; or a head and its flow; or the shut-off head and two such pairs."""
    if len(line.words) == 4:
        return {"power_kw": line.positive(3) * file.units.power}
    if len(line.words) == 5:
        points = np.array([(line.number(4), line.number(3))])
    else:
        points = np.array([(0, line.number(3)), (line.number(5), line.number(4)), (line.number(7), line.number(6))])
    _check_curve(line, line.word(0), points)
    return {"curve": file.use_curve(unused_name(line.word(0), {*file.curve_lines, *file.curves}), points, "head")}


def _check_curve(line: Line, pump: str, points: Floats) -> None:
    flow, head = points.T
    if len(points) == 1:
        if points.min() <= 0:
            raise line.fault(
                Text("the duty point of pump {pump} needs a flow and a head above 0. Correct it.", pump=pump)
            )
    elif (np.diff(head) >= 0).any() or (np.diff(flow) <= 0).any() or head[0] <= 0:
        message = Text(
            "the head of pump {pump} does not fall as its flow rises. "
            "Check the order of flow and head, and remove any points before the highest head.",
            pump=pump,
        )
        raise line.fault(message)
    elif len(points) == 3 and flow[0] == 0:
        exponent = math.log((head[0] - head[2]) / (head[0] - head[1])) / math.log(flow[2] / flow[1])
        if exponent > _STEEPEST_EXPONENT:
            message = Text("EPANET cannot fit a curve to the three points of pump {pump}. Add a fourth.", pump=pump)
            raise line.fault(message)
