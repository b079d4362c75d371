"""The head that pipes and fittings lose, with the laws and constants of the EPANET 2.2 manual (section 13.1).

Each law is written as h = r(Q) Q, and gives the resistance r and the slope dh/dQ, both in metres per L/s.
"""

from collections.abc import Callable

import numpy as np

from pipeshed.base.arrays import Floats

Law = Callable[[Floats], tuple[Floats, Floats]]
"""From the size of each flow in L/s to each resistance and slope."""

M_PER_FT, LPS_PER_CFS = 0.3048, 28.317
_GRAVITY_FTPS2, _VISCOSITY_FT2PS = 32.2, 1.1e-5
_LAMINAR, _TURBULENT = 2000.0, 4000.0


def friction_law(name: str, diameter_mm: Floats, length_m: Floats, roughness: Floats, viscosity: float) -> Law:
    """The law of this name. `roughness` is C, millimetres or Manning's n, and `viscosity` is relative to water's."""
    feet = diameter_mm / 1000 / M_PER_FT
    area_ft2 = np.pi / 4 * feet**2
    if name == "hazen-williams":
        return _power_law(4.727 * length_m / (roughness * LPS_PER_CFS) ** 1.852 / feet**4.871, 1.852)
    if name == "chezy-manning":
        return _power_law(length_m * (roughness / (1.49 * area_ft2 * LPS_PER_CFS)) ** 2 / (feet / 4) ** 1.333, 2.0)
    per_factor = length_m / (2 * _GRAVITY_FTPS2 * feet * (area_ft2 * LPS_PER_CFS) ** 2)
    reynolds_per_lps = feet / (area_ft2 * LPS_PER_CFS * viscosity * _VISCOSITY_FT2PS)
    wall = roughness / diameter_mm / 3.7

    def darcy_weisbach(flow_lps: Floats) -> tuple[Floats, Floats]:
        factor, change = _darcy_factor(reynolds_per_lps * flow_lps, wall)
        return per_factor * flow_lps * factor, per_factor * flow_lps * (2 * factor + change)

    return darcy_weisbach


def fitting_resistance(diameter_mm: Floats, coefficient: Floats) -> Floats:
    """The m of h = m Q², in metres and L/s, for a loss of K v² / 2g."""
    return 0.02517 * M_PER_FT * coefficient / (LPS_PER_CFS * (diameter_mm / 1000 / M_PER_FT) ** 2) ** 2


def _power_law(coefficient: Floats, exponent: float) -> Law:
    def law(flow_lps: Floats) -> tuple[Floats, Floats]:
        resistance = coefficient * flow_lps ** (exponent - 1)
        return resistance, exponent * resistance

    return law


def _darcy_factor(reynolds: Floats, wall: Floats) -> tuple[Floats, Floats]:
    """Darcy's f, and Re df/dRe: Hagen-Poiseuille, then Dunlop's cubic between both, then Swamee and Jain."""
    fluid = 5.74 * np.maximum(reynolds, _TURBULENT) ** -0.9
    logarithm = np.log10(wall + fluid)
    factor = 0.25 / logarithm**2
    change = 1.8 * factor * fluid / ((wall + fluid) * logarithm * np.log(10))

    between = np.flatnonzero((reynolds > _LAMINAR) & (reynolds < _TURBULENT))
    r, fa = reynolds[between] / _LAMINAR, factor[between]
    fb = 2 * fa + change[between]
    x1, x2, x3, x4 = 7 * fa - fb, 0.128 - 17 * fa + 2.5 * fb, -0.128 + 13 * fa - 2 * fb, 0.032 - 3 * fa + 0.5 * fb
    factor[between], change[between] = x1 + r * (x2 + r * (x3 + r * x4)), r * (x2 + r * (2 * x3 + 3 * r * x4))

    laminar = reynolds <= _LAMINAR
    return np.where(laminar, 64 / reynolds, factor), np.where(laminar, -64 / reynolds, change)
