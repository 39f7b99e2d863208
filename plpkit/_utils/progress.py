"""Say which step a long job has reached, to whoever is watching."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_WATCHER: ContextVar[Callable[[str], None] | None] = ContextVar("watcher", default=None)


def step(name: str) -> None:
    """Announce the step that starts now."""
    if watcher := _WATCHER.get():
        watcher(name)


@contextmanager
def watching(watcher: Callable[[str], None]) -> Iterator[None]:
    """Give the name of each step to `watcher`."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)
