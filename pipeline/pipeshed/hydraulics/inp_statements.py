"""The options, controls, rules, energy and quality data of an EPANET file, restated in SI units."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pipeshed.base.network import Options, Ref, Statement
from pipeshed.hydraulics.clock import clock, time_of_day
from pipeshed.hydraulics.inp_sections import FileUnits, Line, Sections, is_number, seconds
from pipeshed.hydraulics.inp_writer import HEADLOSS_WORDS

Words = tuple[str | Ref, ...]
_WATER_FT2PS, _CHLORINE_FT2PS = 1.1e-5, 1.3e-8  # what EPANET's relative viscosity and diffusivity refer to
# A rule compares to within 0.001 of the file's own unit. Moving its value by the difference keeps the moment it fires.
_RULE_SLACK = {"<": 1e-3, "BELOW": 1e-3, ">=": 1e-3, ">": -1e-3, "ABOVE": -1e-3, "<=": -1e-3}
_TIMES = {
    ("HYDR",): "HYDRAULIC TIMESTEP",
    ("QUAL",): "QUALITY TIMESTEP",
    ("RULE",): "RULE TIMESTEP",
    ("REPO", "TIME"): "REPORT TIMESTEP",
    ("REPO", "STAR"): "REPORT START",
    ("STAR",): "START CLOCKTIME",
}


def _relative(value: float, threshold: float, reference_ft2ps: float, units: FileUnits) -> float:
    """EPANET reads a very small viscosity or diffusivity as an absolute one."""
    return value if value > threshold else value * (units.length / 0.3048) ** 2 / reference_ft2ps


def read_options(sections: Sections, units: FileUnits) -> Options:
    found: dict[str, Any] = {"accuracy": 0.001, "required_pressure_m": 0.1}
    numbers = {
        ("SPEC",): ("specific_gravity", 2, 1.0),
        ("ACCU",): ("accuracy", 1, 1.0),
        ("EMIT", "EXP"): ("emitter_exponent", 2, 1.0),
        ("MINI",): ("minimum_pressure_m", 2, units.pressure),
        ("REQ",): ("required_pressure_m", 2, units.pressure),
        ("PRES", "EXP"): ("pressure_exponent", 2, 1.0),
    }
    for line in sections["OPTIONS"]:
        found |= {key: line.number(at) * factor for stems, (key, at, factor) in numbers.items() if line.starts(*stems)}
        if line.starts("HEADL"):
            laws = {word: law for law, word in HEADLOSS_WORDS.items()}
            if line.word(1).upper() not in laws:
                raise line.fault("the head loss formula is unknown")
            found["headloss"] = laws[line.word(1).upper()]
        elif line.starts("VISC"):
            found["viscosity"] = _relative(line.number(1), 1e-3, _WATER_FT2PS, units)
        elif line.starts("TRIA"):
            found["trials"] = int(line.number(1))
        elif line.starts("DEMA", "MODE"):
            found["pressure_driven"] = line.word(2).upper() == "PDA"
    for line in sections["TIMES"]:
        if line.starts("PATT", "TIME"):
            found["pattern_step_s"] = seconds(line, 2) or 3600
        elif line.starts("PATT", "STAR"):
            found["pattern_start_s"] = seconds(line, 2)
    found["accuracy"] = min(max(found["accuracy"], 1e-5), 0.1)  # as EPANET does
    found["required_pressure_m"] = max(found["required_pressure_m"], found.get("minimum_pressure_m", 0) + 0.101)
    return Options(**found)


@dataclass(frozen=True)
class Restater:
    """Knows what each id in the file is, and so the unit of a number that goes with it."""

    units: FileUnits
    known: Mapping[str, Mapping[str, str]]
    """By kind of reference, each id's type: `junction`, `tank`, `pipe`, `prv` and so on."""

    def statements(self, sections: Sections) -> Iterator[Statement]:
        wall_order = [line.number(2) for line in sections["REACTIONS"] if line.starts("ORDER", "WALL")]
        wall = self.units.length ** (-2 if wall_order[-1:] == [0] else 1)
        readers = {
            "CONTROLS": self._control,
            "ENERGY": self._energy,
            "QUALITY": self._quality,
            "MIXING": self._about_node,
            "SOURCES": self._source,
            "REACTIONS": lambda line: self._reaction(line, wall),
            "TIMES": self._time,
            "OPTIONS": self._option,
        }
        for section, reader in readers.items():
            yield from (Statement(section, words) for line in sections[section] if (words := reader(line)))
        rules: list[list[str | Ref]] = []
        for line in sections["RULES"]:
            if line.starts("RULE") or not rules:
                rules.append(["RULE", f"rule_{len(rules) + 1}" if len(line.word(1).split()) > 1 else line.word(1)])
            else:
                rules[-1] += ["\n", *self._clause(line)]
        yield from (Statement("RULES", tuple(rule)) for rule in rules)

    def ref(self, kind: Any, line: Line, at: int) -> Ref:
        if line.word(at) not in self.known[kind]:
            raise line.fault(f"there is no {kind} {line.word(at)!r}")
        return Ref(kind, line.word(at))

    def _scaled(self, line: Line, at: int, factor: float, shift: float = 0.0) -> str:
        return repr(line.number(at) * factor + shift) if is_number(line.word(at)) else line.word(at).upper()

    def _control(self, line: Line) -> Words:
        if line.words[-1].upper() == "DISABLED":
            return ()
        link = self.ref("link", line, 1)
        action = ("LINK", link, self._scaled(line, 2, self.units.setting(self.known["link"][link.id])))
        if line.word(3).upper() == "AT":
            if line.word(4).upper() == "TIME":
                return (*action, "AT", "TIME", clock(seconds(line, 5)))
            return (*action, "AT", "CLOCKTIME", *time_of_day(seconds(line, 5)))
        node = self.ref("node", line, 5)
        factor = self.units.pressure if self.known["node"][node.id] == "junction" else self.units.length
        return (*action, "IF", "NODE", node, line.word(6).upper(), self._scaled(line, 7, factor))

    def _clause(self, line: Line) -> Words:
        words, units = [word.upper() for word in line.words], self.units
        if line.starts("PRIO"):
            return ("PRIORITY", repr(line.number(1)))
        if line.word(1).upper() == "SYSTEM":
            value = self._scaled(line, 4, units.flow) if line.starts("", "", "DEMA") else clock(seconds(line, 4))
            return (*words[:4], value)
        is_node = words[1].startswith(("NODE", "JUNC", "RESE", "TANK"))
        subject = self.ref("node" if is_node else "link", line, 2)
        factors = {"DEMAND": units.flow, "FLOW": units.flow, "PRESSURE": units.pressure}
        factors |= dict.fromkeys(("HEAD", "GRADE", "LEVEL"), units.length)
        factors["SETTING"] = units.setting(self.known[subject.kind][subject.id])
        factor = factors.get(line.word(3).upper(), 1.0)
        slack = _RULE_SLACK.get(line.word(4).upper(), 0.0) * (factor - 1)
        value = self._scaled(line, 5, factor, slack)
        return (*words[:2], subject, *words[3:5], value)

    def _energy(self, line: Line) -> Words:
        at = 2 if line.starts("PUMP") else 1
        subject = ("PUMP", self.ref("link", line, 1)) if at == 2 else (line.words[0].upper(),)
        what = line.word(at).upper()
        if what.startswith("PATT"):
            return (*subject, "PATTERN", self.ref("pattern", line, at + 1))
        is_curve = at == 2 and what.startswith("EFFI")
        return (*subject, what, self.ref("curve", line, 3) if is_curve else repr(line.number(at + 1)))

    def _quality(self, line: Line) -> Words:
        if len(line.words) > 2:
            raise line.fault("ranges of ids are not supported")
        return self._about_node(line)

    def _about_node(self, line: Line) -> Words:
        return (self.ref("node", line, 0), *(word.upper() for word in line.words[1:]))

    def _source(self, line: Line) -> Words:
        at = 1 if is_number(line.word(1)) else 2
        pattern = (self.ref("pattern", line, at + 1),) if line.word(at + 1, "*") != "*" else ()
        return (
            self.ref("node", line, 0),
            "CONCEN" if at == 1 else line.word(1).upper(),
            repr(line.number(at)),
            *pattern,
        )

    def _reaction(self, line: Line, wall: float) -> Words:
        on_wall = line.starts("WALL") or line.starts("GLOB", "WALL") or line.starts("ROUG")
        kind = {"BULK": "link", "WALL": "link", "TANK": "node"}.get(line.words[0].upper())
        if len(line.words) != 3:
            raise line.fault("ranges of ids are not supported")
        subject = self.ref(kind, line, 1) if kind else line.word(1).upper()
        return (line.words[0].upper(), subject, self._scaled(line, 2, wall) if on_wall else line.word(2))

    def _time(self, line: Line) -> Words:
        for stems, key in _TIMES.items():
            if line.starts(*stems) and (time_s := seconds(line, 2)):
                return (key, *time_of_day(time_s)) if key == "START CLOCKTIME" else (key, clock(time_s))
        return ()

    def _option(self, line: Line) -> Words:
        if line.starts("QUAL", "TRACE"):
            return ("QUALITY", "TRACE", self.ref("node", line, 2))
        if line.starts("QUAL", "AGE"):
            return ("QUALITY", "AGE")
        if line.starts("QUAL") and not line.starts("QUAL", "NONE"):
            return ("QUALITY", "CHEMICAL", "ug/L" if line.word(2, "").lower() == "ug/l" else "mg/L")
        if line.starts("DIFF"):
            return ("DIFFUSIVITY", repr(_relative(line.number(1), 1e-4, _CHLORINE_FT2PS, self.units)))
        if line.starts("HEADE") or line.starts("FLOWC"):
            return (
                line.words[0].upper(),
                self._scaled(line, 1, self.units.length if line.starts("H") else self.units.flow),
            )
        if any(line.starts(stem) for stem in ("TOLE", "CHECKF", "MAXCHECK", "DAMPL")):
            return (line.words[0].upper(), f"{line.number(1):g}")
        return ()
