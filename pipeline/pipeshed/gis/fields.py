"""A user's columns as a layer's fields: found, parsed, converted to the units inside, and defaulted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import InputError
from pipeshed.base.problems import Severity
from pipeshed.base.settings.layers import LayerSource
from pipeshed.base.text import Text, fold
from pipeshed.base.units import ZEROS, usual_units
from pipeshed.gis import dates, plausibility, values
from pipeshed.gis.column_units import Measure, heading_of
from pipeshed.gis.columns import MappedTable, own_table
from pipeshed.gis.domains import codes_behind, domain_of
from pipeshed.gis.drawings import LAYER_COLUMN
from pipeshed.gis.layer_spec import FieldSpec
from pipeshed.gis.tables import plain_number
from pipeshed.gis.unit_choice import LARGEST_USUAL_INCHES, UnitChoice

_WORD_TYPES = ("id", "text", "code")


@dataclass(frozen=True)
class FieldReader(MappedTable):
    """Reads the fields of one table, and reports on them under its name."""

    places: Any = None
    lenient: bool = False
    """Whether to pass over implausible values."""

    def __post_init__(self) -> None:
        vars(self)["table"] = own_table(self.table, self.spec, self.source)

    @cached_property
    def units(self) -> UnitChoice:
        return UnitChoice(self.table, self.spec, self.source, self.raw, self.columns, self.log)

    @cached_property
    def _units_of_text(self) -> dict[str, str]:
        return {}

    def read(self) -> pd.DataFrame:
        """Every field, and `label`: the id, or the row for a feature that has none.

        A measure that stays text, such as a station, has its unit in `attrs["units"]`. So have hours by the clock.
        """
        fields = {name: self._field(name, field) for name, field in self.spec.fields.items()}
        self._report_unused(fields)
        self.units.report_passed_over()
        frame = pd.DataFrame(fields | {"label": self._labels()}, index=self.raw.index)
        frame.attrs = {"units": self._units_of_text} if self._units_of_text else {}
        return frame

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

    def report(self, severity: Severity, code: str, message: str, where: Bools) -> None:
        """Record a problem at some of the rows."""
        if where.any():
            self.log.add(
                severity, code, message, self._labels()[where], None if self.places is None else self.places[where]
            )

    def _report_unused(self, fields: dict[str, Any]) -> None:
        """Warn of a column such as `POSITION` that says `CLOSED`, while another is read as the status."""
        for name, field in self.spec.fields.items():
            if not field.telltales or self.source.fields.get(name) == "":
                continue
            unused = self.raw.drop(columns=list(self.columns.values()))
            for column, rows in plausibility.telling_columns(unused, field.telltales).items():
                message = Text(
                    "{file}: column {column} seems to give another {field}, and is not used. "
                    "If it is the true one, name it in fields under [{table}].",
                    **self._about(name) | {"column": column},
                )
                differs = values.as_codes(unused[column], field.codes) != fields[name]
                self.report("warning", f"{name}_column_unused", message, rows & differs)

    def _report_guess(self, name: str, field: FieldSpec, unit: str) -> None:
        if name in self.source.fields or (fold(self.columns[name]) == fold(name)):
            return
        about = self._about(name) | ({"field": f"{name} ({unit})"} if field.quantity else {})
        message = Text(
            "{file}: column {column} is taken as {field}. If that is wrong, set fields under [{table}].", **about
        )
        self.log.add("info", f"{name}_column_guessed", message)

    def _decoded(self, name: str) -> pd.Series:
        """A field's column, with the user's `codes` replaced by their meanings."""
        field, stored = self.spec.fields[name], codes_behind(self.raw, self.columns[name])
        column = stored if field.type == "id" else self.raw[self.columns[name]]
        if field.type in ("code", "boolean") and domain_of(self.raw, self.columns[name]):
            unread = pd.Series(self._parse(name, field, column, ""), column.index).replace("", np.nan).isna()
            worded = stored.str.fullmatch(r"\D{3,}", na=False)  # a code such as OPEN may say more than its description
            column = column.mask(unread & worded, stored)
        if not (codes := self.source.codes.get(name)):
            return column
        text = values.as_text(column).str.strip()
        said = {code.casefold(): plain_number(to) if isinstance(to, float) else str(to) for code, to in codes.items()}
        by_code = values.as_text(stored).str.strip().str.casefold().map(said).astype("str")
        return text.str.casefold().map(said).astype("str").fillna(by_code).fillna(text)

    def _field(self, name: str, field: FieldSpec) -> Any:
        words, ignored = field.type in _WORD_TYPES, np.zeros(len(self.raw), bool)
        if name in self.columns:
            column = self._decoded(name)
            unit = self.units.choose(name, column)
            self._report_guess(name, field, unit)
            if words and unit:
                self._units_of_text[name] = unit
            parsed = self._parse(name, field, column, unit)
            if field.type == "text":
                parsed = parsed.mask(values.is_blank(column), "")
            elif field.type == "code":
                self._refuse_private_codes(name, field, column, parsed)
            elif field.zeros != "real":
                ignored = self._blank_zeros(name, field, parsed)
                parsed = np.where(ignored, np.nan, parsed)
        else:
            parsed = pd.Series("", self.raw.index, "str") if words else np.full(len(self.raw), np.nan)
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
                self.report("warning", f"{name}_defaulted", message, missing)
            return np.where(missing, self._default(name, field, default), parsed)
        if field.required and not hasattr(self.source, "defaults"):
            message = Text(
                "{file}: no usable {field}. Fill it in, or name its column with fields = {{ {field} = ... }}.", **about
            )
            self.report("error", f"{name}_missing", message, missing)
        elif field.required:
            message = Text(
                "{file}: no usable {field} in column {column}. "
                "Fill it in, name its column with fields = {{ {field} = ... }}, "
                "or set defaults = {{ {field} = ... }} under [{table}].",
                **about,
            )
            self.report("error", f"{name}_missing", message, missing)
        elif name in self.columns and missing.any() and field.type not in ("id", "text"):
            message = Text(
                "{file}: the value in column {column} is not a usable {field}, and is ignored. Correct it.", **about
            )
            if field.type == "code":
                message = Text(
                    "{file}: the value in column {column} is no known {field}, and is ignored. Under [{table}], say "
                    "what it means with codes = {{ {field} = {{ ... }} }}, as one of {known}.",
                    known=", ".join(self.spec.fields[field.codes_of or name].codes),
                    **about,
                )
            zero = values.as_text(column).str.fullmatch(r"0([.,]0*)?").to_numpy(bool) & (field.type != "code")
            unread = missing & ~ignored & ~values.is_blank(column) & ~zero
            self.report("warning", f"{name}_unreadable", message, unread)
        return parsed

    def _refuse_private_codes(self, name: str, field: FieldSpec, column: pd.Series, meant: Any) -> None:
        known = list(self.spec.fields[field.codes_of or name].codes)
        if self.lenient or "closed" not in known:
            return
        if own := plausibility.private_codes(column, meant, known[0], named=name in self.source.fields):
            cycle = Text(
                'If they tell what is in use, set fields = {{ life_cycle = "{column}", status = "" }}, and give each '
                'as "in_use" or "out_of_use" in codes = {{ life_cycle = {{ ... }} }}.',
                column=column.name,
            )
            raise InputError(
                f"{self.source.path.name}: the codes {', '.join(own[:8])} in column {column.name} could mean anything. "
                f"Under [{self.table}], say what each means with codes = "
                f'{{ {name} = {{ "{own[0]}" = "{known[0]}", ... }} }}, '
                f'or ignore the column with fields = {{ {name} = "" }}.'
                f"{f' {cycle}' if name == 'status' and 'life_cycle' in self.spec.fields else ''}"
            )

    def _blank_zeros(self, name: str, field: FieldSpec, numbers: Floats) -> Bools:
        """The zeros that stand for "not known"."""
        zero, blank = numbers == 0, field.zeros == "blank"
        if zero.any() and not np.nan_to_num(numbers).any() and name not in self.source.fields:
            message = Text(
                "{file}: column {column} holds only zeros, and is ignored. "
                "If they are true, name it in fields under [{table}].",
                **self._about(name),
            )
            self.log.add("warning", f"{name}_all_zero", message)
            return zero
        zero = plausibility.blank_zeros(numbers) & blank
        message = Text(
            "{file}: the {field} is 0, far below all the rest, and is ignored. Fill it in.", **self._about(name)
        )
        self.report("warning", f"{name}_zero", message, zero)
        return zero

    def _default(self, name: str, field: FieldSpec, default: Any) -> Any:
        value = np.asarray(self._parse(name, field, pd.Series([default]), self.units.measure(name).unit))[0]
        if pd.isna(value) or value == "":
            raise InputError(f"{self.table}.defaults: {default!r} is not a usable {name}. Correct it.")
        return value

    def _parse(self, name: str, field: FieldSpec, column: pd.Series, unit: str) -> Any:
        if field.type in ("id", "text"):
            return values.as_text(column)
        if field.type == "code":
            owner = self.spec.fields[field.codes_of or name]
            return values.as_codes(column, owner.codes, general=owner.general_code)
        if field.type == "boolean":
            said = values.as_codes(column, values.BOOLEAN_CODES)
            return np.select([said == "true", said == "false"], [1.0, 0.0], np.nan)
        if field.type == "year":
            return values.as_years(column)
        try:
            return self._measure(name, field, column, unit)
        except values.AmbiguousNumberError as error:
            raise error.explained(self.source.path.name, self.columns.get(name, name), self._decimal_table) from None

    @property
    def _decimal_table(self) -> str | None:
        """A study may read the file of a layer, and a catalogue is named by its path alone."""
        if isinstance(self.source, LayerSource):
            return getattr(self.source, "layer_table", self.table)
        return self.table if "." in self.table and self.table != "irrigation.catalogue" else None

    def _measure(self, name: str, field: FieldSpec, column: pd.Series, unit: str) -> Floats:
        written, counts, measure = np.full(len(column), np.nan), field.type == "count", self.units.measure(name)
        decimal: str | None = self.source.decimal
        if not decimal and column.name in self.raw:
            decimal = values.table_decimal_mark(self.raw, column.name, counts=counts)
        if "percent" in (field.unit, name.rpartition("_")[2]) and column.dtype == "str":
            column = column.str.rstrip("% ")
        if field.type == "diameter":
            numbers, written = values.as_diameters(column, decimal, names=fold(str(column.name)) == fold(LAYER_COLUMN))
        elif measure.quantity not in ("", "people", "temperature"):
            numbers, written = values.as_measures(column, measure.quantity, decimal)
            written = written * measure.factor("")
        else:
            numbers = values.as_numbers(column, decimal, counts=counts)
        if measure.quantity == "time":
            numbers, written = self._with_clock_times(name, column, measure, unit, numbers, written)
        factor = np.where(np.isnan(written), measure.factor(unit), written)
        result = (numbers - ZEROS.get(unit, 0.0)) * factor
        low, high = field.valid or (-np.inf, np.inf)
        # A range is that of the values as written in a usual unit, so that it catches the codes for "not known".
        judged = numbers if field.quantity else result
        valid = (judged >= low) & (np.where(factor < 0.2, result, judged) <= high)
        result = np.where(valid & ((numbers > 0) | (not field.positive)), result, np.nan)
        if field.plausible and not self.lenient:
            bare = np.where(np.isnan(written) & np.isfinite(result), numbers, np.nan)
            self._check_unit(name, field, unit, bare, np.isfinite(result).sum())
        return result

    def _with_clock_times(
        self, name: str, column: pd.Series, measure: Measure, unit: str, numbers: Floats, written: Floats
    ) -> tuple[Floats, Floats]:
        """In a field of hours `06:30` is 6.5, and in one of seconds `0:01:30` is 90."""
        if measure.unit == "h":
            timed = dates.clock_hours(column, self.raw.get(self.columns.get("scenario", "")))
            if np.isfinite(timed).any():
                self._units_of_text[name] = dates.CLOCK
        else:
            in_minutes = unit == "min" or "m:s" in heading_of(self.raw, str(column.name)).lower()
            timed = dates.stopwatch_seconds(column, in_minutes=in_minutes) * measure.factor("s")
        return np.where(np.isnan(timed), numbers, timed), np.where(np.isnan(timed), written, 1.0)

    def _check_unit(self, name: str, field: FieldSpec, unit: str, bare: Floats, count: int) -> None:
        """Stop if the column looks to be in another unit than the stated one."""
        low, high = field.plausible or (-np.inf, np.inf)
        measure = self.units.measure(name)
        factors = {
            other: measure.factor(other) for other in (*(usual_units(field.quantity) if field.quantity else ()), unit)
        }
        odd = {other: (bare * factor < low) | (bare * factor > high) for other, factor in factors.items()}
        if odd[unit].sum() > count / 4:
            fitting = [other for other in odd if odd[other].sum() <= count / 4]
            cure = f"Correct them, or name the right column with fields = {{ {name} = ... }} under [{self.table}]."
            if (
                field.type == "diameter"
                and ((bare >= 0.5) & (bare < low)).any()
                and (bare > 2 * LARGEST_USUAL_INCHES).any()
            ):
                cure = 'They look like inches and millimetres mixed: write the unit with the inches, as in 4".'
            elif fitting and measure.key:
                fitting.sort(key=lambda other: odd[other].sum())
                likely = plausibility.likely_unit(bare, fitting, field.quantity)
                cure = f'They look like {likely}: set {field.unit_key} = "{likely}" under [{self.table}].'
                if others := [f'"{other}"' for other in fitting if other != likely]:
                    also = Text("They could also be {units}.", units=", ".join(others))
                    cure = f"{cure} {also}"
            span = f"{np.nanmin(bare):g} to {np.nanmax(bare):g} {unit}".rstrip()
            raise InputError(f"{self.source.path.name}: {name} values of {span} are not plausible. {cure}")
        message = Text("{file}: the {field} is implausible, and is used as it is. Check its unit.", **self._about(name))
        self.report("warning", f"{name}_implausible", message, odd[unit])
