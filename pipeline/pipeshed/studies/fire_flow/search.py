"""The largest flow at which every limit still holds, in few solves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeshed.base.arrays import Floats

_TOLERANCE = 0.002
_LEAST_STEP_LPS = 0.01
_FRICTION_POWER = 1.852
_GUIDED_STEPS = 6


@dataclass(frozen=True)
class Probe:
    """One solved flow, and how far each limit is from being broken. Without margins it did not converge."""

    flow_lps: float
    margins_m: Floats | None

    @property
    def holds(self) -> bool:
        return self.margins_m is not None and bool(self.margins_m.min() >= 0)


def bracket_flow(
    probe: Callable[[float], Probe], static_margins_m: Floats, first_lps: float, cap_lps: float
) -> tuple[Probe, Probe | None]:
    """A flow that holds (or no flow), and one within 0.2 % above it that does not (or `None` at the cap).

    Both ends are solved, so valves and pumps that change state can slow the search but not mislead it.
    """
    low, high = Probe(0.0, static_margins_m), None
    tried = [probe(first_lps)]
    while True:
        low, high = (tried[-1], high) if tried[-1].holds else (low, tried[-1])
        if high is None and low.flow_lps >= cap_lps:
            return low, None
        if high and not low.holds:
            return low, low
        if high and high.flow_lps - low.flow_lps <= _step_lps(high.flow_lps):
            return low, high
        guided = len(tried) <= _GUIDED_STEPS or len(tried) % 3 == 0
        guess = _predict_lps(static_margins_m, tried[-2:]) if guided else np.nan
        tried.append(probe(_next_lps(guess, low.flow_lps, high.flow_lps if high else None, cap_lps)))


def _step_lps(flow_lps: float) -> float:
    return max(_TOLERANCE * flow_lps, _LEAST_STEP_LPS)


def _next_lps(guess: float, low: float, high: float | None, cap: float) -> float:
    """The guess, kept far enough inside the bracket to close it; without a usable guess, the middle."""
    if high is None:
        return min(max(guess, low + 0.9 * _step_lps(low)) if guess >= low else 2 * low, cap)
    if not low <= guess <= high:
        return (low + high) / 2
    return max(min(guess, high - 0.9 * _step_lps(high)), low + 0.9 * _step_lps(low))


def _predict_lps(static_margins_m: Floats, probes: list[Probe]) -> float:
    """Where the first margin runs out, if each falls as a power of the flow, fitted to the last two probes."""
    first, last = probes[0], probes[-1]
    if last.margins_m is None:
        return np.nan
    drop, power = static_margins_m - last.margins_m, np.full(len(static_margins_m), _FRICTION_POWER)
    with np.errstate(all="ignore"):
        if first is not last and first.margins_m is not None:
            fitted = np.log(drop / (static_margins_m - first.margins_m)) / np.log(last.flow_lps / first.flow_lps)
            power = np.where(np.isfinite(fitted), fitted.clip(0.5, 10), power)
        growth = (static_margins_m / drop) ** (1 / power)
    return last.flow_lps * float(growth[drop > 0].min(initial=np.inf))
