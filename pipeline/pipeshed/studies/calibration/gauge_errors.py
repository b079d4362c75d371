"""The readings of one gauge share its error of zero: a random-effects model, fitted by generalised least squares.

Values are in stated errors, with a row for each reading, and `gauge` says whose each is.
"""

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, Ints

ENOUGH_FREEDOM = 10
"""With fewer spare readings than this, their scatter is not trusted to be below the stated error."""
_LEAST_SCATTER = 0.05
"""Of the stated error. Below this, a misfit is the rounding of the readings and the solver's own error."""


def decorrelated(values: Floats, gauge: Ints) -> Floats:
    """Shrink each gauge's mean to the weight of one reading, and keep the differences between its readings."""
    means, count = _gauge_means(values, gauge)
    return values - (means.T * (1 - count**-0.5)).T


def trusted_scatter(misfit: Floats, freedom: float) -> float:
    """The standard deviation of the misfits, or the stated error if they are too few to show that it is less."""
    scatter = float(np.sqrt(np.square(misfit).sum() / max(freedom, 1)))
    return max(scatter, _LEAST_SCATTER if freedom >= ENOUGH_FREEDOM else 1.0)


def propagated_covariance(influence: Floats, misfit: Floats, readings: pd.DataFrame, fitted: float) -> Floats:
    """The covariance of `influence.T @ errors`, for errors like the misfits that `fitted` parameters have left.

    Each gauge has one error of level, and an error about that level in each reading.
    """
    gauge = readings["gauge"].to_numpy()
    (level, count), (mean_influence, _) = _gauge_means(misfit, gauge), _gauge_means(influence, gauge)
    gauges, about = len(np.unique(gauge)), misfit - level
    between = mean_influence.T * np.sqrt(count) * trusted_scatter(level / np.sqrt(count), gauges - fitted)
    within = (influence - mean_influence).T * trusted_scatter(about, len(gauge) - gauges - fitted)
    return between @ between.T + _serial_inflation(about, readings) * (within @ within.T)


def _serial_inflation(misfit: Floats, readings: pd.DataFrame) -> float:
    """How many of a logger's successive readings are worth one: (1 + r) / (1 - r), for a lag-one correlation r."""
    series = readings.assign(misfit=misfit).sort_values("time_h", kind="stable").groupby(["gauge", "scenario"])
    pairs = (series["misfit"].shift() * series["misfit"].shift(0))[series["time_h"].diff() > 0]
    if not len(pairs) or not misfit.any():
        return 1.0
    longest = series.size().max()
    correlation = np.clip(pairs.sum() / np.square(misfit).sum(), 0, (longest - 1) / (longest + 1))
    return float((1 + correlation) / (1 - correlation))


def _gauge_means(values: Floats, gauge: Ints) -> tuple[Floats, Floats]:
    """For each reading, the mean of its gauge's values and their number."""
    _, number, count = np.unique(gauge, return_inverse=True, return_counts=True)
    sums = np.zeros((len(count), *values.shape[1:]))
    np.add.at(sums, number, values)
    return (sums.T / count).T[number], count[number].astype(float)
