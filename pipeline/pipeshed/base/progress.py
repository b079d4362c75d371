"""Word of how far a long piece of work has come, for whoever shows it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[int, int], None]
"""Takes how many steps are done, and how many there are. Each piece of work begins with none done."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def on_progress(listener: Listener | None) -> Iterator[None]:
    """Listen to the work of this thread."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def counted(steps: Iterable[T], total: int) -> Iterator[T]:
    """The steps, of which each counts as done when the next is asked for."""
    listener = _listener.get() or (lambda *_: None)
    listener(0, total)
    for done, step in enumerate(steps, 1):
        yield step
        listener(done, total)
