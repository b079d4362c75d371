"""From users to litres per second at each junction."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, ratio, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import Project
from pipeshed.base.settings.standard import band_value
from pipeshed.base.settings.table import unknown_key
from pipeshed.base.text import Text
from pipeshed.base.units import SECONDS_PER_DAY
from pipeshed.stages.demand.supply_area import SupplyArea


@dataclass(frozen=True)
class Spreader:
    """Totals the served users' values by node. By pipe length or uniformly, each zone's total is then shared out."""

    area: SupplyArea
    users: pd.DataFrame
    method: str

    def __call__(self, values: Floats) -> Floats:
        area, network = self.area, self.area.network
        size = len(network.nodes)
        totals = sum_by(self.users["node"].to_numpy(), values, size)
        if self.method not in ("pipe-length", "uniform"):
            return totals
        weight, zone = junction_weights(area, self.method), area.zone + 1
        return ratio(weight, sum_by(zone, weight, zone.max() + 1)[zone]) * sum_by(zone, totals, zone.max() + 1)[zone]


def junction_weights(area: SupplyArea, method: str) -> Floats:
    """Half the length of a junction's pipes, or 1 for each."""
    size = len(area.network.nodes)
    if method == "uniform":
        return np.isin(np.arange(size), area.junctions).astype(float)
    pipes = np.tile(area.pipes, 2)
    halves = area.nearer_end(pipes, np.arange(len(pipes)) < len(area.pipes))
    return sum_by(halves, area.network.links["length_m"].to_numpy()[pipes] / 2, size)


def lps_per_person(project: Project, people: float, *, only_shares: bool, log: ProblemLog) -> float:
    """The user's allowance or the standard's. Where it only shapes a measured total, any value serves."""
    demand, standard = project.settings.demand, project.standard
    if demand.litres_per_person_day:
        return demand.litres_per_person_day / SECONDS_PER_DAY
    if only_shares:
        return 1.0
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
    return litres / SECONDS_PER_DAY


def loss_share(project: Project, people: float, log: ProblemLog) -> float:
    demand, bands = project.settings.demand, project.standard.losses_percent
    if demand.losses_percent is not None or demand.total_lps or not bands or not people:
        return (demand.losses_percent or 0) / 100
    percent = band_value(bands, people)
    message = Text(
        "The standard's losses of {percent:g} % are added. Set losses_percent under [demand] to change them.",
        percent=percent,
    )
    log.add("info", "losses_from_standard", message)
    return percent / 100


def scale_to_total(parts: dict[str, Floats], total_lps: float) -> dict[str, float]:
    """The factor on each part that makes consumption `total_lps`: on the derived ones, or on the given if none is."""
    derived = [name for name in ("domestic", "non_domestic", "metered") if parts[name].sum() > 0] or ["given"]
    fixed = sum(np.maximum(flows, 0).sum() for name, flows in parts.items() if name not in derived)
    free = sum(np.maximum(parts[name], 0).sum() for name in derived)
    if not free or fixed > total_lps:
        raise InputError(
            f"demand.total_lps: {total_lps:g} L/s cannot be spread, as surveyed nodes and large users draw {fixed:g} "
            f"L/s "
            "and nobody else is served. Raise it, or check the served area."
        )
    return dict.fromkeys(derived, (total_lps - fixed) / free)
