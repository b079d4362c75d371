"""Velocity and head loss in a full, round pipe. Arguments are numbers or arrays that broadcast."""

from typing import Any

import numpy as np

Values = Any
"""A number or a NumPy array."""

GRAVITY_MPS2 = 9.81
WATER_VISCOSITY_M2PS = 1.004e-6  # kinematic, at 20 °C


def velocity_mps(flow_lps: Values, diameter_mm: Values) -> Values:
    """Mean velocity, with the sign of the flow."""
    return flow_lps * 4000 / (np.pi * np.square(diameter_mm))


def minor_loss_m(flow_lps: Values, diameter_mm: Values, coefficient: Values) -> Values:
    """Loss in fittings, K v² / 2g."""
    return coefficient * np.square(velocity_mps(flow_lps, diameter_mm)) / (2 * GRAVITY_MPS2)


def hazen_williams_loss_m(flow_lps: Values, diameter_mm: Values, length_m: Values, coefficient: Values) -> Values:
    """Friction loss by Hazen-Williams, with EPANET's constants. Holds for water in turbulent flow."""
    return 10.667 * length_m * (np.abs(flow_lps) / 1000 / coefficient) ** 1.852 / (diameter_mm / 1000) ** 4.871


def reynolds_number(flow_lps: Values, diameter_mm: Values, viscosity_m2ps: float = WATER_VISCOSITY_M2PS) -> Values:
    return np.abs(velocity_mps(flow_lps, diameter_mm)) * diameter_mm / 1000 / viscosity_m2ps


def friction_factor(reynolds: Values, relative_roughness: Values) -> Values:
    """Darcy's factor: 64/Re below Re = 2,000, Colebrook-White from there on, and 0 at rest."""
    turbulent = np.maximum(reynolds, 2000)
    wall, fluid = relative_roughness / 3.7, 2.51 / turbulent
    root = -2 * np.log10(wall + 5.74 / turbulent**0.9)  # Swamee-Jain starts Newton's method on 1/sqrt(f)
    for _ in range(2):
        inside = wall + fluid * root
        root = root - (root + 2 * np.log10(inside)) / (1 + 2 * fluid / (inside * np.log(10)))
    laminar = 64 / np.where(np.equal(reynolds, 0), np.inf, reynolds)
    return np.where(np.less(reynolds, 2000), laminar, root**-2)[()]


def darcy_weisbach_loss_m(
    flow_lps: Values,
    diameter_mm: Values,
    length_m: Values,
    roughness_mm: Values,
    *,
    viscosity_m2ps: float = WATER_VISCOSITY_M2PS,
) -> Values:
    """Friction loss by Darcy-Weisbach, f (L/D) v² / 2g."""
    factor = friction_factor(reynolds_number(flow_lps, diameter_mm, viscosity_m2ps), roughness_mm / diameter_mm)
    return minor_loss_m(flow_lps, diameter_mm, factor * length_m * 1000 / diameter_mm)
