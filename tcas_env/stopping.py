"""Cooperative cancellation of work on other threads, for example after Ctrl-C."""

import threading
from contextvars import ContextVar

STOP: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Cancelled(BaseException):
    """Unwinds cancelled work. Like KeyboardInterrupt, it is not caught by `except Exception`."""


def stop_if_cancelled() -> None:
    """Raises `Cancelled` if the work was cancelled. Long computations call it regularly."""
    stop = STOP.get()
    if stop is not None and stop.is_set():
        raise Cancelled
