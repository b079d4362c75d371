"""The unit that a column or key ends in, and its US customary counterpart."""

import re
from collections.abc import Collection, Mapping
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeshed.base.units import FACTORS, LITRES_PER_US_GALLON, M_PER_FT, MM_PER_INCH

_GALLONS_PER_M3 = 1000 / LITRES_PER_US_GALLON


class Unit(NamedTuple):
    suffix: str = ""
    symbol: str = ""
    factor: float = 1.0
    """From the unit used inside to this one."""


# Suffix: its symbol, and then the US suffix, symbol and factor where they differ. `a_per_b` is composed from these.
_SUFFIXES: dict[str, tuple[Any, ...]] = {
    "m": ("m", "ft", "ft", 1 / M_PER_FT),
    "mm": ("mm", "in", "in", 1 / MM_PER_INCH),
    "cm": ("cm", "in", "in", 10 / MM_PER_INCH),
    "km": ("km", "mi", "mi", 1000 / (5280 * M_PER_FT)),
    "m_per_km": ("m/km", "ft_per_kft", "ft/1000 ft", 1.0),
    "m2": ("m²", "ft2", "ft²", M_PER_FT**-2),
    "cm2": ("cm²", "in2", "in²", (10 / MM_PER_INCH) ** 2),
    "km2": ("km²", "mi2", "mi²", (1000 / (5280 * M_PER_FT)) ** 2),
    "ha": ("ha", "acres", "acres", 10_000 / (43_560 * M_PER_FT**2)),
    "m3": ("m³", "gal", "gal", _GALLONS_PER_M3),
    "l": ("L", "gal", "gal", 1 / LITRES_PER_US_GALLON),
    "litres": ("L", "gal", "gal", 1 / LITRES_PER_US_GALLON),
    "lps": ("L/s", "gpm", "gpm", 60 / LITRES_PER_US_GALLON),
    "lpm": ("L/min", "gpm", "gpm", 1 / LITRES_PER_US_GALLON),
    "lph": ("L/h", "gph", "gal/h", 1 / LITRES_PER_US_GALLON),
    "mps": ("m/s", "fps", "ft/s", 1 / M_PER_FT),
    "kg": ("kg", "lb", "lb", 1 / 0.45359237),
    "kpa": ("kPa", "psi", "psi", 1 / 6.894757),
    "bar": ("bar", "psi", "psi", 100 / 6.894757),
    "m3h": ("m³/h",),  # of a valve's Kv, which is metric by definition
    "mpa": ("MPa",),
    "g": ("g",),
    "ml": ("mL",),
    "percent": ("%",),
    "s": ("s",),
    "minutes": ("min",),
    "h": ("h",),
    "days": ("d",),
    "years": ("yr",),
    "kw": ("kW",),
    "hp": ("hp",),
    "kwh": ("kWh",),
    "mgl": ("mg/L",),
    "ntu": ("NTU",),
    "rpm": ("rpm",),
    "deg": ("°",),
    "degc": ("°C",),
}
_ONLY_AFTER_PER = {"day": "d", "year": "yr", "month": "month", "min": "min", "person_day": "person/d"}
_UNIT = "|".join(sorted(_SUFFIXES, key=len, reverse=True))
_ENDING = re.compile(
    rf"(?:^|_)(?=.)(?P<top>{_UNIT})?(?P<under>(?:(?:(?<=_)|_)per_(?:{'|'.join(_ONLY_AFTER_PER)}|person_day|{_UNIT}))*)$"
)
_PRESSURE = re.compile(r"pressure|surge|residual|(?:^|_)(?:rating|setting|reduction|peak)")
_NOT_PRESSURE = re.compile(r"length|elevation|station|distance|level|depth|height|(?:^|_)head(?:_|$)")


def _simple(suffix: str, us: bool) -> Unit:
    if suffix in _ONLY_AFTER_PER:
        return Unit(suffix, _ONLY_AFTER_PER[suffix])
    symbol, *customary = _SUFFIXES[suffix]
    return Unit(*customary) if us and customary else Unit(suffix, symbol)


@cache
def split_unit(name: str, us: bool = False) -> tuple[str, Unit]:
    """A name without its unit, and the unit to show it in. Metres of pressure become psi, and other metres feet."""
    found = _ENDING.search(name)
    if not found or len(name) == 1 or not found[0].strip("_"):
        return name, Unit()
    stem = name[: found.start()]
    unit = _simple(found["top"], us) if found["top"] else Unit()
    if us and found["top"] == "m" and _PRESSURE.search(stem) and not _NOT_PRESSURE.search(stem):
        unit = Unit("psi", "psi", 1 / FACTORS["pressure"]["psi"])
    for suffix in found["under"].split("per_")[1:]:
        under = _simple(suffix.strip("_"), us)
        unit = Unit(
            f"{unit.suffix}_per_{under.suffix}".lstrip("_"), f"{unit.symbol}/{under.symbol}", unit.factor / under.factor
        )
    return stem, unit


def us_name(name: str) -> str:
    stem, unit = split_unit(name, True)
    return "_".join(part for part in (stem, unit.suffix) if part)


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def holds_numbers(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def summary_in_units(summary: Mapping[str, Any], units: str) -> dict[str, Any]:
    """A summary in the project's `units`, under keys that say so. What lies under a key with a unit has that unit."""
    return _us_value(summary, None) if units == "us" else dict(summary)


def _us_value(value: Any, factor: float | None) -> Any:
    if isinstance(value, Mapping):
        converted = {}
        for key, part in value.items():
            unit = split_unit(str(key), True)[1]
            if factor is None and unit.suffix and is_quantity(part):
                converted[us_name(key)] = _us_value(part, unit.factor)
            else:
                converted[key] = _us_value(part, factor)
        return converted
    if isinstance(value, list | tuple | np.ndarray):
        return [_us_value(part, factor) for part in value]
    return value * factor if is_number(value) and factor not in (None, 1) else value


def is_quantity(value: Any) -> bool:
    """Whether a summary's value is numbers of one kind. A scenario that a user calls `zone_m` holds none such."""
    if isinstance(value, Mapping):
        return all(map(is_quantity, value.values())) and not (
            len({split_unit(str(key))[1].suffix for key in value} - {""}) > 1
        )
    if isinstance(value, list | tuple | np.ndarray):
        return all(map(is_quantity, value))
    return value is None or is_number(value)


def frame_in_us_units(frame: pd.DataFrame, own: Collection[str] = ()) -> pd.DataFrame:
    """The user's `own` columns keep their values, and their names too unless a converted column needs one."""
    ours = [name for name in frame.columns if name not in own and us_name(str(name)) != str(name)]
    ours = [name for name in ours if pd.api.types.infer_dtype(frame[name]) not in ("string", "boolean")]
    values = {name: pd.to_numeric(frame[name]) * split_unit(name, True)[1].factor for name in ours}
    names: dict[str, str] = {}
    for name in ours:
        if us_name(name) in names.values() or (us_name(name) in frame and us_name(name) not in own):
            del values[name]  # the same quantity in two units: the second stays as it is
        else:
            names[name] = us_name(name)
    taken = {name.casefold() for name in names.values()}
    names |= {name: f"{name}_user" for name in own if name.casefold() in taken}
    return frame.assign(**values).rename(columns=names)
