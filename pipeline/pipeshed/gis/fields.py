"""A user's columns as a layer's fields: found, parsed, converted to the units inside, and defaulted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog, Severity
from pipeshed.base.settings.layers import TableSource
from pipeshed.base.settings.table import unknown_key
from pipeshed.base.text import Text, fold
from pipeshed.base.units import FACTORS
from pipeshed.gis import values
from pipeshed.gis.coordinates import GEOMETRY_FIELDS
from pipeshed.gis.layer_spec import FieldSpec, LayerSpec, find_column

_WORD_TYPES = ("id", "text", "code")


def match_columns(spec: LayerSpec, source: TableSource, columns: list[str], table: str) -> dict[str, str]:
    """The column of each field that has one."""
    for key in ("fields", "defaults"):
        known = [*spec.fields, *(GEOMETRY_FIELDS if spec.geometry and key == "fields" else ())]
        if unknown := [name for name in getattr(source, key, {}) if name not in known]:
            raise InputError(f"{table}.{key}: {unknown_key(unknown[0], known, 'field')}.")
    found = {}
    for name, wanted in source.fields.items():
        if name not in spec.fields:
            continue
        if wanted and not (column := find_column([wanted], columns)):
            raise InputError(
                f"{source.path.name}: {unknown_key(wanted, columns, 'column')}. Correct fields under [{table}]."
            )
        if wanted:
            found[name] = str(column)
    for name, field in spec.fields.items():
        free = [column for column in columns if column not in found.values()]
        if name not in source.fields and (column := find_column([name, *field.aliases], free)):
            found[name] = column
    return found


@dataclass(frozen=True)
class FieldReader:
    """Reads the fields of one table, and reports on them under its name."""

    table: str
    spec: LayerSpec
    source: TableSource
    raw: pd.DataFrame
    columns: dict[str, str]
    log: ProblemLog
    places: Any = None
    lenient: bool = False
    """Whether to pass over implausible values."""

    def read(self) -> pd.DataFrame:
        """Every field, and `label`: the id, or the row for a feature that has none."""
        for name, column in self.columns.items():
            if name not in self.source.fields and fold(column) != fold(name):
                message = Text(
                    "{file}: column {column} is taken as {field}. If that is wrong, set fields under [{table}].",
                    **self._about(name),
                )
                self.log.add("info", f"{name}_column_guessed", message)
        fields = {name: self._field(name, field) for name, field in self.spec.fields.items()}
        return pd.DataFrame(fields | {"label": self._labels()}, index=self.raw.index)

    def _about(self, name: str) -> dict[str, str]:
        return {
            "file": self.source.path.name,
            "column": self.columns.get(name, name),
            "field": name,
            "table": self.table,
        }

    def _labels(self) -> pd.Series:
        ids = values.as_text(self.raw[self.columns["id"]]) if "id" in self.columns else pd.Series("", self.raw.index)
        return ids if (ids != "").all() else ids.where(ids != "", "row " + (self.raw.index + 1).astype("str"))

    def _report(self, severity: Severity, code: str, message: str, where: Bools) -> None:
        if where.any():
            self.log.add(
                severity, code, message, self._labels()[where], None if self.places is None else self.places[where]
            )

    def _field(self, name: str, field: FieldSpec) -> Any:
        words = field.type in _WORD_TYPES
        if name in self.columns:
            column = self.raw[self.columns[name]]
            parsed = self._parse(name, field, column)
            if field.type == "text":
                parsed = parsed.mask(values.is_blank(column), "")
        else:
            parsed = np.full(len(self.raw), "" if words else np.nan, object if words else float)
        missing = np.asarray(parsed == "" if words else np.isnan(parsed))
        default = getattr(self.source, "defaults", {}).get(name)
        about = self._about(name)
        if default is not None:
            message = Text(
                "{file}: no usable {field}, so the default of {value} is used. Fill it in if you can.",
                value=default,
                **about,
            )
            if name in self.columns:
                self._report("warning", f"{name}_defaulted", message, missing)
            return np.where(missing, self._default(name, field, default), parsed)
        if field.required:
            message = Text(
                "{file}: no usable {field} in column {column}. "
                "Fill it in, name its column with fields = {{ {field} = ... }}, "
                "or set defaults = {{ {field} = ... }} under [{table}].",
                **about,
            )
            self._report("error", f"{name}_missing", message, missing)
        elif name in self.columns and missing.any() and field.type not in ("id", "text"):
            message = Text(
                "{file}: the value in column {column} is not a usable {field}, and is ignored. Correct it.", **about
            )
            unread = missing & ~values.is_blank(column) & ~values.as_text(column).eq("0").to_numpy()
            self._report("warning", f"{name}_unreadable", message, unread)
        return parsed

    def _default(self, name: str, field: FieldSpec, default: Any) -> Any:
        value = np.asarray(self._parse(name, field, pd.Series([default])))[0]
        if pd.isna(value) or value == "":
            raise InputError(f"{self.table}.defaults: {default!r} is not a usable {name}. Correct it.")
        return value

    def _parse(self, name: str, field: FieldSpec, column: pd.Series) -> Any:
        if field.type in ("id", "text"):
            return values.as_text(column)
        if field.type == "code":
            return values.as_codes(column, self.spec.fields[field.codes_of or name].codes)
        if field.type == "boolean":
            said = values.as_codes(column, values.BOOLEAN_CODES)
            return np.select([said == "true", said == "false"], [1.0, 0.0], np.nan)
        if field.type == "year":
            return values.as_years(column)
        try:
            return self._measure(name, field, column)
        except values.AmbiguousNumberError as error:
            raise error.explained(self.source.path.name, self.columns.get(name, name), self.table) from None

    def _measure(self, name: str, field: FieldSpec, column: pd.Series) -> Floats:
        written, counts = np.full(len(column), np.nan), field.type == "count"
        decimal: str | None = self.source.decimal
        if not decimal and column.name in self.raw:
            decimal = values.table_decimal_mark(self.raw, column.name, counts=counts)
        if "percent" in (field.unit, name.rpartition("_")[2]) and column.dtype == "str":
            column = column.str.rstrip("% ")
        if field.type == "diameter":
            numbers, written = values.as_diameters(column, decimal)
        else:
            numbers = values.as_numbers(column, decimal, counts=counts)
        low, high = field.valid or (-np.inf, np.inf)
        numbers = np.where(
            (numbers >= low) & (numbers <= high) & ((numbers > 0) | (not field.positive)), numbers, np.nan
        )
        unit = getattr(self.source, field.unit_key, field.unit)
        factor = FACTORS[field.quantity][unit] if field.quantity else 1.0
        if field.plausible and not self.lenient:
            self._check_unit(name, field, np.where(np.isnan(written), numbers, np.nan), np.isfinite(numbers).sum())
        return numbers * np.where(np.isnan(written), factor, written)

    def _check_unit(self, name: str, field: FieldSpec, bare: Floats, count: int) -> None:
        """Stop if the column looks to be in another unit than the stated one."""
        low, high = field.plausible or (-np.inf, np.inf)
        factors = FACTORS.get(field.quantity, {field.unit: 1.0})
        odd = {unit: (bare * factor < low) | (bare * factor > high) for unit, factor in factors.items()}
        unit = getattr(self.source, field.unit_key, field.unit)
        likely = min(sorted(odd, key=lambda other: other in ("cm", "km")), key=lambda other: odd[other].sum())
        if odd[unit].sum() > count / 4:
            cure = f'They look like {likely}: set {field.unit_key} = "{likely}" under [{self.table}].'
            raise InputError(
                f"{self.source.path.name}: {name} values of {np.nanmin(bare):g} to {np.nanmax(bare):g} {unit} are not "
                f"plausible. {cure if likely != unit else 'Correct them.'}"
            )
        message = Text("{file}: the {field} is implausible, and is used as it is. Check its unit.", **self._about(name))
        self._report("warning", f"{name}_implausible", message, odd[unit])
