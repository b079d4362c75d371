"""Readings that the model cannot match: those of a faulty gauge, and those that show a fault of the model."""

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats

_WILD_SCATTERS = 4.0
"""Normal noise goes beyond this many standard deviations once in 16,000 readings."""
WILD_ERRORS = 2.0
"""A reading within this many stated errors is sound, however closely the others agree."""
_MOST_SUSPECT_SHARE = 0.2
"""With more readings than this against it, the model is the likelier to be wrong."""
_STEADY_SHARE = 0.25
"""A wrong zero varies by less than this share of itself. A head loss varies with the square of the flow."""


def mark_outliers(readings: pd.DataFrame, misfit: Floats, leverage: Floats) -> pd.DataFrame:
    """Add `suspect`, `failed` and `used` to the readings, from their misfit in stated errors after a robust fit.

    A wild reading has `failed` the model if another gauge is wild at the same time, or if it shows a loss under a heavy
    draw. Otherwise, or if its gauge is always off by the same amount, it is `suspect`. A failure that only one gauge
    shows is not `used`, so that it cannot bend a whole group of pipes, but it counts in every stated error.
    """
    size = np.abs(misfit) / np.sqrt(np.maximum(1 - leverage, 0.05))
    scatter = 1.4826 * np.median(size)  # the median absolute deviation, as a standard deviation
    rows = readings.assign(
        misfit=misfit,
        wild=size > max(_WILD_SCATTERS * scatter, WILD_ERRORS),
        modelled=readings["measured"] + misfit * readings["error"],
        moment=readings.groupby(["scenario", "time_h"], dropna=False).ngroup(),
    )
    gauges = rows.groupby("gauge")
    repeated = gauges["moment"].transform("nunique") > 1
    steady = gauges["misfit"].transform("std") < _STEADY_SHARE * gauges["misfit"].transform("mean").abs()
    unexplained = rows["wild"] & ~(repeated & steady)
    shared = unexplained & (rows["gauge"].where(unexplained).groupby(rows["moment"]).transform("nunique") > 1)
    too_low = unexplained & ~rows["is_flow"] & (misfit > 0)
    at_peak = too_low & repeated & (rows["modelled"] == gauges["modelled"].transform("min"))
    under_draw = (unexplained & rows["is_field_test"] & (too_low | rows["is_flow"])) | (
        too_low & at_peak.groupby(rows["gauge"]).transform("any")
    )
    rank = pd.Series(size).where(rows["wild"] & ~shared & ~under_draw).rank(method="first", ascending=False)
    suspect = rank <= _MOST_SUSPECT_SHARE * len(rows)
    return readings.assign(suspect=suspect, failed=shared | under_draw, used=~suspect & (shared | ~under_draw))
