"""From served users to litres per second, in any year."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, ratio
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import Project
from pipeshed.base.settings.stages import Demand
from pipeshed.base.settings.standard import band_value
from pipeshed.base.settings.table import unknown_key
from pipeshed.base.text import Text
from pipeshed.base.units import SECONDS_PER_DAY
from pipeshed.network.network import Network
from pipeshed.stages.population import Growth, report_measured_year


@dataclass(frozen=True)
class WaterUse:
    """Each method takes a year's growth factors, and gives values by node."""

    settings: Demand
    users: pd.DataFrame
    """The served ones, with `domestic_lps`."""
    spread: Callable[[Floats], Floats]
    """From values by user to values by node."""
    given_lps: Floats
    """Surveyed or imported demands; NaN where the demand is derived."""
    large_users_lps: Floats
    loss_share: float
    measured: Floats
    """The growth factors of the year in which the meters were read and the given demands held."""
    scale: Mapping[str, float] = field(default_factory=dict)

    def _grown(self, column: str, factors: Floats) -> Floats:
        return self.spread(np.nan_to_num(self.users[column].to_numpy()) * factors[self.users["origin"].to_numpy()])

    def people(self, factors: Floats) -> Floats:
        return self._grown("people", factors)

    def _given(self, factors: Floats) -> Floats:
        """Given demands grow like the people at their node, or else like the town. Inflows do not grow."""
        given = np.nan_to_num(self.given_lps)
        if not (given > 0).any():
            return given
        then, now = self.people(self.measured), self.people(factors)
        town = now.sum() / then.sum() if then.any() else factors[-1] / self.measured[-1]
        return given * np.where(given > 0, ratio(now, then, town), 1.0)

    def parts(self, factors: Floats) -> dict[str, Floats]:
        """Consumption by origin."""
        derived = np.isnan(self.given_lps)
        homes = self._grown("domestic_lps", factors) * derived
        parts = {
            "domestic": homes,
            "non_domestic": homes * self.settings.non_domestic_percent / 100,
            "metered": self._grown("metered_lps", factors / self.measured) * derived,
            "large_users": self.large_users_lps,
            "given": self._given(factors),
        }
        return {name: np.where(flows > 0, self.scale.get(name, 1.0), 1) * flows for name, flows in parts.items()}

    def consumption(self, factors: Floats) -> Floats:
        return np.sum(list(self.parts(factors).values()), axis=0)

    def losses(self, factors: Floats) -> Floats:
        """A standard's losses fall on derived demands only; the user's, on all."""
        parts = self.parts(factors)
        given = parts.pop("given")
        stated = self.settings.losses_percent is not None
        return self.loss_share * (np.sum(list(parts.values()), axis=0) + np.maximum(given, 0) * stated)

    def balance_lps(self, growth: Growth) -> dict[str, float]:
        parts = self.parts(growth.design) | {"losses": self.losses(growth.design)}
        return {name: float(flows.sum()) for name, flows in parts.items()}

    def forecast(self, growth: Growth) -> pd.DataFrame:
        totals = {"population": self.people, "demand_lps": self.consumption, "loss_lps": self.losses}
        columns = {
            name: [total(factors).sum() for factors in growth.by_year.values()] for name, total in totals.items()
        }
        return pd.DataFrame(columns, pd.Index(list(growth.by_year), name="year"))


