"""The study's own tables: price lists and the like, whose headings often carry a unit, and whose rows name assets."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Ints
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import TableSource
from pipeshed.base.settings.table import unknown_key
from pipeshed.base.text import Text, fold
from pipeshed.base.units import M_PER_FT
from pipeshed.formulas.outlets import M_PER_BAR
from pipeshed.gis.fields import match_columns
from pipeshed.gis.layer import read_table
from pipeshed.gis.layer_spec import LayerSpec, layer_spec
from pipeshed.gis.sources import read_source
from pipeshed.hydraulics.names import junctions_by_name
from pipeshed.network.network import Network

_INCHES = re.compile(r'inch|pulg|plg|[(\[]in[)\]]|"', re.IGNORECASE)
_HEAD = {"ft feet pies": M_PER_FT, "psi": 0.0689476 * M_PER_BAR, "bar": M_PER_BAR, "kpa": M_PER_BAR / 100}
_FACTORS = {
    "price": ("length_unit", {"ft foot feet pie lf": 1 / M_PER_FT, "km": 0.001}),
    "max_velocity": ("", {"ft fps": M_PER_FT}),
    "min_pressure": ("", _HEAD),
    "max_pressure": ("", _HEAD),
    "min_head": ("", _HEAD),
}
"""For fields that the reader does not convert: the key that overrules the heading, and each unit's words and factor."""


def read_headed_table(spec_name: str, table: str, source: TableSource, log: ProblemLog) -> pd.DataFrame:
    """Like `read_table`, but a heading such as `Unit cost ($/ft)` is known by its first words and gives the unit."""
    spec = layer_spec(spec_name)
    columns = [str(name) for name in read_source(source, table, None, spec.column_names).columns if name != "geometry"]
    headings = match_columns(spec, source, columns, table)
    for name in spec.fields.keys() - headings.keys() - source.fields.keys():
        if column := _by_first_words(spec, name, [column for column in columns if column not in headings.values()]):
            headings[name] = column
    factors = {name: _factor(name, heading, source) for name, heading in headings.items() if name in _FACTORS}
    plain = {name: field.model_copy(update={"plausible": None}) for name, field in spec.fields.items()}
    named = source.model_copy(update={"fields": source.fields | headings})
    if "diameter_unit" not in source.model_fields_set and _INCHES.search(headings.get("diameter", "")):
        named = named.model_copy(update={"diameter_unit": "in"})  # tunnels are wider than the reader would believe
    if "flow_unit" not in source.model_fields_set and "min" in _words(headings.get("flow", "")):
        named = named.model_copy(update={"flow_unit": "gpm" if "gal" in _words(headings["flow"]) else "lpm"})
    frame = read_table(table, named, log, spec.model_copy(update={"fields": plain}))
    log.raise_errors()
    if unread := [problem for problem in log if problem.code.endswith("_unreadable")]:  # a design would ignore it
        column = headings[unread[0].code.removesuffix("_unreadable")]
        raise InputError(
            f"{source.path.name}: column {column} has no usable number at {unread[0].asset_id}. "
            "Write a plain number, with any unit in the heading, or leave the cell empty."
        )
    for name, factor in factors.items():
        if factor != 1:
            message = Text(
                "{file}: column {column} is multiplied by {factor:.5g} for the unit in its heading.",
                file=source.path.name,
                column=headings[name],
                factor=factor,
            )
            log.add("info", "unit_from_heading", message)
            frame[name] = frame[name] * factor
    return frame


def _words(heading: str) -> list[str]:
    return [fold(word) for word in re.split(r"[\W_]+", heading) if word]


def _by_first_words(spec: LayerSpec, name: str, columns: list[str]) -> str | None:
    starts = {column: {"".join(_words(column)[: count + 1]) for count in range(4)} for column in columns}
    aliases = [fold(alias) for alias in (name, *spec.fields[name].aliases)]
    return next((column for alias in aliases for column in columns if alias in starts[column]), None)


def _factor(name: str, heading: str, source: TableSource) -> float:
    key, units = _FACTORS[name]
    if key in source.model_fields_set:
        return 1.0
    last = _words(heading)[-2:][::-1]
    return next((factor for word in last for said, factor in units.items() if word in said.split()), 1.0)


def refuse_unknown(names: Iterable[str], known: Iterable[Any], where: str, what: str) -> None:
    """Stop if any of `names` is not known."""
    allowed = set(known) - {""}
    if unknown := [name for name in dict.fromkeys(names) if name not in allowed]:
        more = f", and {len(unknown) - 1} more" if len(unknown) > 1 else ""
        raise InputError(f"{where}: {unknown_key(unknown[0], sorted(allowed), what)}{more}. Correct the ids.")


def refuse_repeats(ids: pd.Series, file: str) -> None:
    if ids.duplicated().any():
        raise InputError(f"{file}: lists {ids[ids.duplicated()].iloc[0]} more than once. Keep one row for each.")


def junction_rows(network: Network, ids: pd.Series, file: str) -> Ints:
    """The junction with each id, or that of the hydrant with it."""
    rows = junctions_by_name(network)
    refuse_unknown(ids, rows, file, "junction or hydrant")
    return ids.map(rows).to_numpy(np.intp)


def spread_to_pipes(network: Network, values: pd.Series, file: str) -> pd.Series:
    """Values indexed by id or asset id, over all links. NaN for those that are not listed."""
    links = network.links[network.is_pipe]
    refuse_unknown(values.index, [*links["id"], *links["asset_id"]], file, "pipe")
    return links["id"].map(values).fillna(links["asset_id"].map(values)).reindex(network.links.index).astype(float)
