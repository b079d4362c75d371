"""The one reader of lists of pipes: a maker's table of classes, or a plain list of diameters and prices."""

from pathlib import Path

import pandas as pd

from pipeshed.base.bundled import CATALOGUES, bundled_or_own
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import TableSource
from pipeshed.base.text import Text
from pipeshed.base.units import FACTORS
from pipeshed.catalogue.bores import with_bores
from pipeshed.catalogue.columns import catalogue_spec, find_columns, priced_length_m
from pipeshed.catalogue.headings import peek, read_in_heading_units
from pipeshed.catalogue.materials import material_properties
from pipeshed.catalogue.pipes import Catalogue

_K_TIMES_GPA = 98.0665
"""Allievi's k is 1e10 over the modulus in kgf/m²."""
_DIAMETERS = ["nominal_mm", "outer_mm", "diameter_mm"]


def read_named_pipes(table: str, name: str, folder: Path, log: ProblemLog) -> Catalogue:
    """A bundled list by name, or the user's by its path from the project's `folder`."""
    return read_pipes(table, TableSource(path=bundled_or_own(name, CATALOGUES, ".csv", folder)), log)


def read_pipes(table: str, source: TableSource, log: ProblemLog, *, essential: tuple[str, ...] = ()) -> Catalogue:
    """Each field is filled in wherever the others imply it. An unreadable size or `essential` field stops the run."""
    spec, file = catalogue_spec(), source.path.name
    source, columns = find_columns(source, peek(spec, table, source), table)
    sizes = ["outer_mm", "diameter_mm", "wall_mm"]
    pipes = read_in_heading_units(spec, table, source, columns, log, essential=[*sizes, *essential])
    no_pipe = pipes[_DIAMETERS].max(axis=1) == 0
    pipes[_DIAMETERS] = pipes[_DIAMETERS].where(pipes[_DIAMETERS] > 0)
    if no_pipe.all():
        raise InputError(f"{file}: lists no diameter above 0. Add the sizes on offer.")
    pipes = pipes[~no_pipe].reset_index(drop=True).rename(columns={"max_velocity": "max_velocity_mps"})
    material = material_properties(pipes["material"])
    pipes = pipes.join(material[["kind", "sold_by_outside"]])
    pipes = with_bores(_with_classes(pipes), columns, file, log)
    _refuse_other_units(pipes["diameter_mm"], source)
    allievi_k = pipes["allievi_k"].fillna(_K_TIMES_GPA / pipes["modulus_gpa"]).fillna(material["allievi_k"])
    if "length_unit" in source.model_fields_set:
        length_m = FACTORS["length"][vars(source)["length_unit"]]
    else:
        length_m = priced_length_m(columns.get("price_per_m", ""), pipes["piece_length_m"], file)
    pipes = pipes.assign(
        rating_m=_rating_m(pipes),
        allievi_k=allievi_k,
        modulus_gpa=pipes["modulus_gpa"].fillna(_K_TIMES_GPA / allievi_k),
        price_per_m=pipes["price_per_m"] / length_m,
    )
    return Catalogue(pipes, offers_none=bool(no_pipe.any()))


def list_bores(diameter_mm: list[float]) -> Catalogue:
    """A catalogue of which only the bores are known."""
    blanks = {name: "" if field.type == "text" else float("nan") for name, field in catalogue_spec().fields.items()}
    bores = pd.Series(diameter_mm, dtype=float)
    pipes = pd.DataFrame(blanks, bores.index).assign(diameter_mm=bores, nominal_mm=bores, kind="")
    return Catalogue(pipes.rename(columns={"max_velocity": "max_velocity_mps"}))


def _with_classes(pipes: pd.DataFrame) -> pd.DataFrame:
    """A pipe with no `pipe_class` is called by its `sdr` or its `pn`."""
    pn = pipes["pn"].astype("str").str.replace(r"^(?=\d)", "PN", regex=True)
    named = pipes["pipe_class"].mask(pipes["pipe_class"] == "", pipes["sdr"])
    return pipes.assign(pn=pn.mask(pn == "", named), pipe_class=named.mask(named == "", pn))


def _refuse_other_units(bore_mm: pd.Series, source: TableSource) -> None:
    low, high = bore_mm.min(), bore_mm.max()
    if low < 5 or high > 10_000 or (low < 10 and high <= 120):
        raise InputError(
            Text(
                "{file}: diameters of {low:g} to {high:g} mm are not plausible. "
                "Put the unit in the heading, as in diameter_in.",
                file=source.path.name,
                low=low,
                high=high,
            )
        )


def require_column(pipes: pd.DataFrame, column: str, file: str, wanted: str) -> None:
    if len(lacking := pipes[~(pipes[column] > 0)]):
        raise InputError(f"{file}: every pipe needs {wanted} (first without: {lacking['label'].iloc[0]}).")


def _rating_m(pipes: pd.DataFrame) -> pd.Series:
    """A class such as PN10 is itself a rating, in bar."""
    named = (
        pipes["pn"]
        .astype("str")
        .str.extract(r"(?i)(?<![a-z])PN[\s-]*(\d+(?:[.,]\d+)?)(?: ?bar)?\s*(?:$|[/(;,-]? *(?:sdr|rde)|\))")[0]
    )
    metres = FACTORS["pressure"]
    return (
        pipes["rating_m"]
        .fillna(pipes["rating_bar"] * metres["bar"])
        .fillna(pipes["rating_mpa"] * 1000 * metres["kpa"])
        .fillna(pipes["rating_psi"] * metres["psi"])
        .fillna(named.str.replace(",", ".").astype(float) * metres["bar"])
    )
