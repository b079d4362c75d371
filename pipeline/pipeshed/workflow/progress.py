"""Telling the user which stage is running and how long it will still take, and timing each."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pipeshed.base.progress import on_progress
from pipeshed.base.text import Text

_FIRST_WORD_S, _LONGEST_SILENCE_S = 5.0, 60.0
"""A stage first tells its progress after the first time, and then at intervals that double up to the second."""


class Progress:
    def __init__(
        self, say: Callable[[str], None] | None = None, clock: Callable[[], float] = time.perf_counter
    ) -> None:
        self._say, self._clock = say or (lambda _: None), clock
        self.timings_s: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._say(f"{name} ...")
        started = counting_from = last_word = self._clock()
        silence_s = _FIRST_WORD_S

        def tell(done: int, total: int) -> None:
            nonlocal counting_from, last_word, silence_s
            now = self._clock()
            if not done:
                counting_from = last_word = now
            elif done < total and now - last_word >= silence_s:
                last_word, silence_s = now, min(2 * silence_s, _LONGEST_SILENCE_S)
                self._say(_time_left(name, done, total, (now - counting_from) * (total - done) / done))

        with on_progress(tell):
            yield
        self.timings_s[name] = round(self.timings_s.get(name, 0) + self._clock() - started, 3)


def _time_left(stage: str, done: int, total: int, left_s: float) -> Text:
    left = f"{math.ceil(left_s)} s" if left_s < 100 else f"{left_s / 60:,.0f} min"
    return Text(
        "{stage}: {done:,} of {total:,} done, about {left} left", stage=stage, done=done, total=total, left=left
    )
