"""Head loss in a pipe as EPANET 2.2 computes it, for optimisers whose answers EPANET must confirm.

The laws and their constants are those of the EPANET 2.2 manual, which works in feet.
"""

import numpy as np

from pipeshed.formulas.friction import Values, reynolds_number, velocity_mps

EPANET_VISCOSITY_M2PS = 1.1e-5 * 0.3048**2  # at a relative viscosity of 1
_GRAVITY_FTPS2 = 32.2
_M_PER_FT, _LPS_PER_CFS = 0.3048, 28.317


def swamee_jain_factor(reynolds: Values, relative_roughness: Values) -> Values:
    """Darcy's factor: 64/Re below Re = 2,000, Swamee-Jain above 4,000, and between them the cubic that joins both."""
    fluid = 5.74 / np.maximum(reynolds, 4000) ** 0.9
    inside = relative_roughness / 3.7 + fluid
    turbulent = 0.25 / np.log10(inside) ** 2
    slope = 0.9 * turbulent * fluid / (inside * np.log(inside))  # per 2,000 of Re, at 4,000
    t = np.clip(reynolds / 2000 - 1, 0, 1)
    joined = 0.032 * (1 + t) * (1 - t) ** 2 + t**2 * ((3 - 2 * t) * turbulent + (t - 1) * slope)
    return np.where(np.less(reynolds, 2000), 64 / np.maximum(reynolds, 1e-9), joined)


def epanet_loss_m(
    law: str,
    flow_lps: Values,
    diameter_mm: Values,
    length_m: Values,
    roughness: Values,
    minor_loss: Values = 0.0,
    *,
    viscosity: float = 1.0,
) -> Values:
    """Friction and fittings, never negative. `roughness` is C, millimetres or Manning's n, as the `law` needs."""
    cfs, feet = np.abs(flow_lps) / _LPS_PER_CFS, diameter_mm / 1000 / _M_PER_FT
    if law == "hazen-williams":
        slope = 4.727 * (cfs / roughness) ** 1.852 / feet**4.871
    elif law == "darcy-weisbach":
        reynolds = reynolds_number(flow_lps, diameter_mm, viscosity * EPANET_VISCOSITY_M2PS)
        head_ft = (velocity_mps(flow_lps, diameter_mm) / _M_PER_FT) ** 2 / (2 * _GRAVITY_FTPS2)
        slope = swamee_jain_factor(reynolds, roughness / diameter_mm) * head_ft / feet
    else:
        slope = (4 * roughness * cfs / (1.49 * np.pi * feet**2)) ** 2 * (feet / 4) ** -1.333
    return slope * length_m + _M_PER_FT * 0.02517 * minor_loss * cfs**2 / feet**4
