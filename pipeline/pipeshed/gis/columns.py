"""Which of a user's columns holds which field, and what its name says of its unit."""

from dataclasses import dataclass

import pandas as pd

from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import LayerSource, TableSource
from pipeshed.base.settings.table import unknown_key
from pipeshed.base.text import fold
from pipeshed.gis import values
from pipeshed.gis.column_units import column_unit, measure_of, split_unit, without_brackets
from pipeshed.gis.coordinates import GEOMETRY_FIELDS
from pipeshed.gis.drawings import LAYER_COLUMN
from pipeshed.gis.layer_spec import FieldSpec, LayerSpec, find_column
from pipeshed.gis.tables import TOTALS

__all__ = ["MappedTable", "choose_columns", "column_unit", "empty_columns", "match_columns", "own_table", "split_unit"]


@dataclass(frozen=True)
class MappedTable:
    """The rows of the project's `[table]` as they are, with the column that holds each field."""

    table: str
    spec: LayerSpec
    source: TableSource
    raw: pd.DataFrame
    columns: dict[str, str]
    log: ProblemLog


def own_table(table: str, spec: LayerSpec, source: TableSource) -> str:
    """The table that holds a source's keys. A plain table that is joined to a layer has its own, `[census.table]`."""
    return f"{table}.table" if spec.geometry and not isinstance(source, LayerSource) and "." not in table else table


def match_columns(spec: LayerSpec, source: TableSource, columns: list[str], table: str) -> dict[str, str]:
    """The column of each field that has one."""
    table = own_table(table, spec, source)
    for key in ("fields", "defaults", "codes"):
        known = [*spec.fields, *(GEOMETRY_FIELDS if spec.geometry and key == "fields" else ())]
        if unknown := [name for name in getattr(source, key, {}) if name not in known]:
            raise InputError(f"{table}.{key}: {unknown_key(unknown[0], known, 'field')}.")
    found = {}
    for name, wanted in source.fields.items():
        if not wanted or name not in spec.fields:
            continue
        if not (column := find_column([wanted], columns)):
            raise InputError(
                f"{source.path.name}: {unknown_key(wanted, columns, 'column')}. Correct fields under [{table}]."
            )
        found[name] = column
    for step in range(3):  # so that one field's alias never takes another's own name
        for name, field in spec.fields.items():
            if name in source.fields or name in found:
                continue
            free = [column for column in reversed(columns) if column not in found.values()]
            stems = {_stem(column, name, field, source) if step == 2 else column: column for column in free}
            if stem := find_column([name, *field.aliases] if step else [name], reversed(stems)):
                found[name] = stems[stem]
    return found


def _stem(column: str, name: str, field: FieldSpec, source: TableSource) -> str:
    return split_unit(column, measure_of(name, field, source, column).quantity)[0]


def _under_merged_headings(
    spec: LayerSpec, source: TableSource, raw: pd.DataFrame, found: dict[str, str], table: str
) -> dict[str, str]:
    """Of the columns that share a field's heading: their total, or that of the table's year."""
    chosen: dict[str, str] = {}
    groups = raw.attrs.get("groups", {})
    titles = {without_brackets(title): title for title in groups}
    for name, field in spec.fields.items():
        title = None if name in found or name in source.fields else find_column([name, *field.aliases], titles)
        parts = groups[titles[title]] if title else {}
        if not parts or parts.keys() & {*found.values(), *chosen.values()}:
            continue
        wanted = {*TOTALS, str(getattr(source, "year", ""))} - {""}
        if len(fitting := [column for column, part in parts.items() if fold(part) in wanted]) != 1:
            raise InputError(
                f"{source.path.name}: the heading {title} is merged over several columns ({', '.join(parts)}). "
                f'Under [{table}], name one with fields = {{ {name} = "{list(parts)[-1]}" }}, or none with "".'
            )
        chosen[name] = fitting[0]
    return chosen


def choose_columns(spec: LayerSpec, source: TableSource, raw: pd.DataFrame, table: str) -> dict[str, str]:
    """As `match_columns`, with an eye on the values: an empty column gives way to a filled one."""
    columns = [column for column in raw.columns if column not in raw.attrs.get("foreign", ())]
    found = match_columns(spec, source, columns, table)
    if empty := raw.attrs["empty"] if "empty" in raw.attrs else _empty_among(found, spec, source, raw):
        kept = [column for column in columns if column not in empty or column in _named(found, source)]
        others = match_columns(spec, source, kept, table)
        found |= {name: column for name, column in others.items() if column not in found.values()}
    found |= _under_merged_headings(spec, source, raw, found, own_table(table, spec, source))
    vouched = {*source.fields, *source.codes}
    found = {
        name: column
        for name, column in found.items()
        if name in vouched or not _is_unrelated(raw[column], spec.fields[name])
    }
    if raw.attrs.get("drawing") and "material" in spec.fields:
        found = {
            name: LAYER_COLUMN for name in ("diameter", "material") if name in spec.fields and name not in source.fields
        } | found
    return found


def empty_columns(spec: LayerSpec, source: TableSource, raw: pd.DataFrame, table: str) -> list[str]:
    """Those that would be taken for a field by their names, and hold nothing."""
    return _empty_among(match_columns(spec, source, list(raw.columns), table), spec, source, raw)


def _empty_among(found: dict[str, str], spec: LayerSpec, source: TableSource, raw: pd.DataFrame) -> list[str]:
    guessed = {name: column for name, column in found.items() if name not in source.fields}
    return [column for name, column in guessed.items() if _is_empty(raw[column], spec.fields[name])]


def _named(found: dict[str, str], source: TableSource) -> list[str]:
    return [column for name, column in found.items() if name in source.fields]


def _is_unrelated(column: pd.Series, field: FieldSpec) -> bool:
    """Whether a column only shares a field's name, as an `inlet` that holds a diameter does."""
    return field.needs_codes and not (values.as_codes(column, field.codes) != "").any()


def _is_empty(column: pd.Series, field: FieldSpec) -> bool:
    if _is_unrelated(column, field):
        return True
    nothing = ["", "0"] if field.positive or field.zeros != "real" or field.type in ("id", "year") else [""]
    return all(values.as_text(part).isin(nothing).all() for part in (column.head(20), column))
