"""The calibration study."""

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.network.findings import Findings
from pipeshed.network.model import Model
from pipeshed.studies.calibration.findings import calibration_findings
from pipeshed.studies.calibration.fitting import Fitter, Precision, kept_aside
from pipeshed.studies.calibration.parameters import Parameters, find_parameters
from pipeshed.studies.calibration.readings import read_readings, without_dry
from pipeshed.studies.calibration.settings import Calibration
from pipeshed.studies.calibration.simulator import Simulator, loadings_for


def run(model: Model, settings: Calibration) -> Findings:
    log = ProblemLog()
    readings, scenarios = read_readings(model, settings, log)
    parameters = find_parameters(model, settings, log)
    loadings = loadings_for(model.network, scenarios)
    dry = np.zeros(len(readings), bool)
    for name, own in readings.groupby("scenario"):
        present = np.r_[loadings[str(name)].supplied, loadings[str(name)].included]
        dry[own.index] = ~present[own["row"] + own["is_flow"] * len(model.network.nodes)]
    readings = without_dry(model.network, readings, dry, log)
    with Simulator(loadings, readings, parameters) as simulate:
        before = simulate(np.full(len(parameters.table), np.nan))
        logs, table, readings = _calibrate(simulate, readings, parameters, settings.holdout_percent, log)
        readings = readings.assign(before=before, after=simulate(logs))
    return calibration_findings(parameters.applied(model.network, logs), parameters, table, readings, log)


def _calibrate(
    simulate: Simulator, readings: pd.DataFrame, parameters: Parameters, holdout_percent: float, log: ProblemLog
) -> tuple[Floats, pd.DataFrame, pd.DataFrame]:
    """The logarithms to apply (NaN leaves a group as it was), the table of parameters, and the readings marked."""
    fitter = Fitter(simulate, readings, parameters)
    robust = fitter.fit(fitter.start, np.ones(len(readings), bool), robust=True)
    suspect = fitter.suspects(robust)
    fit = fitter.fit(robust.logs, ~suspect)
    fit = fitter.fit(fit.logs, ~suspect, fitter.precision(fit).scatter)
    precision = fitter.precision(fit)
    unmoved = precision.inert & (np.abs(fit.logs - fitter.start) < precision.half_width)
    if unmoved.any():
        fit = fitter.fit(np.where(unmoved, fitter.start, fit.logs), ~suspect, precision.scatter, held=unmoved)
    if not fit.settled:
        log.add("warning", "fit_unsettled", Text("The fit was still moving when it was stopped. Fit fewer parameters."))
    aside = kept_aside(readings["gauge"], holdout_percent) & ~suspect
    foreseen = np.full(len(readings), np.nan)
    if aside.any():  # from the starting values, so that nothing learnt from those gauges is carried over
        foreseen[aside] = simulate(fitter.fit(fitter.start, ~suspect & ~aside, precision.scatter, held=unmoved).logs)[
            aside
        ]
    logs = np.where(unmoved, np.nan, fit.logs)
    return logs, _parameter_table(parameters, logs, precision), readings.assign(suspect=suspect, foreseen=foreseen)


def _parameter_table(parameters: Parameters, logs: Floats, precision: Precision) -> pd.DataFrame:
    table, width = parameters.table, precision.half_width
    margin = table["tolerance"].to_numpy() / 25
    at_bound = (logs < parameters.logs("low") + margin) | (logs > parameters.logs("high") - margin)
    check = np.select(
        [precision.undetermined, at_bound, width > table["tolerance"]],
        ["undetermined", "at_bound", "weak"],
        "determined",
    )
    likeness = np.abs(precision.correlation) - np.eye(len(table))
    twin = (table["parameter"] + " " + table["group"]).to_numpy()[likeness.argmax(axis=1)]
    known = ~precision.undetermined
    return table[["parameter", "group", "members", "start"]].assign(
        value=np.where(np.isnan(logs), table["start"], np.exp(logs)),
        low=np.where(known, np.exp(logs - width), np.nan),
        high=np.where(known, np.exp(logs + width), np.nan),
        check=check,
        confounded_with=np.where((likeness.max(axis=1) > 0.9) & (check != "determined"), twin, None),
    )
