"""Shares the rows of a batch among threads, for work that releases the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from tcas_env.checks import whole_number

T = TypeVar("T")
MAX_THREADS = 256


class Threads:
    """A pool that starts when it is first needed. A copy or a forked process starts its own."""

    def __init__(self, count: int) -> None:
        self.count = whole_number(count, "threads", 1, MAX_THREADS)
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.count,)

    def share(self, work: Callable[[slice], T], size: int, least: int) -> list[T]:
        """Calls `work` on parts of `range(size)` that have `least` rows or more, all at once."""
        count = min(self.count, size // least)
        if count < 2:
            return [work(slice(None))]
        if self._pool is None or self._process != os.getpid():
            self._pool, self._process = ThreadPoolExecutor(self.count - 1), os.getpid()
        first, *others = (slice(size * i // count, size * (i + 1) // count) for i in range(count))
        futures = [self._pool.submit(work, part) for part in others]
        try:
            own = work(first)
        finally:
            wait(futures)
        return [own, *(each.result() for each in futures)]

    def close(self) -> None:
        self._pool = None  # its threads end when it is collected
