"""An EPANET file that is being read: what the readers of all its sections share."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import numpy as np

from pipeshed.base.arrays import Floats
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.hydraulics.inp.sections import Line, read_sections
from pipeshed.hydraulics.inp.units import file_units, is_of_2_3
from pipeshed.network.network import unused_name

Record = dict[str, Any]
"""A node or a link by its columns, with its `row` in the frame and the `line` that defines it."""
_MOST_WORDS = 40  # of a line, that EPANET reads


class InpFile:
    """Holds the sections, their units, and the patterns, curves, nodes and links as far as they have been read."""

    def __init__(self, path: Path, encoding: str | None, log: ProblemLog) -> None:
        self.log = log
        self.sections, headings = read_sections(path, encoding, log)
        self.of_2_3 = is_of_2_3(self.sections, headings)
        self.units = file_units(self.sections, log, of_2_3=self.of_2_3)
        self.patterns = self._read_patterns()
        self.curve_lines: dict[str, list[Line]] = {}
        for line in self.sections["CURVES"]:
            self.curve_lines.setdefault(line.word(0), []).append(line)
        self.curves: dict[str, Floats] = {}
        """Those in use, in SI units. A curve's units follow from its use, so the others cannot be converted."""
        self.nodes: dict[str, Record] = {}
        self.links: dict[str, Record] = {}

    def warn(self, line: Line, code: str, message: Text, asset_id: str = "") -> None:
        self.log.append(line.problem("warning", code, message, asset_id))

    def note(self, line: Line, code: str, message: Text, asset_id: str = "") -> None:
        self.log.append(line.problem("info", code, message, asset_id))

    def node(self, line: Line, at: int) -> Record:
        return self.nodes[line.defined(at, self.nodes)]

    def link(self, line: Line, at: int) -> Record:
        return self.links[line.defined(at, self.links)]

    def _read_patterns(self) -> dict[str, Floats]:
        values: dict[str, list[float]] = defaultdict(list)
        for line in self.sections["PATTERNS"]:
            values[line.word(0)] += [line.number(at) for at in range(1, len(line.words))]
            if len(line.words) > _MOST_WORDS:
                message = Text(
                    "EPANET reads only the first {count} multipliers of a line, and all of them are used here. "
                    "Split the line, so that the two agree.",
                    count=_MOST_WORDS - 1,
                )
                self.warn(line, "inp_long_pattern", message, line.word(0))
        for line in self.sections["PATTERNS"]:
            if not values[line.word(0)]:
                message = Text("the pattern has no multipliers, so it is taken as 1. Add them.")
                self.warn(line, "inp_empty_pattern", message, line.word(0))
        return {name: np.array(numbers or [1.0]) for name, numbers in values.items()}

    def points(self, line: Line, at: int) -> Floats:
        """The curve that a line names, in the file's units."""
        name = line.defined(at, self.curve_lines)
        lines = self.curve_lines[name]
        points = np.array([(each.number(1), each.number(2)) for each in lines])
        if len(back := np.flatnonzero(np.diff(points[:, 0]) <= 0)):
            message = Text("the x values of curve {name} do not rise. Put its points in order, each x once.", name=name)
            raise lines[back[0] + 1].fault(message)
        return points

    def use_curve(self, name: str, points: Floats, use: Literal["head", "volume", "efficiency"]) -> str:
        """Convert a curve for one use and return its name, which is a new one if it also serves in other units."""
        flow, length = self.units.flow, self.units.length
        converted = points * {"head": (flow, length), "volume": (length, length**3), "efficiency": (flow, 1.0)}[use]
        if not np.array_equal(self.curves.get(name, converted), converted):
            name = unused_name(f"{name}_{use}", {*self.curve_lines, *self.curves})
        self.curves[name] = converted
        return name


def by_id(records: Iterable[tuple[Line, Record]]) -> dict[str, Record]:
    """Records by the id that begins their line, each with its row."""
    found: dict[str, Record] = {}
    for line, record in records:
        if (name := line.word(0)) in found:
            raise line.fault(
                Text("this id is used twice, first in line {row}. Rename one.", row=found[name]["line"].row)
            )
        found[name] = record | {"id": name, "asset_id": name, "row": len(found), "line": line}
    return found
