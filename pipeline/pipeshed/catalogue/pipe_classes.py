"""A catalogue of pipes by size and pressure class, for mains and irrigation networks alike."""

from pathlib import Path

import pandas as pd

from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.base.units import FACTORS
from pipeshed.catalogue.materials import material_properties
from pipeshed.gis.layer import read_catalogue
from pipeshed.gis.layer_spec import layer_spec

_BORE_TOLERANCE = 0.01
_K_TIMES_GPA = 98.0665
"""Allievi's k is 1e10 over the modulus in kgf/m²."""


def read_pipe_classes(table: str, name: str, folder: Path, log: ProblemLog) -> pd.DataFrame:
    """The fields of `layers/pipe_classes.toml`, each filled in wherever the others imply it."""
    spec, file = layer_spec("pipe_classes"), Path(name).name
    pipes = read_catalogue(table, name, folder, log, spec)
    log.raise_errors()
    pn = pipes["pn"].astype("str").str.replace(r"^(?=\d)", "PN", regex=True)
    pipes = pipes.assign(
        pn=pn.mask(pn == "", pipes["pipe_class"]), pipe_class=pipes["pipe_class"].mask(pipes["pipe_class"] == "", pn)
    )
    material = material_properties(pipes["material"])
    allievi_k = pipes["allievi_k"].fillna(_K_TIMES_GPA / pipes["modulus_gpa"]).fillna(material["allievi_k"])
    return _with_bores(pipes, file, log).assign(
        rating_m=_rating_m(pipes),
        allievi_k=allievi_k,
        modulus_gpa=pipes["modulus_gpa"].fillna(_K_TIMES_GPA / allievi_k),
        roughness_mm=pipes["roughness_mm"].fillna(material["roughness_mm"]),
    )


def require_column(pipes: pd.DataFrame, column: str, file: str, wanted: str) -> None:
    if len(lacking := pipes[~(pipes[column] > 0)]):
        raise InputError(f"{file}: every pipe needs {wanted} (first without: {lacking['label'].iloc[0]}).")


def _rating_m(pipes: pd.DataFrame) -> pd.Series:
    """A class such as PN10 is itself a rating, in bar."""
    named = pipes["pn"].astype("str").str.extract(r"(?i)^\s*PN[\s-]*(\d+(?:[.,]\d+)?)\s*$")[0]
    metres = FACTORS["pressure"]
    return (
        pipes["rating_m"]
        .fillna(pipes["rating_bar"] * metres["bar"])
        .fillna(pipes["rating_mpa"] * 1000 * metres["kpa"])
        .fillna(pipes["rating_psi"] * metres["psi"])
        .fillna(named.str.replace(",", ".").astype(float) * metres["bar"])
    )


def _with_bores(pipes: pd.DataFrame, file: str, log: ProblemLog) -> pd.DataFrame:
    """A bore is the outside less two walls, unless the catalogue states it."""
    true_mm = pipes["outer_mm"] - 2 * pipes["wall_mm"]
    pipes = pipes.assign(diameter_mm=pipes["diameter_mm"].fillna(true_mm))
    require_column(pipes, "diameter_mm", file, "a bore: diameter_mm, or outer_mm and wall_mm")
    if len(untrue := pipes[pipes["diameter_mm"] > true_mm * (1 + _BORE_TOLERANCE)]):
        message = Text(
            "{file}: a bore of {bore:g} mm is stated, but the outside less two walls is {true:.2f} mm, so losses are "
            "understated. Leave diameter_mm blank to use the true bore.",
            file=file,
            bore=untrue["diameter_mm"].iloc[0],
            true=true_mm[untrue.index[0]],
        )
        log.add("warning", "bore_overstated", message)
    nominal = pipes["nominal_mm"].fillna(pipes["outer_mm"]).fillna(pipes["diameter_mm"])
    wall = pipes["wall_mm"].fillna((pipes["outer_mm"] - pipes["diameter_mm"]) / 2)
    return pipes.assign(nominal_mm=nominal, wall_mm=wall.where(wall > 0))
