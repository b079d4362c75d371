"""Grouped cross-validation: how well the fit foresees readings that it never saw, and whether it beats the model."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.progress import counted
from pipeshed.studies.calibration.gauge_errors import decorrelated

_DECISIVE_SHARE = 0.5
"""A fit that leaves under this share of the model's error stands, even if it rests on one gauge or one test."""
_PARTS_OF_A_DAY = 4


def cross_validate(
    refit: Callable[[Bools], Floats], readings: pd.DataFrame, percent: float, *, switches: bool
) -> list[Floats]:
    """Each reading's misfit in a fit without its gauge, and in one without its test, where there are several.

    `refit` fits the readings that it is given, and returns the misfit of all. `percent` of the gauges or tests are left
    out at a time, the same ones in every run. A test is a scenario, or one day of an extended period. Where
    the network `switches`, all gauges share each switch, so a log of one day is cut into parts as well.
    """
    used, found = readings["used"].to_numpy(), []
    time_h = readings["time_h"].fillna(0)
    test_h = time_h.max() / _PARTS_OF_A_DAY if switches and 0 < time_h.max() <= 24 else 24
    part = np.ceil(time_h / test_h).clip(lower=1)
    for group in (readings["gauge"], readings.groupby([readings["scenario"], part]).ngroup()):
        if not percent or group[used].nunique() < 2:
            continue
        shuffled = pd.Index(np.random.default_rng(0).permutation(np.unique(group)))
        fold, misfit = shuffled.get_indexer(group) % round(100 / percent), np.empty(len(readings))
        for number in counted(np.unique(fold), fold.max() + 1):
            misfit[fold == number] = refit(used & (fold != number))[fold == number]
        found.append(misfit)
    return found


def foreseen_values(readings: pd.DataFrame, trials: list[Floats]) -> Floats:
    """What the readings were foreseen to be, by the trial that did worse: for pressures and for flows apart."""
    values, error = np.full(len(readings), np.nan), readings["error"].to_numpy()
    for rows in readings[~readings["suspect"]].groupby("is_flow").groups.values() if trials else ():
        misses = max(((trial * error)[rows] for trial in trials), key=root_mean_square)
        values[rows] = readings["measured"].to_numpy()[rows] + misses
    return values


def is_worse(readings: pd.DataFrame, before: Floats, after: Floats, trials: list[Floats]) -> bool:
    """Whether the fit is worse than the model as it was. All misfits are in stated errors.

    It is if it misses the readings by more, or if it gains little on them and loses in every trial.
    """
    used = readings["used"].to_numpy()
    gauge = readings["gauge"].to_numpy()[used]
    old, new, *unseen = (root_mean_square(decorrelated(each[used], gauge)) for each in (before, after, *trials))
    overfitted = bool(unseen) and min(unseen) > old and new > _DECISIVE_SHARE * old
    return new > old or overfitted or root_mean_square(after[used]) > max(root_mean_square(before[used]), 1.0)


def root_mean_square(values: Floats | pd.Series) -> float:
    """Of the values that are known."""
    return float(np.sqrt(pd.Series(values).pow(2).mean()))
