"""Bounded least squares, and what it leaves uncertain."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import stdtrit

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import SolveError
from pipeshed.studies.calibration.gauge_errors import (
    ENOUGH_FREEDOM,
    decorrelated,
    propagated_covariance,
    trusted_scatter,
)
from pipeshed.studies.calibration.parameters import Parameters
from pipeshed.studies.calibration.simulator import Simulator

_STEP = 0.02
"""Of a parameter's doubt, for a derivative that is taken by difference."""
_MOST_TRIALS = 40
_FAILED = 1e6
_LAST_STEPS = 3
"""A search that was refused one of its last few steps has stopped at values that cannot be solved, and not settled."""
_UNDETERMINED = 0.3
"""The share of the first doubt that must be left for the data to have said nothing."""


@dataclass(frozen=True)
class Fit:
    logs: Floats
    misfit: Floats
    """Model less measurement for every reading, used or not, in stated errors."""
    slopes: Floats
    """Of `misfit`, by parameter."""
    used: Bools
    settled: bool


@dataclass(frozen=True)
class Precision:
    scatter: float
    """Of the readings about the fit, in stated errors."""
    half_width: Floats
    """Of each parameter's 95 % interval, in logarithms."""
    undetermined: Bools
    inert: Bools
    """Those that would be undetermined even if all the others were known."""
    correlation: Floats


class Fitter:
    """A faint pull towards the starting values decides whatever the readings do not."""

    def __init__(self, simulate: Simulator, readings: pd.DataFrame, parameters: Parameters) -> None:
        self._simulate, self._doubt = simulate, parameters.table["doubt"].to_numpy()
        self._measured, self._error = readings["measured"].to_numpy(), readings["error"].to_numpy()
        self._readings, self._gauge = readings[["gauge", "scenario", "time_h"]], readings["gauge"].to_numpy()
        self._bounds = parameters.logs("low"), parameters.logs("high")
        self.start = np.clip(parameters.logs("start"), *self._bounds)
        self._misfits: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}

    def misfit(self, logs: Floats) -> Floats:
        if (key := logs.tobytes()) not in self._misfits:
            self._misfits[key] = (self._simulate(logs) - self._measured) / self._error
        return self._misfits[key]

    def slopes(self, logs: Floats) -> Floats:
        if (key := logs.tobytes()) not in self._slopes:
            values = self._measured + self.misfit(logs) * self._error
            self._slopes[key] = self._simulate.slopes(logs, values, _STEP * self._doubt) / self._error[:, None]
        return self._slopes[key]

    def fit(
        self, first: Floats, used: Bools, scatter: float = 1.0, *, robust: bool = False, held: Bools | None = None
    ) -> Fit:
        """From `first`, on the `used` readings. `robust` takes each alone, and lets wild ones count for little."""
        free = np.ones(len(first), bool) if held is None else ~held
        refused: list[bool] = []

        def weighted(values: Floats) -> Floats:
            return (values[used] if robust else decorrelated(values[used], self._gauge[used])) / scatter

        def whole(values: Floats) -> Floats:
            logs = first.copy()
            logs[free] = values
            return logs

        def residuals(values: Floats) -> Floats:
            refused.append(False)
            try:
                misfit = weighted(self.misfit(whole(values)))
            except SolveError:  # the step is refused, and a shorter one is tried
                misfit, refused[-1] = np.full(used.sum(), _FAILED), True
            return np.r_[misfit, ((whole(values) - self.start) / self._doubt)[free]]

        def jacobian(values: Floats) -> Floats:
            return np.vstack([weighted(self.slopes(whole(values))), np.diag(1 / self._doubt)[free]])[:, free]

        logs, settled = first, True
        if free.any():
            found = least_squares(
                residuals,
                first[free],
                jacobian,
                bounds=[bound[free] for bound in self._bounds],
                x_scale=self._doubt[free],
                loss="soft_l1" if robust else "linear",
                ftol=1e-4,
                xtol=1e-5,
                max_nfev=_MOST_TRIALS,
            )
            logs, settled = whole(found.x), found.status > 0 and not any(refused[-_LAST_STEPS:])
        return Fit(logs, self.misfit(logs), self.slopes(logs), used, settled)

    def precision(self, fit: Fit) -> Precision:
        """From the slopes at the fit and the scatter of its residuals, by the sandwich estimator."""
        gauge, misfit, prior = self._gauge[fit.used], fit.misfit[fit.used], np.diag(self._doubt**-2.0)
        slopes = decorrelated(fit.slopes[fit.used], gauge)
        fitted = self.leverage(slopes).sum()
        freedom = len(gauge) - fitted
        scatter = trusted_scatter(decorrelated(misfit, gauge), freedom)
        information = slopes.T @ slopes / scatter**2 + prior
        noise = propagated_covariance(
            decorrelated(slopes, gauge) / scatter**2, misfit, self._readings[fit.used], fitted
        )
        inverse = np.linalg.inv(information)
        covariance = inverse @ (noise + prior) @ inverse
        deviation = np.sqrt(np.diag(covariance))
        return Precision(
            scatter,
            stdtrit(max(freedom, ENOUGH_FREEDOM), 0.975) * deviation,
            deviation > _UNDETERMINED * self._doubt,
            np.diag(information) ** -0.5 > _UNDETERMINED * self._doubt,
            covariance / np.outer(deviation, deviation),
        )

    def leverage(self, slopes: Floats) -> Floats:
        """How much of its own error each reading hides, by pulling the fit towards itself."""
        information = slopes.T @ slopes + np.diag(self._doubt**-2.0)
        return np.einsum("ij,ji->i", slopes, np.linalg.solve(information, slopes.T))
