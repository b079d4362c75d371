"""Telling the user which stage is running, and timing each."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Progress:
    def __init__(self, say: Callable[[str], None] | None = None) -> None:
        self._say = say
        self.timings_s: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        if self._say:
            self._say(name)
        with self.timed(name):
            yield

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        """Count time towards a stage, without announcing it."""
        started = time.perf_counter()
        yield
        self.timings_s[name] = round(self.timings_s.get(name, 0) + time.perf_counter() - started, 3)
