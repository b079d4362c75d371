"""The `[OPTIONS]` and `[TIMES]` of an EPANET file."""

from collections.abc import Iterator
from typing import Any

from pipeshed.base.text import Text
from pipeshed.base.units import M_PER_FT
from pipeshed.hydraulics.clock import clock, time_of_day
from pipeshed.hydraulics.inp.file import InpFile
from pipeshed.hydraulics.inp.sections import Line, is_number, seconds
from pipeshed.hydraulics.inp.writer import HEADLOSS_WORDS
from pipeshed.network.network import Options, Statement

_WATER_FT2PS, _CHLORINE_FT2PS = 1.1e-5, 1.3e-8  # what EPANET's relative viscosity and diffusivity refer to
_LEAST_PRESSURE_SPAN = 0.1  # from the minimum to the required pressure, in the file's unit; also EPANET's default
_PLACEHOLDER_SPAN_M = 0.2
_OPTIONS = {
    ("HEADL",): "HEADLOSS",
    ("SPEC",): "SPECIFIC GRAVITY",
    ("VISC",): "VISCOSITY",
    ("TRIA",): "TRIALS",
    ("ACCU",): "ACCURACY",
    ("BACK",): "BACKFLOW ALLOWED",
    ("EMIT", "BACK"): "BACKFLOW ALLOWED",
    ("EMIT",): "EMITTER EXPONENT",
    ("DEMA", "MODE"): "DEMAND MODEL",
    ("DEMA",): "DEMAND MULTIPLIER",
    ("PATT",): "PATTERN",
    ("MINI",): "MINIMUM PRESSURE",
    ("REQ",): "REQUIRED PRESSURE",
    ("PRES", "EXP"): "PRESSURE EXPONENT",
    ("HEADE",): "HEADERROR",
    ("FLOWC",): "FLOWCHANGE",
    ("CHECKF",): "CHECKFREQ",
    ("MAXCHECK",): "MAXCHECK",
    ("DAMPL",): "DAMPLIMIT",
    ("QUAL",): "QUALITY",
    ("DIFF",): "DIFFUSIVITY",
    ("TOLE",): "TOLERANCE",
}
_OTHER_OPTIONS = ("UNITS", "PRESSURE", "HYDRAULICS", "UNBALANCED", "MAP", "VERIFY", "SEGMENTS", "HTOL", "QTOL", "RQTOL")
"""The units, which are read first, and options of EPANET's own files and tolerances."""


def option_lines(file: InpFile) -> dict[str, Line]:
    """The last line that sets each option, by the option's full name."""
    found = {}
    for line in file.sections["OPTIONS"]:
        name = next((name for stems, name in _OPTIONS.items() if line.starts(*stems)), "")
        if name and len(line.words) > len(name.split()):
            found[name] = line
        elif name and len(line.words) > 1 and (is_number(line.words[1]) or line.match(1, "YES", "NO")):
            message = Text("the line is incomplete, so it is left out, as in EPANET. Begin it with {name}.", name=name)
            file.warn(line, "inp_line_left_out", message)
        elif not name and len(line.words) > 1 and not line.match(0, *_OTHER_OPTIONS):
            raise line.fault(Text("EPANET has no such option. Correct its name, or remove the line."))
    return found


def relative(value: float, file: InpFile, *, is_viscosity: bool) -> float:
    """A viscosity or a diffusivity, relative to EPANET's reference. It reads a very small one as absolute."""
    threshold, reference_ft2ps = (1e-3, _WATER_FT2PS) if is_viscosity else (1e-4, _CHLORINE_FT2PS)
    return value if value > threshold else value * (file.units.length / M_PER_FT) ** 2 / reference_ft2ps


