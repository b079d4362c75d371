"""The sizes on offer and their prices."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.base.units import FACTORS
from pipeshed.design.least_cost.settings import Sizing
from pipeshed.design.least_cost.tables import read_headed_table

_ROUGHNESS = {"hazen-williams": (20, 170), "darcy-weisbach": (0.0005, 20), "chezy-manning": (0.005, 0.05)}
_SAME_SIZE = 0.005


@dataclass(frozen=True)
class Catalogue:
    """Sizes from narrow to wide. NaN is a value that the catalogue does not give."""

    diameter_mm: Floats
    price_per_m: Floats
    roughness: Floats
    max_velocity_mps: Floats
    offers_none: bool = False
    """Whether it lists a diameter of 0, which means no pipe."""
    polynomial: tuple[float, ...] = ()

    def look_up(self, values: Floats, diameter_mm: Floats) -> Floats:
        """One of the catalogue's columns for any diameters: NaN for those that it does not list."""
        if not len(values):
            return np.full(len(diameter_mm), np.nan)
        nearest = np.abs(diameter_mm[:, None] - self.diameter_mm).argmin(axis=1)
        return np.where(np.isclose(self.diameter_mm[nearest], diameter_mm, rtol=_SAME_SIZE), values[nearest], np.nan)

    def price_of(self, diameter_mm: Floats) -> Floats:
        if self.polynomial:
            return np.polynomial.polynomial.polyval(diameter_mm, self.polynomial).astype(float)
        return self.look_up(self.price_per_m, diameter_mm)


def read_sizes(settings: Sizing, law: str, log: ProblemLog) -> Catalogue:
    sizes = pd.DataFrame({"diameter": np.array(settings.diameters_mm, float)})
    sizes = sizes.assign(price=np.nan, roughness=np.nan, max_velocity=np.nan)
    if settings.catalogue:
        sizes = _read_prices(settings, log)
    file = settings.catalogue.path.name if settings.catalogue else "[sizing]"
    offers_none = bool((sizes["diameter"] == 0).any())
    sizes = sizes[sizes["diameter"] > 0].fillna({"roughness": settings.roughness or np.nan})
    if settings.price_polynomial:
        sizes["price"] = np.polynomial.polynomial.polyval(sizes["diameter"].to_numpy(), settings.price_polynomial)
    if (bad := ~(sizes["price"] > 0)).any():
        cure = "Check price_polynomial" if settings.price_polynomial else "Fill in price_per_m, or delete those rows"
        raise InputError(f"{file}: no price above 0 for {_listed(sizes['diameter'][bad])} mm. {cure}.")
    if settings.catalogue and not len(sizes):
        raise InputError(f"{file}: lists no diameter above 0. Add the sizes on offer.")
    low, high = _ROUGHNESS[law]
    if (odd := (sizes["roughness"] < low) | (sizes["roughness"] > high)).any():
        raise InputError(
            f"{file}: a roughness of {_listed(sizes['roughness'][odd].unique())} does not fit {law}. "
            f"Correct it there, or roughness under [sizing]."
        )
    sizes = sizes.sort_values(["diameter", "price"])
    if (repeated := sizes.duplicated(["diameter", "roughness"])).any():
        message = Text(
            "{file}: lists {sizes} mm more than once, so the lowest price is used. Keep one pressure class per size.",
            file=file,
            sizes=_listed(sizes["diameter"][repeated].unique()),
        )
        log.add("warning", "size_repeated", message)
    columns = sizes.loc[~repeated, ["diameter", "price", "roughness", "max_velocity"]].to_numpy(float).T
    return Catalogue(columns[0], columns[1], columns[2], columns[3], offers_none, tuple(settings.price_polynomial))


def _read_prices(settings: Sizing, log: ProblemLog) -> pd.DataFrame:
    source = settings.catalogue
    assert source
    sizes = read_headed_table("sizing_catalogue", "sizing.catalogue", source, log)
    offered = sizes["diameter"][sizes["diameter"] > 0]
    if offered.min() < 5 or offered.max() > 10_000 or (offered.min() < 10 and offered.max() <= 120):
        raise InputError(
            f"{source.path.name}: diameters of {offered.min():g} to {offered.max():g} mm are not plausible. Put the "
            f'unit in the heading, as in diameter_in, or set catalogue = {{ path = "...", diameter_unit = "in" }}.'
        )
    return sizes.assign(price=sizes["price"] / FACTORS["length"][source.length_unit])


def _listed(numbers: Any) -> str:
    return ", ".join(f"{number:g}" for number in list(numbers)[:8])
