"""The units in which laboratories give their results."""

import numpy as np

from pipeshed.base.text import fold

_MG_PER_LITRE = {"mgl": 1.0, "ppm": 1.0, "ugl": 0.001, "μgl": 0.001, "ppb": 0.001, "gl": 1000.0}
_SAME_UNITS = (
    {"ntu", "unt", "ntus", "fnu"},
    {"ptco", "cu", "uc", "tcu", "uptco", "mglptco"},
    {"mpn100ml", "nmp100ml", "cfu100ml", "ufc100ml"},
    {"uscm", "μscm"},
    {"degc", "c", "oc"},
)


def unit_factor(given: str, wanted: str) -> float:
    """NaN if one cannot be turned into the other. A blank unit is taken to be the other."""
    one, other = fold(given), fold(wanted)
    if not one or not other or one == other or any({one, other} <= same for same in _SAME_UNITS):
        return 1.0
    return _MG_PER_LITRE.get(one, np.nan) / _MG_PER_LITRE.get(other, np.nan)
