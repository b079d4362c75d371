"""How much each census area grows by a given year."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import Project
from pipeshed.base.settings.stages import Population
from pipeshed.base.text import Text
from pipeshed.formulas.growth import fitted_rate_percent, growth_factor, logistic_saturation, mean_rate_percent

_RECENT_YEARS = 2
"""A census this recent may pass for the year of the measurements: usual growth since is within a meter's error."""


@dataclass(frozen=True)
class Growth:
    """Factors on census-year people: one for each census area, and a last one for people outside them all."""

    design: Floats
    measured: Floats
    """Of the year in which flows and pressures were measured."""
    by_year: dict[int, Floats]
    """Each year from the census to the design year."""
    of_scenarios: dict[int, Floats]


@dataclass(frozen=True)
class _Law:
    settings: Population
    base_year: int
    general_rate: float | None
    own_rates: Floats
    floor: float
    saturation_ratio: float
    people: Floats

    def rates(self, year: int) -> Floats:
        """Each area's steady rate up to `year`, before the floor."""
        passing = range(min(self.base_year, year) + 1, max(self.base_year, year) + 1)
        if not passing:
            return np.full(len(self.own_rates) + 1, max(self.floor, 0))
        yearly = np.array([self.settings.rates_percent.get(each, self.general_rate) for each in passing], float)
        shared = float(mean_rate_percent(self.settings.method, yearly))
        if np.isnan(shared) and (not len(self.own_rates) or np.isnan(self.own_rates).any()):
            raise InputError(
                f"[population] has no growth rate for {passing[int(np.isnan(yearly).argmax())]}. "
                "Set rate_percent or counts there, or give every census area a rate."
            )
        outside = self.own_rates.mean() if np.isnan(shared) else shared
        return np.r_[np.nan_to_num(self.own_rates, nan=shared), outside]

    def factors(self, year: int) -> Floats:
        rates, years = np.maximum(self.rates(year), self.floor), year - self.base_year
        factors = growth_factor(self.settings.method, rates, years, saturation_ratio=self.saturation_ratio)
        total = float(self.people @ factors)
        return factors * round(total) / total if self.settings.whole_people and total else factors


def base_year(project: Project) -> int | None:
    """The year in which people were counted."""
    settings, census = project.settings.population, project.settings.census
    if census and census.year:
        return census.year
    return (settings.base_year or max(settings.counts, default=None)) if settings else None


def measured_year(project: Project) -> int | None:
    """The year in which flows and pressures were measured. There is none if the town does not grow."""
    settings = project.settings.population
    return (settings.measured_year or base_year(project)) if settings else None


def report_measured_year(project: Project, growth: Growth, log: ProblemLog) -> None:
    """Say which year the project's measurements are taken to be of, unless it states that or nothing grows."""
    settings, year = project.settings.population, measured_year(project)
    if not settings or not year or settings.measured_year or np.allclose(growth.design, growth.measured):
        return
    message = Text(
        "Measured flows and pressures are taken to be of {year}, and demand grows from then to {design}. "
        "Set measured_year under [population] if they are of another year.",
        year=str(year),
        design=str(settings.year),
    )
    is_old_census = year != settings.base_year and year < date.today().year - _RECENT_YEARS
    log.add("warning" if is_old_census else "info", "measured_year_assumed", message)


def project_growth(project: Project, own_rates: Floats, users: pd.DataFrame, log: ProblemLog) -> Growth:
    """`own_rates` are the census areas' rates in percent, or NaN; `users` have `origin` and `people`."""
    settings, base = project.settings.population, base_year(project)
    if not settings:
        steady = np.ones(len(own_rates) + 1)
        known = {base: steady} if base else {}
        return Growth(steady, steady, known, known)
    if not base:
        raise InputError(
            "[population] needs the year that it starts from. Set year under [census], or base_year under [population]."
        )
    people = sum_by(users["origin"].to_numpy() % (len(own_rates) + 1), users["people"].to_numpy(), len(own_rates) + 1)
    ceiling, start = _saturation(settings), settings.counts.get(base, people.sum())
    if ceiling <= max([start, *settings.counts.values()]):
        raise InputError(f"population.saturation: {ceiling:g} is not above the present population. Raise it.")
    rate = settings.rate_percent
    if settings.counts:
        rate = fitted_rate_percent(settings.method, settings.counts, ceiling, base_year=base)
    floor = project.standard.min_rate_percent if settings.min_rate_percent is None else settings.min_rate_percent
    law = _Law(settings, base, rate, own_rates, -np.inf if floor is None else floor, ceiling / max(start, 1), people)
    if (lowest := law.rates(settings.year).min()) < law.floor:
        message = Text(
            "Growth of {rate:.2f} % a year is raised to the floor of {floor:g} %. "
            "Set min_rate_percent under [population] to change that.",
            rate=lowest,
            floor=floor,
        )
        log.add("warning", "growth_floor", message)
    span = range(min(base, settings.year), max(base, settings.year) + 1)
    measured = measured_year(project) or base
    if not law.factors(measured).all():
        raise InputError(
            Text("population.measured_year: at this rate nobody lives there in {year}. Check both.", year=str(measured))
        )
    asked = {
        base,
        measured,
        settings.year,
        *(scenario.year for scenario in project.scenarios.values() if scenario.year),
    }
    return Growth(
        law.factors(settings.year),
        law.factors(measured),
        {year: law.factors(year) for year in span},
        {year: law.factors(year) for year in sorted(asked)},
    )


def _saturation(settings: Population) -> float:
    if settings.method != "logistic":
        return np.inf
    if settings.saturation:
        return settings.saturation
    years = sorted(settings.counts)[-3:]
    even = len(years) == 3 and years[1] - years[0] == years[2] - years[1]
    ceiling = logistic_saturation(*(settings.counts[year] for year in years)) if even else np.nan
    if np.isnan(ceiling):
        raise InputError(
            "Logistic growth needs saturation under [population], or three evenly spaced counts whose growth slows."
        )
    return ceiling
