"""The junctions, reservoirs and tanks of an EPANET file."""

from collections.abc import Iterator

import numpy as np

from pipeshed.base.text import Text
from pipeshed.hydraulics.inp.file import InpFile, Record
from pipeshed.hydraulics.inp.sections import Line

_TANK_SIZES = ("level_m", "min_level_m", "max_level_m", "tank_diameter_m")


def read_nodes(file: InpFile) -> Iterator[tuple[Line, Record]]:
    """EPANET tells a reservoir from a tank by the length of its line, whichever heading it is under."""
    for line in file.sections["JUNCTIONS"]:
        yield line, {"kind": "junction", "elevation_m": line.number(1, 0) * file.units.length}
    for line in [*file.sections["RESERVOIRS"], *file.sections["TANKS"]]:
        if len(line.words) <= 3:
            yield line, _reservoir(line.number(1) * file.units.length) | {"pattern": line.optional(2, file.patterns)}
        else:
            yield line, _tank(file, line)


def _reservoir(head_m: float) -> Record:
    return {"kind": "reservoir", "elevation_m": head_m, "head_m": head_m}


def _tank(file: InpFile, line: Line) -> Record:
    length = file.units.length
    level, low, high, diameter = sizes = [line.not_negative(at) for at in range(2, 6)]
    floor_m, curve = line.number(1) * length, line.optional(7, file.curve_lines)
    if not diameter:
        message = Text(
            "a tank of diameter 0 keeps its level, as in EPANET, so it is read as a reservoir. "
            "Give it a diameter if it should fill and drain, even if it has a volume curve."
        )
        (file.warn if curve else file.note)(line, "inp_tank_as_reservoir", message, line.word(0))
        return _reservoir(floor_m + level * length) | {"depth_m": level * length}
    if not low <= level <= high:
        message = Text(
            "the levels of the tank are out of order. Give its initial, lowest and highest levels, "
            "with the first between the other two."
        )
        raise line.fault(message)
    if curve:
        points = file.points(line, 7)
        if len(points) < 2 or (np.diff(points[:, 1]) < 0).any() or points[-1, 1] == points[0, 1]:
            raise line.fault(Text("the volumes of curve {name} do not rise with the level. Correct them.", name=curve))
        if low < points[0, 0] or high > points[-1, 0]:
            message = Text("curve {name} does not reach the tank's lowest and highest levels. Extend it.", name=curve)
            raise line.fault(message)
        curve = file.use_curve(curve, points, "volume")
    return {name: size * length for name, size in zip(_TANK_SIZES, sizes, strict=True)} | {
        "kind": "tank",
        "elevation_m": floor_m,
        "min_volume_m3": line.not_negative(6, 0) * length**3,
        "curve": curve,
        "overflow": len(line.words) > 8 and line.keyword(8, "YES", "NO") == "YES",
    }


def report_unconnected(file: InpFile) -> None:
    """EPANET refuses a junction that no link touches. Here it is left out of the run, like any that is unsupplied."""
    joined = {link[side] for link in file.links.values() for side in ("start", "end")}
    for name, node in file.nodes.items():
        if node["kind"] == "junction" and node["row"] not in joined:
            message = Text("no link is joined to this junction, so it has no results. Connect it, or remove it.")
            file.warn(node["line"], "inp_unconnected_node", message, name)