def read_options(file: InpFile, lines: dict[str, Line], times_s: dict[str, int]) -> Options:
    found: dict[str, Any] = {
        name.lower().replace(" ", "_"): lines[name].positive(len(name.split()))
        for name in ("SPECIFIC GRAVITY", "EMITTER EXPONENT", "ACCURACY")
        if name in lines
    }
    found["accuracy"] = min(max(found.get("accuracy", 0.001), 1e-5), 0.1)  # as EPANET does
    if line := lines.get("HEADLOSS"):
        laws = {word: law for law, word in HEADLOSS_WORDS.items()}
        found["headloss"] = laws[line.keyword(1, *laws)]
    if line := lines.get("VISCOSITY"):
        found["viscosity"] = relative(line.positive(1), file, is_viscosity=True)
    if line := lines.get("TRIALS"):
        found["trials"] = max(int(line.positive(1)), 1)
    if line := lines.get("BACKFLOW ALLOWED"):
        found["emitter_backflow"] = line.keyword(2, "YES", "NO") == "YES"
    found["pattern_step_s"] = times_s.get("PATTERN TIMESTEP") or 3600
    return Options(**found, **_demand_model(file, lines), pattern_start_s=times_s.get("PATTERN START", 0))


def _demand_model(file: InpFile, lines: dict[str, Line]) -> dict[str, Any]:
    """A demand-driven file keeps its pressures for pressure-driven scenarios, unless they are EPANET's placeholders."""
    driven = "DEMAND MODEL" in lines and lines["DEMAND MODEL"].keyword(2, "DDA", "PDA") == "PDA"
    low, high, power = (lines.get(name) for name in ("MINIMUM PRESSURE", "REQUIRED PRESSURE", "PRESSURE EXPONENT"))
    minimum = low.not_negative(2) if low else 0.0
    span = high.not_negative(2) - minimum if high else _LEAST_PRESSURE_SPAN
    if driven and high and span <= 0:
        raise high.fault(Text("the required pressure is not above the minimum pressure. Raise it."))
    minimum_m, span_m = minimum * file.units.pressure, span * file.units.pressure
    if not driven and span_m <= _PLACEHOLDER_SPAN_M:
        span_m = max(Options.required_pressure_m - minimum_m, _PLACEHOLDER_SPAN_M)
    exponent = (power.positive(2) if driven else power.not_negative(2)) if power else 0
    return {
        "pressure_driven": driven,
        "minimum_pressure_m": minimum_m,
        "required_pressure_m": minimum_m + max(span_m, _LEAST_PRESSURE_SPAN + 0.001),
        "pressure_exponent": exponent or Options.pressure_exponent,
    }


def convergence_statements(file: InpFile, lines: dict[str, Line]) -> Iterator[Statement]:
    """The options that steer EPANET's iterations."""
    for name, factor in (("HEADERROR", file.units.length), ("FLOWCHANGE", file.units.flow)):
        if name in lines:
            yield Statement("OPTIONS", (name, repr(lines[name].not_negative(1) * factor)))
    for name in ("CHECKFREQ", "MAXCHECK"):
        if name in lines:
            yield Statement("OPTIONS", (name, f"{lines[name].positive(1):g}"))
    if line := lines.get("DAMPLIMIT"):
        yield Statement("OPTIONS", ("DAMPLIMIT", f"{line.number(1):g}"))


def read_times_s(file: InpFile) -> dict[str, int]:
    """The times by their full names. The duration is left out, as each scenario has its own."""
    found = {}
    for line in file.sections["TIMES"]:
        if line.match(0, "DURATION", "STATISTIC", "MINIMUM"):
            continue
        name = line.keyword(0, "HYDRAULIC", "QUALITY", "RULE", "PATTERN", "REPORT", "START")
        second = "CLOCKTIME" if name == "START" else "TIMESTEP"
        if name in ("PATTERN", "REPORT"):
            second = line.keyword(1, "TIMESTEP", "START")
        at = next((at for at, word in enumerate(line.words) if not word[:1].isalpha()), max(len(line.words) - 1, 2))
        found[f"{name} {second}"] = seconds(line, at)
    if found.get("REPORT TIMESTEP") == 0:
        found["REPORT TIMESTEP"] = found.get("PATTERN TIMESTEP", 0)
    return found


def time_statements(times_s: dict[str, int]) -> Iterator[Statement]:
    """The times that are not among the network's options."""
    for name, time_s in times_s.items():
        if time_s and not name.startswith("PATTERN"):
            yield Statement(
                "TIMES", (name, *time_of_day(time_s)) if name.startswith("START") else (name, clock(time_s))
            )
