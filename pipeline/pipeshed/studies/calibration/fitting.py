"""Bounded least squares, and what it leaves uncertain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import stdtrit

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import SolveError
from pipeshed.studies.calibration.parameters import Parameters

_STEP = 0.02
"""Of a parameter's doubt, for its derivative."""
_MOST_TRIALS = 40
_FAILED = 1e6
_LEAST_SCATTER = 0.05
_ENOUGH_FREEDOM = 10
"""With fewer spare readings than this, their scatter is not trusted to be below the stated error."""
_SUSPECT_SCATTERS, _SUSPECT_ERRORS, _MOST_SUSPECT_SHARE = 4.0, 2.0, 0.2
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

    def __init__(self, simulate: Callable[[Floats], Floats], readings: pd.DataFrame, parameters: Parameters) -> None:
        self._simulate, self._doubt = simulate, parameters.table["doubt"].to_numpy()
        self._measured, self._error = readings["measured"].to_numpy(), readings["error"].to_numpy()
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
            steps, here = _STEP * self._doubt, self.misfit(logs)
            self._slopes[key] = np.column_stack([self.misfit(logs + step) - here for step in np.diag(steps)]) / steps
        return self._slopes[key]

    def fit(
        self, first: Floats, used: Bools, scatter: float = 1.0, *, robust: bool = False, held: Bools | None = None
    ) -> Fit:
        """From `first`, on the `used` readings. `robust` lets wild readings count for little."""
        free = np.ones(len(first), bool) if held is None else ~held

        def whole(values: Floats) -> Floats:
            logs = first.copy()
            logs[free] = values
            return logs

        def residuals(values: Floats) -> Floats:
            try:
                misfit = self.misfit(whole(values))[used]
            except SolveError:  # the step is refused, and a shorter one is tried
                misfit = np.full(used.sum(), _FAILED)
            return np.r_[misfit / scatter, ((whole(values) - self.start) / self._doubt)[free]]

        def jacobian(values: Floats) -> Floats:
            return np.vstack([self.slopes(whole(values))[used] / scatter, np.diag(1 / self._doubt)[free]])[:, free]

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
            logs, settled = whole(found.x), found.status > 0
        return Fit(logs, self.misfit(logs), self.slopes(logs), used, settled)

    def precision(self, fit: Fit) -> Precision:
        """From the slopes at the fit, and the scatter of its residuals."""
        freedom = fit.used.sum() - self._leverage(fit)[fit.used].sum()
        scatter = max(np.sqrt(np.square(fit.misfit[fit.used]).sum() / max(freedom, 1)), _LEAST_SCATTER)
        scatter = scatter if freedom >= _ENOUGH_FREEDOM else max(scatter, 1.0)
        information = self._information(fit, scatter)
        covariance = np.linalg.inv(information)
        deviation = np.sqrt(np.diag(covariance))
        return Precision(
            scatter,
            stdtrit(max(freedom, _ENOUGH_FREEDOM), 0.975) * deviation,
            deviation > _UNDETERMINED * self._doubt,
            np.diag(information) ** -0.5 > _UNDETERMINED * self._doubt,
            covariance / np.outer(deviation, deviation),
        )

    def _information(self, fit: Fit, scatter: float) -> Floats:
        slopes = fit.slopes[fit.used] / scatter
        return slopes.T @ slopes + np.diag(self._doubt**-2.0)

    def _leverage(self, fit: Fit) -> Floats:
        """How much of its own error each used reading hides, by pulling the fit towards itself."""
        return np.einsum("ij,ji->i", fit.slopes, np.linalg.solve(self._information(fit, 1.0), fit.slopes.T))

    def suspects(self, fit: Fit) -> Bools:
        """Readings far outside both their stated error and the scatter of the rest, after a robust fit to all."""
        size = np.abs(fit.misfit) / np.sqrt(np.maximum(1 - self._leverage(fit), 0.05))
        scatter = 1.4826 * np.median(size)  # the median absolute deviation, as a standard deviation
        worst = np.argsort(-size, kind="stable")[: int(_MOST_SUSPECT_SHARE * len(size))]
        return np.isin(np.arange(len(size)), worst) & (size > max(_SUSPECT_SCATTERS * scatter, _SUSPECT_ERRORS))


def kept_aside(gauge: pd.Series, percent: float) -> Bools:
    """Whole gauges, as a second reading of one gauge is no test of the first. The same ones in every run."""
    gauges = np.random.default_rng(0).permutation(np.unique(gauge))
    return gauge.isin(gauges[: int(len(gauges) * percent / 100)]).to_numpy()
