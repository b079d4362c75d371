"""Polynomial trends, compared by Akaike's information criterion."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from pipeshed.formulas.friction import Values

_FLAT = 1e-9


class Trend(NamedTuple):
    """y = c0 + c1 u + c2 u² ..., with u = x - centre. Raw powers of a head of 1,700 m would not survive rounding."""

    centre: float
    coefficients: Values
    r_squared: float
    aic: float

    def at(self, x: Values) -> Values:
        return polynomial.polyval(x - self.centre, self.coefficients)


def fit_trend(x: Values, y: Values, degree: int) -> Trend:
    """The least-squares fit. AIC is n ln(2π RSS/n) + n + 2 (coefficients + 1)."""
    centre, count = float(np.mean(x)), len(x)
    coefficients = polynomial.polyfit(x - centre, y, degree)
    total = np.sum(np.square(y - np.mean(y)))
    # Below this floor a residual is rounding, which must not earn a higher degree.
    residual = max(np.sum(np.square(y - polynomial.polyval(x - centre, coefficients))), total * 1e-14)
    aic = count * np.log(2 * np.pi * residual / count) + count + 2 * (degree + 2)
    return Trend(centre, coefficients, float(1 - residual / total), float(aic))


def best_trend(x: Values, y: Values, max_degree: int = 3) -> Trend | None:
    """The fit with the lowest AIC that leaves two points to spare. There is none if the points are too few, or flat."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    degrees = range(1, min(max_degree, len(np.unique(x.round(9))) - 3) + 1)
    if not degrees or np.ptp(y) < _FLAT:
        return None
    return min((fit_trend(x, y, degree) for degree in degrees), key=lambda trend: trend.aic)
