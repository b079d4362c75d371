"""How much each census area grows by a given year."""

from dataclasses import dataclass

import numpy as np

from pipeshed.base.arrays import Floats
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
    """For the years of the scenarios."""


def project_growth(project: Project, own_rates: Floats, people: float, log: ProblemLog) -> Growth:
    """`own_rates` are the census areas' rates in percent, or NaN; `people` is the total in the census year."""
    settings, census = project.settings.population, project.settings.census
    own_rates = np.r_[own_rates, np.nan]
    base = (census.year if census else None) or (
        settings and (settings.base_year or max(settings.counts, default=None))
    )
    if not settings:
        return Growth(np.ones(len(own_rates)), {base: np.ones(len(own_rates))} if base else {})
    if not base:
        raise InputError(
            "[population] needs the year that it starts from. Set year under [census], or base_year under [population]."
        )
    ceiling = _saturation(settings)
    start = settings.counts.get(base, people)
    if ceiling <= max([start, *settings.counts.values()]):
        raise InputError(f"population.saturation: {ceiling:g} is not above the present population. Raise it.")
    general = (
        fitted_rate_percent(settings.method, settings.counts, ceiling) if settings.counts else settings.rate_percent
    )
    floor = project.standard.min_rate_percent if settings.min_rate_percent is None else settings.min_rate_percent

    def factors(year: int) -> Floats:
        if year == base:
            return np.ones(len(own_rates))
        passing = range(min(base, year) + 1, max(base, year) + 1)
        yearly = np.array([settings.rates_percent.get(each, general) for each in passing], float)
        shared = float(mean_rate_percent(settings.method, yearly))
        rates = np.where(np.isnan(own_rates), shared, own_rates)
        if np.isnan(rates[:-1] if census else rates).any():
            raise InputError(
                f"[population] has no growth rate for {passing[int(np.isnan(yearly).argmax())]}. "
                "Set rate_percent or counts there, or give every census area a rate."
            )
        rates = np.where(np.isnan(rates), np.nanmean(rates), rates)
        if floor is not None and year == settings.year and (rates < floor).any():
            message = Text(
                "Growth of {rate:.2f} % a year is raised to the floor of {floor:g} %. "
                "Set min_rate_percent under [population] to change that.",
                rate=rates.min(),
                floor=floor,
            )
            if all(problem.code != "growth_floor" for problem in log):
                log.add("warning", "growth_floor", message)
        rates = rates if floor is None else np.maximum(rates, floor)
        return growth_factor(settings.method, rates, year - base, saturation_ratio=ceiling / max(start, 1))

    years = {scenario.year for scenario in project.scenarios.values() if scenario.year}
    return Growth(factors(settings.year), {year: factors(year) for year in sorted(years | {base, settings.year})})


def _saturation(settings: Population) -> float:
    if settings.method != "logistic" or settings.saturation:
        return settings.saturation or np.inf
    years = sorted(settings.counts)[-3:]
    even = len(years) == 3 and years[1] - years[0] == years[2] - years[1]
    ceiling = logistic_saturation(*(settings.counts[year] for year in years)) if even else np.nan
    if np.isnan(ceiling):
        raise InputError(
            "Logistic growth needs saturation under [population], or three evenly spaced counts whose growth slows."
        )
    return ceiling
