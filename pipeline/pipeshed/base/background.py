"""Work on the other cores, within one stage. GEOS, GDAL, Arrow and SQLite release the GIL, so it overlaps.

Together, the uses of this module gain up to a fifth of a run of 100,000 pipes (`city.py tricks`).
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


@contextmanager
def in_background(work: Callable[..., T], *arguments: Any) -> Iterator[Future[T]]:
    """Do `work` beside the block. Leaving the block waits for it, and raises what it raised."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work, *arguments)
        yield future
        future.result()


def side_by_side(work: Callable[..., T], *columns: Iterable[Any]) -> list[T]:
    """Like `map`, on every core."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(work, *columns))


def one_ahead(work: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """Like `map`, with the next result being made while the last is used."""
    with ThreadPoolExecutor(1) as pool:
        waiting: list[Future[T]] = []
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 1:
                yield waiting.pop(0).result()
        yield from (each.result() for each in waiting)
