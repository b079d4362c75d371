"""Plans of valves: those that the user lists, and the best that a search finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats, Ints, ratio
from pipeshed.base.progress import counted
from pipeshed.design.leaks import emitted_lps
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution
from pipeshed.network.zones import mains_m
from pipeshed.studies.pressure_management.candidates import Candidate, Survey
from pipeshed.studies.pressure_management.sizing import Duty, sizes_for, with_sizes
from pipeshed.studies.pressure_management.trial import Case, Response, Trial
from pipeshed.studies.pressure_management.tuning import Tuner
from pipeshed.studies.pressure_management.valves import WIDE_OPEN_M, Place, with_settings, with_valves

_LEAST_GAIN = 2e-4
"""Of what there was to start with: less is not worth a valve."""
_MOST_FEEDS = 6
_SMALL_WORK = 20_000
"""Links times states, up to which several candidates of each size are tried."""


@dataclass(frozen=True)
class Plan:
    places: tuple[Place, ...]
    network: Network
    valves: Ints
    responses: list[Response]
    average: Solution

    @property
    def settings_m(self) -> Floats:
        return self.network.links["setting"].to_numpy()[self.valves]

    def duty(self, at: int) -> Duty:
        return Duty.of(np.array([response.duty[:, at] for response in self.responses]))


def listed_plan(network: Network, cases: Sequence[Case], places: Sequence[Place], given_m: Floats) -> Plan:
    """Settings that are NaN in `given_m` are found."""
    valved, valves = with_valves(network, places)
    start_m = network.links["setting"].fillna(WIDE_OPEN_M).to_numpy()[[place.link for place in places]]
    start_m = np.where(np.isnan(given_m), start_m, given_m)
    with Trial(valved, valves, cases) as trial:
        responses = trial.responses(start_m)
        trial.accept(responses)
        return _tuned(Tuner(trial, start_m, responses), places, np.isnan(given_m))


def _tuned(tuner: Tuner, places: Sequence[Place], free: Bools) -> Plan:
    tuner.lower(free)
    trial, settings_m = tuner.trial, tuner.settings_m
    network = with_settings(trial.network, trial.valves, settings_m)
    return Plan(tuple(places), network, trial.valves, tuner.responses, trial.average(settings_m))


class Search:
    """Keeps the best plan for each number of valves, and extends each by the zones that promise most."""

    def __init__(
        self,
        network: Network,
        cases: Sequence[Case],
        average: Solution,
        worked: Bools,
        catalogue: pd.DataFrame,
        most_lacking_m: float,
    ) -> None:
        """`worked` are the links that a control works in some scenario."""
        self.network, self.cases, self.catalogue, self.most_lacking_m = network, cases, catalogue, most_lacking_m
        self.none = Plan((), network, np.empty(0, np.intp), [case.before for case in cases], average)
        self.leaks = bool(emitted_lps(network, average).any())
        closed = np.any([case.loading.closed for case in cases], axis=0)
        self.can_host = network.is_pipe & ~(network.links["check_valve"].to_numpy(bool) | worked | closed)
        self.is_small = len(cases) * len(network.links) <= _SMALL_WORK

    def best(self, most_valves: int) -> Plan:
        plans, least = {0: self.none}, _LEAST_GAIN * self.cost(self.none)
        for count in counted(range(most_valves), most_valves):
            if count not in plans:
                continue
            for plan in self._extensions(plans[count], most_valves - count):
                rivals = [each for size, each in plans.items() if size <= len(plan.places)]
                if all(
                    self.cost(plan) < self.cost(each) - least * (len(each.places) < len(plan.places)) for each in rivals
                ):
                    plans[len(plan.places)] = plan
        return min(plans.values(), key=lambda plan: self.cost(plan) + least * len(plan.places))

    def cost(self, plan: Plan) -> float:
        """The leakage; or, where nothing leaks, the pressure that the mains bear."""
        if self.leaks:
            return float(emitted_lps(plan.network, plan.average).sum())
        return float(
            np.nansum(np.maximum(plan.average.pressure_m[: len(self.network.nodes)], 0) * mains_m(self.network))
        )

    def _extensions(self, plan: Plan, room: int) -> list[Plan]:
        """The tuned plans of the first few candidates of each size that prove to hold every floor."""
        candidates = self._survey(plan).candidates(min(room, _MOST_FEEDS))
        found: list[Plan] = []
        for size in range(1, room + 1):
            wanted = 3 if size == 1 and self.is_small else 1
            shortlist = [each for each in candidates if len(each.places) == size][: wanted + (3 if size == 1 else 1)]
            tried = (self._extended(plan, each) for each in shortlist)
            found += islice(filter(None, tried), wanted)
        return found

    def _extended(self, plan: Plan, candidate: Candidate) -> Plan | None:
        places = (*plan.places, *candidate.places)
        start_m = np.r_[plan.settings_m, np.full(len(candidate.places), WIDE_OPEN_M)]
        with Trial(*with_valves(self.network, places), self.cases) as trial:
            if not (responses := trial.allowed(start_m)):
                return None
            found = _tuned(Tuner(trial, start_m, responses), places, np.ones(len(places), bool))
        return found if self._has_head(found) else None

    def _has_head(self, plan: Plan) -> bool:
        """Valves are set as if they lost nothing when fully open, so the plan is tried with the loss of the largest."""
        pipes_mm = plan.network.links["diameter_mm"][plan.valves]
        largest = pd.DataFrame([sizes_for(pipe_mm, self.catalogue).iloc[-1] for pipe_mm in pipes_mm])
        diameter_mm, kv_m3h = largest[["diameter_mm", "kv_m3h"]].to_numpy(float).T
        if not any(plan.duty(at).head_lacking_m(kv) > self.most_lacking_m for at, kv in enumerate(kv_m3h)):
            return True
        with Trial(with_sizes(plan.network, plan.valves, diameter_mm, kv_m3h), plan.valves, self.cases) as trial:
            return trial.allowed(plan.settings_m) is not None

    def _survey(self, plan: Plan) -> Survey:
        network, average = plan.network, plan.average
        more_nodes, more_links = len(network.nodes) - len(self.network.nodes), len(network.links) - len(self.can_host)
        pressure_m = np.array([response.pressure_m for response in plan.responses])
        floor_m = np.pad([case.floor_m for case in self.cases], ((0, 0), (0, more_nodes)))
        weight = (
            ratio(emitted_lps(network, average), np.fmax(average.pressure_m, 1)) if self.leaks else mains_m(network)
        )
        can_host = np.pad(self.can_host, (0, more_links))
        can_host[[place.link for place in plan.places]] = False
        return Survey(
            network,
            average,
            pressure_m,
            np.nan_to_num(pressure_m - floor_m, nan=np.inf),
            weight * np.isfinite(average.head_m),
            np.pad(self.cases[0].requirement.consumers, (0, more_nodes)),
            can_host,
        )
