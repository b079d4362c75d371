"""The unit that each column of a table is read in: that of the project, or that which the file states."""

import math

import numpy as np
import pandas as pd

from pipeshed.base.errors import InputError
from pipeshed.base.text import Text
from pipeshed.base.units import MM_PER_INCH, flow_of, flow_parts, usual_units
from pipeshed.gis import values
from pipeshed.gis.column_units import Measure, column_unit, heading_of, measure_of, stated_words, without_brackets
from pipeshed.gis.columns import MappedTable
from pipeshed.gis.layer_spec import find_column

LARGEST_USUAL_INCHES = 48


class UnitChoice(MappedTable):
    def measure(self, name: str) -> Measure:
        return measure_of(name, self.spec.fields[name], self.source, heading_of(self.raw, self.columns.get(name, "")))

    def shown(self, name: str) -> str | None:
        """The unit that a field's column states."""
        return column_unit(self.raw, self.columns[name], self.measure(name).quantity) if name in self.columns else None

    def is_set(self, name: str) -> bool:
        return self.measure(name).key in self.source.model_fields_set

    def choose(self, name: str, column: pd.Series) -> str:
        """The column's own unit, unless the project sets another that can only be meant for this column."""
        measure, shown = self.measure(name), self.shown(name)
        about = {"file": self.source.path.name, "column": heading_of(self.raw, self.columns[name])}
        if shown is None:
            in_doubt = self.spec.fields[name].needs_unit or stated_words(about["column"])
            if in_doubt and measure.quantity and not self.is_set(name) and not values.is_blank(column).all():
                self._question_default(name, about)
            if measure.quantity == "flow" and measure.key and (self.is_set(name) or not stated_words(about["column"])):
                self._question_volume(name, about)
            return measure.unit
        if math.isclose(measure.factor(shown), measure.factor(measure.unit), rel_tol=1e-4):
            return measure.unit
        if not self._could_be(name, column, shown):
            return measure.unit
        if self.is_set(name) and not self._is_set_for_another(name):
            message = Text(
                "{file}: the name of column {column} says {shown}, but it is read in {unit}. "
                "Check {key} under [{table}].",
                shown=shown,
                unit=measure.unit,
                key=measure.key,
                table=self.table,
                **about,
            )
            self.log.add("warning", f"{name}_unit_disagrees", message)
            return measure.unit
        message = Text("{file}: column {column} is read in {unit}, as its name says.", unit=shown, **about)
        self.log.add("info", f"{name}_unit_guessed", message)
        return shown

    def _is_set_for_another(self, name: str) -> bool:
        """One key may serve several columns, such as a tank's elevation in feet and its `Diameter (m)`."""
        measure = self.measure(name)
        others = [other for other in self.columns if other != name and self.measure(other).key == measure.key]
        return any(self.shown(other) in (None, measure.unit) for other in others)

    def _question_default(self, name: str, about: dict[str, str]) -> None:
        measure, column = self.measure(name), self.columns[name]
        units = ", ".join(usual_units(measure.quantity))
        if name not in self.source.fields and find_column(self.spec.fields[name].needs_unit, [column]):
            raise InputError(
                f"{about['file']}: column {column} does not show its unit. Under [{self.table}], set {measure.key} to "
                f'one of {units}, or ignore the column with fields = {{ {name} = "" }}.'
            )
        words = stated_words(about["column"])
        if not words or measure.quantity == "people":
            return
        message = Text(
            "{file}: column {column} states no known unit, so it is read in {unit}. {cure}",
            unit=measure.unit,
            cure=self._cure(measure),
            **about,
        )
        self.log.add("warning", f"{name}_unit_unknown", message)

    def _question_volume(self, name: str, about: dict[str, str]) -> None:
        """`USAGE_CCF` lacks a period, which only a unit of the same volume can give."""
        measure, volume = self.measure(name), column_unit(self.raw, self.columns[name], "volume")
        if not volume or (self.is_set(name) and flow_parts(measure.unit)[0] in (volume, "")):
            return
        message = Text(
            "{file}: column {column} is in {volume} for some period, but it is read in {unit}. "
            "Set {key} under [{table}], for example to {example}.",
            volume=volume,
            unit=measure.unit,
            key=measure.key,
            table=self.table,
            example=flow_of(volume, "month") or flow_of(volume, "day") or "lps",
            **about,
        )
        self.log.add("warning", f"{name}_unit_disagrees", message)

    def _cure(self, measure: Measure) -> Text:
        units = ", ".join(usual_units(measure.quantity))
        if measure.key:
            return Text(
                "Set {key} under [{table}], to a unit such as {units}.", key=measure.key, table=self.table, units=units
            )
        return Text("Give it in one of {units}, and put that in its heading.", units=units)

    def report_passed_over(self) -> None:
        """Warn of a column that would be taken for a field, but for the unknown unit in its name."""
        free = [column for column in self.raw.columns if column not in self.columns.values() and stated_words(column)]
        stems = {without_brackets(column): column for column in free}
        for name, field in self.spec.fields.items() if stems else ():
            measure = self.measure(name)
            stem = find_column([name, *field.aliases], stems)
            if not (stem and measure.quantity) or name in self.columns or name in self.source.fields:
                continue
            if not (
                column_unit(self.raw, stems[stem], measure.quantity) or values.is_blank(self.raw[stems[stem]]).all()
            ):
                message = Text(
                    "{file}: column {column} states no known unit, and is not used. "
                    'If it is the {field}, name it in fields under [{table}]; if not, set {field} = "" there. {cure}',
                    file=self.source.path.name,
                    column=stems[stem],
                    field=name,
                    table=self.table,
                    cure=self._cure(measure),
                )
                needed = field.required and name not in getattr(self.source, "defaults", {})
                self.log.add("error" if needed else "warning", f"{name}_unit_unknown", message)

    def _could_be(self, name: str, column: pd.Series, unit: str) -> bool:
        """`DIAMETER_M` may be `DIAMETER_MM` cut short, and `DIAM_IN` the inner one. Brackets leave no such doubt."""
        if self.spec.fields[name].type != "diameter" or stated_words(heading_of(self.raw, self.columns[name])):
            return True
        sizes = values.as_diameters(column, self.source.decimal or ".")[0]
        typical = np.median(sizes[sizes > 0]) if (sizes > 0).any() else 0
        return bool(typical * self.measure(name).factor(unit) <= LARGEST_USUAL_INCHES * MM_PER_INCH or unit == "mm")
