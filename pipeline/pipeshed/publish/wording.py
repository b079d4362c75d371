"""Names, numbers and sentences as the project's readers want them: in their language and their units."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeshed.base.settings.project import Project
from pipeshed.base.text import Text, translate
from pipeshed.network.findings import Step
from pipeshed.publish.labels import LABELS, SCENARIOS, UNIT_WORDS
from pipeshed.publish.quantities import Unit, holds_numbers, is_number, split_unit

NOTHING = "–"
_NAMES = re.compile(r"(?:^|_)(?:ids?|nodes?|name|zone)$")
_YEARS = re.compile(r"(?<!per_)(?:^|(?<=_))year$")
_PEOPLE = re.compile(r"people|population|^(?:census|served|unserved|projected)$")
_MONEY = re.compile(r"cost|price|amount")
_NAME_OF_SYMBOL = {"L/s": "a_lps", "m/s": "a_mps", "m³": "a_m3", "mm": "a_mm", "km": "a_km", "m": "a_m"}
_QUANTITY = re.compile(rf"(?<![\w+.])(-?\d[\d,\u202f]*(?:\.\d+)?) ({'|'.join(_NAME_OF_SYMBOL)})(?![\w/])")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Wording:
    """Every method takes names and values in the units used inside."""

    language: str = "en"
    us: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, project: Project) -> Self:
        return cls(project.settings.language, project.settings.units == "us")

    def knowing(self, labels: Mapping[str, str]) -> Self:
        return replace(self, labels={**self.labels, **labels})

    def say(self, text: str) -> str:
        return _UNPRINTABLE.sub(" ", translate(text, self.language))

    def sentence(self, text: str) -> str:
        """A study's sentence, which is metric. For readers of US units, each quantity is followed by its equivalent."""
        said = self.say(text)
        return _QUANTITY.sub(self._with_equivalent, said) if self.us and isinstance(text, Text) else said

    def _with_equivalent(self, found: re.Match[str]) -> str:
        value = float(re.sub("[,\u202f]", "", found[1]))
        return f"{found[0]} ({self.amount(value, _NAME_OF_SYMBOL[found[2]])})"

    def unit(self, name: str) -> Unit:
        unit = split_unit(str(name), self.us)[1]
        return unit._replace(symbol="/".join(self.say(UNIT_WORDS.get(word, word)) for word in unit.symbol.split("/")))

    def label(self, name: str) -> str:
        """A column or key without its unit. One that has no label and is not in snake case is the user's own."""
        name = str(name)
        stem = split_unit(name)[0] or name
        known = self.labels.get(name) or LABELS.get(name) or self.labels.get(stem)
        if known or not re.fullmatch(r"[a-z]+(_[a-z0-9]+)*", name):
            return self.say(known or name)
        return self.say(SCENARIOS.get(name) or stem.replace("_", " ").capitalize())

    def group(self, name: str) -> str:
        """The key of a nested part of a summary, which without a label is an id."""
        return self.label(name) if name in self.labels or name in LABELS else self.scenario(str(name))

    def heading(self, name: str) -> str:
        symbol = self.unit(name).symbol
        return f"{self.label(name)} ({symbol})" if symbol else self.label(name)

    def scenario(self, name: str) -> str:
        return self.say(SCENARIOS.get(name, name))

    def code(self, value: Any, name: str = "") -> str:
        """A value that is not a number. Ids and names are never looked up."""
        if isinstance(value, bool | np.bool_):
            return self.say(Text("Yes") if value else Text("No"))
        if isinstance(value, Text) or _NAMES.search(name):
            return self.say(value)
        if name.endswith("scenario"):
            return self.scenario(str(value))
        return self.say(self.labels.get(str(value)) or LABELS.get(str(value)) or str(value))

    def digits(self, value: float, decimals: int | None = None) -> str:
        """A number that is already in the units shown. With no `decimals`, it gets as few as say it."""
        written = f"{value:,.{8 if decimals is None else decimals}f}"
        written = written.rstrip("0").rstrip(".") if decimals is None else written
        written = written.replace("-", "−" if float(written.replace(",", "")) else "")
        return written if self.language == "en" else written.replace(",", "\u202f")

    def value(self, value: Any, name: str = "", decimals: int | None = None) -> str:
        """Anything that a table or a summary holds, without its unit."""
        if isinstance(value, list | tuple | np.ndarray):
            return ", ".join(self.value(part, name) for part in value) or NOTHING
        value = float(value) if isinstance(value, Decimal) else value
        if pd.isna(value) or (is_number(value) and not math.isfinite(value)):
            return NOTHING
        if not is_number(value):
            return self.code(value, name)
        if _YEARS.search(name) and value == int(value):
            return str(int(value))
        shown = value * self.unit(name).factor
        if name.endswith("station_m"):
            return self.station(shown, tenths=True)
        return self.digits(shown, decimals_for(np.array([shown]), name) if decimals is None else decimals)

    def amount(self, value: Any, name: str, decimals: int | None = None) -> str:
        """A value with its unit."""
        written = self.value(value, name, decimals)
        return written if written == NOTHING else f"{written}\u00a0{self.unit(name).symbol}".rstrip()

    def station(self, distance: float, tenths: bool = False) -> str:
        """A distance in the units shown, as surveyors write it: 1+250 in metres, 12+50 in feet."""
        whole, rest = divmod(round(abs(distance), 1), 100 if self.us else 1000)
        written = f"{'−' * bool(distance < 0)}{whole:.0f}+{rest:0{4 if self.us else 5}.1f}"
        return written if tenths else written.removesuffix(".0")

    def figure(self, value: float) -> str:
        """A number of a calculation record: as it is, to enough figures to check the sum by hand."""
        if not math.isfinite(value):
            return NOTHING
        return (
            f"{value:.4g}"
            if 0 < abs(value) < 1e-3
            else self.digits(float(f"{value:.5g}") if abs(value) < 1000 else round(value, 2))
        )

    def inputs(self, step: Step) -> str:
        given = (
            f"{self.say(name)}\u00a0=\u00a0{self.figure(value)}\u00a0{self.say(unit)}"
            for name, (value, unit) in step.inputs.items()
        )
        return "; ".join(each.rstrip() for each in given)

    def decimals(self, column: pd.Series) -> int:
        name = str(column.name)
        return decimals_for(column.to_numpy(float, na_value=np.nan) * self.unit(name).factor, name)

    def column(self, column: pd.Series) -> list[str]:
        """A table's column, with its decimal points in line."""
        decimals = self.decimals(column) if holds_numbers(column) else None
        return [self.value(value, str(column.name), decimals) for value in column]


def decimals_for(values: Any, name: str) -> int:
    """Enough for three figures of a typical value; levels and money always keep their hundredths."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if _MONEY.search(name) and not name.endswith("percent"):
        return 2
    if not len(sizes) or (np.abs(sizes - sizes.round()) < 1e-9 * sizes).all():
        return 0
    typical, suffix = float(np.quantile(sizes, 0.75)), split_unit(name)[1].suffix
    if _PEOPLE.search(name) and not suffix:
        return 0 if typical >= 10 else 1
    if re.search(r"elevation|head|level|ground", name) and suffix == "m" and typical >= 1:
        return 2
    if suffix in ("m", "mps", "lps") and typical < 1e-4:  # the solver's noise
        return 2
    if suffix in ("percent", "mm") and typical >= 1:
        return 1
    return 0 if typical >= 10_000 else 1 if typical >= 100 else min(max(2, 2 - math.floor(math.log10(typical))), 6)
