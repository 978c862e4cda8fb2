"""How an engine warns that its answer may be wrong.

A sweep must know which point a warning belongs to, and Python's own way to catch warnings is not safe on
threads. So engines call `warn`, and a sweep runs each point inside `collected`.
"""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .installed import PACKAGES

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    """Give a RuntimeWarning at the line that called into the package, unless messages are being collected."""
    messages = _collector.get()
    if messages is not None:
        messages.append(message)
        return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


@contextmanager
def collected() -> Iterator[list[str]]:
    """A list that takes this thread's messages to `warn` while the block runs."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)
