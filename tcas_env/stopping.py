"""How work on another thread learns that nobody waits for it any more, as after Ctrl-C."""

import threading
from contextvars import ContextVar

STOP: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Abandoned(BaseException):
    """Unwinds abandoned work. Like KeyboardInterrupt, it is no failure of the code it passes."""


def checkpoint() -> None:
    """Called between the pieces of any long computation."""
    stop = STOP.get()
    if stop is not None and stop.is_set():
        raise Abandoned
