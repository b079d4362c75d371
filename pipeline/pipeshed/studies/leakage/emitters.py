"""Emitters that leak their targets."""

from dataclasses import dataclass

import numpy as np

from pipeshed.base.arrays import Floats, ratio
from pipeshed.base.errors import InputError
from pipeshed.base.settings.scenario import Scenario
from pipeshed.design.leaks import emitted_lps
from pipeshed.formulas.leakage import emitter_coefficient
from pipeshed.hydraulics.solve import solve_scenario
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution
from pipeshed.studies.leakage.targets import Target

_MOST_PASSES = 40
_CLOSE_ENOUGH, _ACCEPTABLE = 1e-5, 5e-3
_MOST_GROWTH = 1e3
"""Of a coefficient over its first guess: by then the pressure is gone."""


@dataclass(frozen=True)
class Fitting:
    """`network` has no emitters or allowance where the targets are to put them."""

    network: Network
    targets: list[Target]
    weight: Floats
    consumption_lps: Floats
    other_share: float
    """The share of the inflow that is lost or unbilled without leaking."""

    def first_guess(self, leak_free: Solution) -> Floats:
        """For each target, the sum of its coefficients that would leak it at the leak-free mean pressure."""
        pressure, totals = np.maximum(leak_free.pressure_m, 0), []
        for target in self.targets:
            covered = target.measured & ~target.fitted
            within = sum(other.leakage_lps for other in self.targets if (other.fitted <= covered).all())
            mean_m = np.average(pressure[target.fitted], weights=self.weight[target.fitted])
            if not mean_m:
                raise InputError(f"{target.key}: there is no pressure to drive leaks. Check elevations and heads.")
            own_lps = max(target.leakage_lps - within, target.leakage_lps / 100)
            totals.append(emitter_coefficient(own_lps, mean_m, self.network.options.emitter_exponent))
        return np.array(totals)

    def leaking(self, totals: Floats, leakage_lps: Floats | None = None) -> Network:
        """The network with these coefficients, and the other losses that go with each target's `leakage_lps`."""
        nodes, billed = self.network.nodes, self.billed()
        emitter, loss = nodes["emitter"].to_numpy(float, copy=True), nodes["loss_lps"].to_numpy(float, copy=True)
        for at, target in enumerate(self.targets):
            emitter[target.fitted] = totals[at] * self.weight[target.fitted] / self.weight[target.fitted].sum()
            asked = np.maximum(nodes["demand_lps"].to_numpy()[target.fitted], 0)
            leaked = target.leakage_lps if leakage_lps is None else leakage_lps[at]
            other_lps = (billed[target.fitted].sum() + leaked) * self.other_share / (1 - self.other_share)
            loss[target.fitted] = ratio(asked, asked.sum()) * other_lps
        return self.network.with_nodes(emitter=emitter, loss_lps=loss)

    def billed(self) -> Floats:
        """Each junction's consumption at demand factor 1, scaled to what was billed where that is known."""
        billed = self.consumption_lps.copy()
        for target in self.targets:
            if target.billed_lps:
                own_lps = max(target.billed_lps - billed[target.measured & ~target.fitted].sum(), 0)
                shares = billed[target.fitted] if billed[target.fitted].any() else self.weight[target.fitted]
                billed[target.fitted] = own_lps * shares / shares.sum()
        return billed

    def fit(self, first: Floats) -> Network:
        """The network once every target is met. Each pass is a secant step in logarithms."""
        totals, slope, before, by_day = first, np.ones(len(first)), None, None
        for passes in range(1, _MOST_PASSES + 1):
            network = self.leaking(totals, by_day)
            found, wanted, now_by_day = self._measure(network)
            miss = np.log(ratio(np.maximum(wanted, 1e-9), np.maximum(found, 1e-9))) * (first > 0)
            settled = by_day is not None or not self.other_share
            if np.abs(miss).max() < (_CLOSE_ENOUGH if passes < 12 else _ACCEPTABLE) and settled:
                return network
            if before is not None:
                gained = np.log(np.maximum(found, 1e-9) / np.maximum(before[1], 1e-9))
                slope = np.clip(ratio(gained, np.log(ratio(totals, before[0], 1.0)), 1.0), 0.2, 1)
            before, by_day = (totals, found), now_by_day
            totals = totals * np.exp(np.clip(miss / slope, -2, 2))
            if (totals > _MOST_GROWTH * first).any() or (totals < first / _MOST_GROWTH**2).any():
                break
        worst = int(np.argmax(np.abs(miss)))
        key = self.targets[worst].key
        if wanted[worst] <= 0:
            raise InputError(f"{key}: its zones alone leak more than the whole network does. Check their figures.")
        raise InputError(
            f"{key}: the network cannot leak {wanted[worst]:.4g} L/s there; the pressure gives out near "
            f"{found[worst]:.4g} L/s. Check the figure, the demand, the diameters and the heads."
        )

    def _measure(self, network: Network) -> tuple[Floats, Floats, Floats]:
        """For each target's own junctions: what they leak when it was measured, what they should, and at factor 1."""
        by_day = emitted_lps(network, solve_scenario(network, Scenario()))
        by_night = self._at_night(network)
        rows = []
        for target in self.targets:
            leaks = by_day if target.night_factor is None else by_night
            elsewhere = leaks[target.measured & ~target.fitted].sum()
            rows.append((leaks[target.fitted].sum(), target.leakage_lps - elsewhere, by_day[target.fitted].sum()))
        found, wanted, daily = np.array(rows).T
        return found, wanted, daily

    def _at_night(self, network: Network) -> Floats:
        """The leaks when consumers draw their night use. Where none was measured, it is as low as elsewhere."""
        nightly = [target for target in self.targets if target.night_factor is not None]
        if not nightly:
            return np.empty(0)
        demand = network.nodes["demand_lps"].to_numpy()
        factor = np.full(len(demand), np.mean([target.night_factor or 0 for target in nightly]))
        for target in reversed(nightly):
            factor[target.measured] = target.night_factor
        network = network.with_nodes(demand_lps=np.where(demand > 0, demand * factor, demand), loss_lps=0.0)
        return emitted_lps(network, solve_scenario(network, Scenario()))
