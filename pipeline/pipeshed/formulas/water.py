"""Properties of fresh water from 0 to 40 °C, and of the air above it."""

import numpy as np

from pipeshed.formulas.friction import GRAVITY_MPS2, Values

_TEMPERATURES_C = np.arange(0, 41, 5)
_DENSITY_KG_PER_M3 = (999.8, 1000.0, 999.7, 999.1, 998.2, 997.0, 995.7, 994.0, 992.2)
_VISCOSITY_MPA_S = (1.792, 1.519, 1.308, 1.140, 1.005, 0.894, 0.801, 0.723, 0.656)
_VAPOUR_PRESSURE_PA = (611, 872, 1228, 1705, 2339, 3169, 4246, 5627, 7384)


def density_kg_per_m3(temperature_c: Values) -> Values:
    return np.interp(temperature_c, _TEMPERATURES_C, _DENSITY_KG_PER_M3)


def kinematic_viscosity_m2ps(temperature_c: Values) -> Values:
    """From the handbook table that gives 1.005 mPa s at 20 °C."""
    return np.interp(temperature_c, _TEMPERATURES_C, _VISCOSITY_MPA_S) / 1000 / density_kg_per_m3(temperature_c)


def vapour_head_m(temperature_c: Values) -> Values:
    """The absolute pressure at which the water boils."""
    pressure_pa = np.interp(temperature_c, _TEMPERATURES_C, _VAPOUR_PRESSURE_PA)
    return pressure_pa / (density_kg_per_m3(temperature_c) * GRAVITY_MPS2)


def atmospheric_head_m(elevation_m: Values, temperature_c: Values) -> Values:
    """Air pressure in the International Standard Atmosphere, below 11 km, as a column of this water."""
    return 101_325 * (1 - 2.25577e-5 * elevation_m) ** 5.25588 / (density_kg_per_m3(temperature_c) * GRAVITY_MPS2)
