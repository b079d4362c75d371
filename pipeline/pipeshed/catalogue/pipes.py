"""The pipes on offer, as every study sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats, Ints

_SAME_SIZE = 0.005


@dataclass(frozen=True)
class Catalogue:
    """Pipes by size and class. NaN or `""` is a value that the list neither gives nor implies."""

    pipes: pd.DataFrame
    """The fields of `layers/pipe_classes.toml`, with `roughness` and `max_velocity_mps`. `diameter_mm` is the bore."""
    offers_none: bool = False
    """Whether the list has a diameter of 0, which means no pipe."""
    polynomial: tuple[float, ...] = ()
    """The price of a metre as a polynomial of the bore, which then prices any bore."""

    @cached_property
    def _numbers(self) -> dict[str, Floats]:
        return {name: column.to_numpy(float) for name, column in self.pipes.select_dtypes("number").items()}

    def values(self, column: str, rows: Ints | int) -> Floats:
        return self._numbers[column][rows]

    @property
    def diameter_mm(self) -> Floats:
        return self._numbers["diameter_mm"]

    @property
    def price_per_m(self) -> Floats:
        return self._numbers["price_per_m"]

    @property
    def roughness(self) -> Floats:
        return self._numbers["roughness"]

    @property
    def max_velocity_mps(self) -> Floats:
        return self._numbers["max_velocity_mps"]

    @cached_property
    def sizes_mm(self) -> Floats:
        return self.pipes["nominal_mm"].unique()

    def rows_of(self, diameter_mm: Floats) -> Ints:
        """The row with each bore, or -1."""
        if not len(self.pipes):
            return np.full(len(diameter_mm), -1)
        nearest = np.abs(diameter_mm[:, None] - self.diameter_mm).argmin(axis=1)
        return np.where(np.isclose(self.diameter_mm[nearest], diameter_mm, rtol=_SAME_SIZE), nearest, -1)

    def look_up(self, values: Floats, diameter_mm: Floats) -> Floats:
        """One of the catalogue's columns for any bores: NaN for those that it does not list."""
        return np.append(values, np.nan)[self.rows_of(diameter_mm)]

    def price_of(self, diameter_mm: Floats) -> Floats:
        if self.polynomial:
            return np.polynomial.polynomial.polyval(diameter_mm, self.polynomial).astype(float)
        return self.look_up(self.price_per_m, diameter_mm)

    @cached_property
    def names_products(self) -> bool:
        """Whether the list says more of what to buy than a bore: a nominal size, a class, a material or a rating."""
        pipes = self.pipes
        named = (pipes["pipe_class"] != "") | (pipes["material"] != "") | pipes["rating_m"].notna()
        return bool((named | (pipes["nominal_mm"] != pipes["diameter_mm"])).any())

    def as_bought(self, links: pd.DataFrame, laid: Bools) -> pd.DataFrame:
        """`links`, with the `nominal_mm`, `pipe_class`, `material` and `rating_m` of those that are laid."""
        if not self.names_products:
            return links
        rows = np.where(laid, self.rows_of(links["diameter_mm"].to_numpy(float)), -1)
        own = self.pipes.reindex(rows).set_axis(links.index)
        return links.assign(
            nominal_mm=own["nominal_mm"].fillna(links["diameter_mm"]),
            pipe_class=own["pipe_class"].fillna(""),
            material=own["material"].where(own["material"].fillna("") != "", links["material"]),
            rating_m=own["rating_m"],
        )
