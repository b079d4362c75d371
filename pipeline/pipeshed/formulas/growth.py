"""Population growth."""

from collections.abc import Mapping

import numpy as np

from pipeshed.formulas.friction import Values


def growth_factor(method: str, rate_percent: Values, years: Values, *, saturation_ratio: float = np.inf) -> Values:
    """Population after `years`, over population now.

    `method` is arithmetic (1 + r t), geometric ((1 + r)^t), exponential (e^(r t)) or logistic (Verhulst),
    which levels off at `saturation_ratio` times the population now.
    """
    rate = np.divide(rate_percent, 100)
    if method == "arithmetic":
        return np.maximum(1 + rate * years, 0)
    if method == "geometric":
        return (1 + rate) ** years
    if method in ("exponential", "logistic"):
        filled = 1 / saturation_ratio if method == "logistic" else 0.0
        return 1 / (filled + (1 - filled) * np.exp(-rate * years))
    raise ValueError(f"unknown growth method {method!r}")


def mean_rate_percent(method: str, rates_percent: Values) -> Values:
    """The steady rate that grows as much as the yearly rates along the last axis."""
    if method == "geometric":
        return 100 * np.expm1(np.log1p(rates_percent / 100).mean(axis=-1))
    return rates_percent.mean(axis=-1)


def fitted_rate_percent(
    method: str, counts: Mapping[int, float], saturation: float = np.inf, *, base_year: int | None = None
) -> float:
    """The plain mean of the rates between successive censuses.

    An arithmetic rate is a share of the people in `base_year`, by default that of the last count. They are read off the
    line through the counts, or are the nearest count where that line has run down to nobody.
    """
    years, people = np.array(sorted(counts.items()), float).T
    if method == "arithmetic":
        gain, year = np.mean(np.diff(people) / np.diff(years)), base_year or years[-1]
        nearest = np.interp(year, years, people)
        on_line = nearest + gain * (year - np.clip(year, years[0], years[-1]))
        return float(100 * gain / (on_line if on_line > 0 else nearest))
    scale = people / (1 - people / saturation) if method == "logistic" else people
    rates = np.diff(np.log(scale)) / np.diff(years)
    return float(100 * np.mean(np.expm1(rates) if method == "geometric" else rates))


def logistic_saturation(first: float, second: float, third: float) -> float:
    """The ceiling of the logistic curve through three evenly spaced counts. NaN unless growth is slowing."""
    if not first < second < third or second**2 <= first * third:
        return float("nan")
    return (2 * first * second * third - second**2 * (first + third)) / (first * third - second**2)
