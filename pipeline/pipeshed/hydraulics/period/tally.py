"""What is kept of a period while it runs: running statistics, and the values at reporting times."""

import numpy as np

from pipeshed.base.arrays import Floats


class Tally:
    """The extremes and the time integral of an array over every state, and optionally its reported values."""

    def __init__(self, size: int, reports: int = 0) -> None:
        self.low, self.high = np.full(size, np.nan), np.full(size, np.nan)
        self.hours_times = np.zeros(size)
        """The sum of each value times the hours for which it held."""
        self.series = np.full((reports, size), np.nan, np.float32)
        self._hours = 0.0

    def add(self, values: Floats, hours: float) -> None:
        np.fmin(self.low, values, out=self.low)
        np.fmax(self.high, values, out=self.high)
        self.hours_times += values * hours
        self._hours += hours

    @property
    def mean(self) -> Floats:
        return self.hours_times / self._hours

    def statistics(self, name: str) -> dict[str, Floats]:
        return {f"min_{name}": self.low, f"mean_{name}": self.mean, f"max_{name}": self.high}


class Reports:
    """Says how much of each state counts, and which reporting times it stands for."""

    def __init__(self, times_s: range) -> None:
        self.times_s = np.array(times_s)
        self._next = 0

    def counted_h(self, time_s: int, span_s: int) -> float | None:
        """The hours of a state after the warm-up; `None` if it is over by then."""
        late_s = time_s + span_s - self.times_s[0]
        return min(span_s, late_s) / 3600 if late_s > 0 or time_s >= self.times_s[0] else None

    def rows(self, time_s: int, span_s: int) -> slice:
        """The reporting times that fall in a state. States must come in order."""
        first, self._next = self._next, int(np.searchsorted(self.times_s, time_s + max(span_s, 1)))
        return slice(first, self._next)