def plan_use(
    project: Project,
    users: pd.DataFrame,
    growth: Growth,
    log: ProblemLog,
    *,
    spread: Callable[[Floats], Floats],
    given_lps: Floats,
    large_users_lps: Floats,
) -> WaterUse:
    """Apply the allowance, the losses and any measured total to the served `users`."""
    demand = project.settings.demand
    people, metered = users["people"].to_numpy(), users["metered_lps"].notna().to_numpy()
    projected = float(people @ growth.design[users["origin"].to_numpy()])
    domestic, only_shares = people * ~metered, bool(demand.total_lps and not metered.any())
    if (overruled := spread(people)[~np.isnan(given_lps)].sum()) >= 0.5:
        message = Text(
            "{people:,.0f} people live at nodes whose surveyed demand wins over theirs, even where it is 0. "
            'To derive it instead, set fields = {{ demand = "" }} under [junctions].',
            people=overruled,
        )
        log.add("warning", "people_overruled", message)
    if spread(domestic)[np.isnan(given_lps)].any():
        domestic = domestic * (
            1.0 if only_shares else _litres_per_person_day(project, projected, log) / SECONDS_PER_DAY
        )
    elif only_shares:
        domestic = users["weight"].to_numpy()
    losses = _losses_percent(project, projected, log) / 100
    if demand.total_lps or metered.any() or (given_lps > 0).any() or {"leakage", "calibration"} & set(project.studies):
        report_measured_year(project, growth, log)
    users = users.assign(domestic_lps=domestic)
    use = WaterUse(demand, users, spread, given_lps, large_users_lps, losses, growth.measured)
    if not demand.total_lps:
        return use
    return replace(use, scale=_scale_to_total(use.parts(growth.measured), demand.total_lps))


def with_inflows_apart(network: Network, use: WaterUse) -> Network:
    """Where a large user draws at an inflow, list the two apart, so that factors act on the user alone."""
    both = np.flatnonzero((use.given_lps < 0) & (use.large_users_lps > 0))
    if not len(both):
        return network
    nodes, shares = network.nodes.copy(), network.demand_shares
    single, moved = both[~np.isin(both, shares["node"])], shares["node"].isin(both)
    whole = pd.DataFrame({"node": single, "pattern": nodes["pattern"].array.take(single), "share": 1.0})
    inflows = pd.concat([shares[moved], whole])
    inflows = inflows.assign(inflow_lps=-use.given_lps[inflows["node"]] * inflows["share"], share=0.0)
    users = pd.DataFrame({"node": both, "pattern": "", "share": 1.0, "inflow_lps": 0.0})
    nodes.loc[both, "demand_lps"], nodes.loc[both, "pattern"] = use.large_users_lps[both], ""
    return replace(network, nodes=nodes, demand_shares=pd.concat([shares[~moved], users, inflows], ignore_index=True))


def _litres_per_person_day(project: Project, people: float, log: ProblemLog) -> float:
    demand, standard = project.settings.demand, project.standard
    if demand.litres_per_person_day:
        return demand.litres_per_person_day
    name = demand.allowance or standard.default_allowance
    if not name or not standard.allowances:
        raise InputError(
            "People need an allowance. Set litres_per_person_day or total_lps under [demand], or name a standard."
        )
    if name not in standard.allowances:
        raise InputError(f"demand.allowance: {unknown_key(name, list(standard.allowances), 'allowance')}.")
    litres = band_value(standard.allowances[name], people)
    message = Text(
        "The standard's {name} allowance of {litres:g} L per person per day is used. "
        "Set allowance or litres_per_person_day under [demand] to change it.",
        name=name,
        litres=litres,
    )
    log.add("info" if demand.allowance else "warning", "allowance_from_standard", message)
    return litres


def _losses_percent(project: Project, people: float, log: ProblemLog) -> float:
    demand, bands = project.settings.demand, project.standard.losses_percent
    if demand.losses_percent is not None or demand.total_lps or not bands or not people:
        return demand.losses_percent or 0
    percent = band_value(bands, people)
    message = Text(
        "The standard's losses of {percent:g} % are added. Set losses_percent under [demand] to change them.",
        percent=percent,
    )
    log.add("info", "losses_from_standard", message)
    return percent


def _scale_to_total(parts: dict[str, Floats], total_lps: float) -> dict[str, float]:
    """The factor on each part that makes consumption `total_lps`: on the derived ones, or on the given if none is."""
    derived = [name for name in ("domestic", "non_domestic", "metered") if parts[name].sum() > 0] or ["given"]
    fixed = sum(np.maximum(flows, 0).sum() for name, flows in parts.items() if name not in derived)
    free = sum(np.maximum(parts[name], 0).sum() for name in derived)
    if not free or fixed > total_lps:
        raise InputError(
            f"demand.total_lps: {total_lps:g} L/s cannot be spread, as surveyed nodes and large users draw "
            f"{fixed:g} L/s. Raise it, or check the served area."
        )
    return dict.fromkeys(derived, (total_lps - fixed) / free)
