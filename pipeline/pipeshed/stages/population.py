"""How much each census area grows by a given year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import Project
from pipeshed.base.settings.stages import Population
from pipeshed.base.text import Text
from pipeshed.formulas.growth import fitted_rate_percent, growth_factor, logistic_saturation, mean_rate_percent


@dataclass(frozen=True)
class Growth:
    """Factors on census-year people: one for each census area, and a last one for people outside them all."""

    design: Floats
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


def project_growth(project: Project, own_rates: Floats, users: pd.DataFrame, log: ProblemLog) -> Growth:
    """`own_rates` are the census areas' rates in percent, or NaN; `users` have `origin` and `people`."""
    settings, base = project.settings.population, base_year(project)
    if not settings:
        steady = np.ones(len(own_rates) + 1)
        known = {base: steady} if base else {}
        return Growth(steady, known, known)
    if not base:
        raise InputError(
            "[population] needs the year that it starts from. Set year under [census], or base_year under [population]."
        )
    people = sum_by(users["origin"].to_numpy() % (len(own_rates) + 1), users["people"].to_numpy(), len(own_rates) + 1)
    ceiling, start = _saturation(settings), settings.counts.get(base, people.sum())
    if ceiling <= max([start, *settings.counts.values()]):
        raise InputError(f"population.saturation: {ceiling:g} is not above the present population. Raise it.")
    rate = fitted_rate_percent(settings.method, settings.counts, ceiling) if settings.counts else settings.rate_percent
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
    asked = {base, settings.year, *(scenario.year for scenario in project.scenarios.values() if scenario.year)}
    return Growth(
        law.factors(settings.year),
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
