"""Which of a user's columns holds which field, and what its name says of its unit."""

import re

import pandas as pd

from pipeshed.base.errors import InputError
from pipeshed.base.settings.layers import TableSource
from pipeshed.base.settings.table import unknown_key
from pipeshed.gis import values
from pipeshed.gis.coordinates import GEOMETRY_FIELDS
from pipeshed.gis.drawings import LAYER_COLUMN
from pipeshed.gis.layer_spec import FieldSpec, LayerSpec, find_column


def split_unit(column: str, quantity: str) -> tuple[str, str | None]:
    """`Caudal (m3/h)` is `Caudal` and `m3/h`."""
    for gap in re.finditer(r"[\W_]+", column if quantity else ""):
        if unit := values.written_unit(column[gap.end() :], quantity):
            return column[: gap.start()], unit
    return column, None


def column_unit(raw: pd.DataFrame, column: str, quantity: str) -> str | None:
    """The unit at the end of a column's name, or in a row of units under it."""
    return split_unit(f"{column} {raw.attrs.get('units', {}).get(column, '')}", quantity)[1]


def match_columns(spec: LayerSpec, source: TableSource, columns: list[str], table: str) -> dict[str, str]:
    """The column of each field that has one."""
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
    for by_alias in (False, True):  # so that one field's alias never takes another's own name
        for name, field in spec.fields.items():
            free = [column for column in columns if column not in found.values()]
            if name in source.fields or name in found:
                continue
            if column := _by_alias(name, field, free) if by_alias else find_column([name], free):
                found[name] = column
    return found


def _by_alias(name: str, field: FieldSpec, columns: list[str]) -> str | None:
    stems = {split_unit(column, field.quantity)[0]: column for column in reversed(columns)}
    return find_column(field.aliases, columns) or stems.get(find_column([name, *field.aliases], stems) or "")


def choose_columns(spec: LayerSpec, source: TableSource, raw: pd.DataFrame, table: str) -> dict[str, str]:
    """As `match_columns`, with an eye on the values: an empty column gives way to a filled one."""
    found = match_columns(spec, source, list(raw.columns), table)
    empty = [
        column
        for name, column in found.items()
        if name not in source.fields and _is_empty(raw[column], spec.fields[name])
    ]
    if empty:
        others = match_columns(spec, source, [column for column in raw.columns if column not in empty], table)
        found |= {name: column for name, column in others.items() if column not in found.values()}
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


def _is_unrelated(column: pd.Series, field: FieldSpec) -> bool:
    """Whether a column only shares a field's name, as an `inlet` that holds a diameter does."""
    return field.needs_codes and not (values.as_codes(column, field.codes) != "").any()


def _is_empty(column: pd.Series, field: FieldSpec) -> bool:
    if _is_unrelated(column, field):
        return True
    nothing = ["", "0"] if field.positive or field.zeros == "blank" or field.type in ("id", "year") else [""]
    return all(values.as_text(part).isin(nothing).all() for part in (column.head(20), column))
