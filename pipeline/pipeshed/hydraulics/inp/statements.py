"""The energy and water quality data of an EPANET file, restated in SI units. None of it bears on the heads."""

from collections.abc import Callable, Iterator
from functools import partial

from pipeshed.base.text import Text
from pipeshed.hydraulics.inp.file import InpFile
from pipeshed.hydraulics.inp.options import relative
from pipeshed.hydraulics.inp.sections import Line, LineError, is_number
from pipeshed.hydraulics.statements import Words
from pipeshed.network.network import Ref, Statement


def energy_and_quality(file: InpFile, options: dict[str, Line]) -> Iterator[Statement]:
    """A line that cannot be read is left out with a warning."""
    orders = [line.words[-1] for line in file.sections["REACTIONS"] if line.starts("ORDER", "WALL")]
    is_zero_order = bool(orders) and is_number(orders[-1]) and not float(orders[-1])
    readers: dict[str, Callable[[InpFile, Line], Iterator[Words]]] = {
        "ENERGY": _energy,
        "QUALITY": _initial_quality,
        "MIXING": _mixing,
        "SOURCES": _source,
        "REACTIONS": partial(_reaction, wall=file.units.length ** (-2 if is_zero_order else 1)),
        "OPTIONS": _option,
    }
    own_options = [options[name] for name in ("QUALITY", "DIFFUSIVITY", "TOLERANCE") if name in options]
    for section, reader in readers.items():
        for line in own_options if section == "OPTIONS" else file.sections[section]:
            try:
                yield from [Statement(section, words) for words in reader(file, line)]
            except LineError as error:
                message = Text(
                    "{cause} Until then it is left out, which changes only energy or water quality.", cause=error.cause
                )
                file.warn(error.line, "inp_line_left_out", message)


def _energy(file: InpFile, line: Line) -> Iterator[Words]:
    scope = line.keyword(0, "GLOBAL", "PUMP", "DEMAND")
    if scope == "DEMAND":
        yield ("DEMAND", "CHARGE", repr(line.not_negative(2)))
        return
    subject: Words = (scope,)
    if scope == "PUMP":
        if file.link(line, 1)["kind"] != "pump":
            raise line.fault(Text("{name} is not a pump. Correct the id.", name=line.word(1)))
        subject = (scope, Ref("link", line.word(1)))
    at = max(len(line.words) - 1, len(subject) + 1)
    what = line.keyword(at - 1, "PRICE", "PATTERN", "EFFICIENCY")
    if what == "PATTERN":
        yield (*subject, what, Ref("pattern", line.defined(at, file.patterns)))
    elif what == "EFFICIENCY" and scope == "PUMP":
        yield (*subject, "EFFIC", Ref("curve", file.use_curve(line.word(at), file.points(line, at), "efficiency")))
    else:
        yield (*subject, what, repr(line.not_negative(at) if what == "PRICE" else line.positive(at)))


def _initial_quality(file: InpFile, line: Line) -> Iterator[Words]:
    is_range = len(line.words) > 2
    value = repr(line.not_negative(1 + is_range))
    for name in line.id_range(0, file.nodes) if is_range else [line.defined(0, file.nodes)]:
        yield (Ref("node", name), value)


def _mixing(file: InpFile, line: Line) -> Iterator[Words]:
    if file.node(line, 0)["kind"] == "tank":
        model = line.keyword(1, "MIXED", "2COMP", "FIFO", "LIFO")
        yield (Ref("node", line.word(0)), model, *([repr(line.number(2, 1))] if model == "2COMP" else []))


def _source(file: InpFile, line: Line) -> Iterator[Words]:
    at = 1 if is_number(line.word(1)) else 2
    kind = "CONCEN" if at == 1 else line.keyword(1, "CONCEN", "MASS", "SETPOINT", "FLOWPACED")
    pattern = [Ref("pattern", name)] if (name := line.optional(at + 1, file.patterns)) else []
    yield (Ref("node", line.defined(0, file.nodes)), kind, repr(line.number(at)), *pattern)


def _reaction(file: InpFile, line: Line, wall: float) -> Iterator[Words]:
    """`wall` converts a coefficient of the pipe wall."""
    kind = line.keyword(0, "ORDER", "GLOBAL", "BULK", "WALL", "TANK", "LIMITING", "ROUGHNESS")
    value = line.number(max(len(line.words) - 1, 2))
    if kind == "ORDER":
        place = line.keyword(1, "BULK", "WALL", "TANK")
        if place == "WALL" and value not in (0, 1):
            raise line.fault(Text("the order of a wall reaction is 0 or 1. Correct it."))
        yield (kind, place, f"{value:g}")
    elif kind == "GLOBAL":
        place = line.keyword(1, "BULK", "WALL")
        yield (kind, place, repr(value * wall if place == "WALL" else value))
    elif kind in ("LIMITING", "ROUGHNESS"):
        yield (kind, "POTENTIAL", repr(value)) if kind == "LIMITING" else (kind, "CORRELATION", repr(value * wall))
    else:
        records = file.nodes if kind == "TANK" else file.links
        if len(line.words) == 3 and line.word(1) not in records:
            message = Text("{name!r} is not defined, so the line is left out, as in EPANET.", name=line.word(1))
            file.note(line, "inp_unused_line", message)
            return
        for name in line.id_range(1, records) if len(line.words) > 3 else [line.word(1)]:
            if records[name]["kind"] in ("tank", "pipe"):
                subject = Ref("node", name) if kind == "TANK" else Ref("link", name)
                yield (kind, subject, repr(value * wall if kind == "WALL" else value))


def _option(file: InpFile, line: Line) -> Iterator[Words]:
    if line.starts("DIFF"):
        yield ("DIFFUSIVITY", repr(relative(line.not_negative(1), file, is_viscosity=False)))
    elif line.starts("TOLE"):
        yield ("TOLERANCE", f"{line.not_negative(1):g}")
    elif line.starts("QUAL", "TRACE"):
        yield ("QUALITY", "TRACE", Ref("node", line.defined(2, file.nodes)))
    elif line.starts("QUAL", "AGE"):
        yield ("QUALITY", "AGE")
    elif not line.starts("QUAL", "NONE"):
        yield ("QUALITY", "CHEMICAL", "ug/L" if line.word(2, "").lower() == "ug/l" else "mg/L")
