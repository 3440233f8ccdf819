"""Shares the rows of a batch among threads, for work that releases the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import Any

from tcas_env.arrays import Ints
from tcas_env.checks import whole_number

MAX_THREADS = 256
LEAST_ROWS = 512  # for a thread. Fewer take less time than it takes to hand them over


class Threads:
    """A pool that starts when it is first needed. A copy or a forked process starts its own."""

    def __init__(self, count: int) -> None:
        self.count = whole_number(count, "threads", 1, MAX_THREADS)
        self._pool: ThreadPoolExecutor | None = None
        self._process, self._is_sharing = 0, False

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.count,)

    def share(self, work: Callable[..., object], rows: Ints, *arguments: Any) -> None:
        """Calls `work(*arguments, part, offset)` on consecutive parts of the rows, all at once.

        Work that is already shared is not divided again.
        """
        if self.count == 1 or self._is_sharing or len(rows) < 2 * LEAST_ROWS:
            work(*arguments, rows, 0)
            return
        if self._pool is None or self._process != os.getpid():
            self._pool, self._process = ThreadPoolExecutor(self.count - 1), os.getpid()
        count = min(self.count, len(rows) // LEAST_ROWS)
        bounds = [len(rows) * index // count for index in range(count + 1)]
        first, *others = ((rows[start:stop], start) for start, stop in pairwise(bounds))
        self._is_sharing = True
        futures = [self._pool.submit(work, *arguments, *part) for part in others]
        try:
            work(*arguments, *first)
        finally:
            wait(futures)
            self._is_sharing = False
        for each in futures:
            each.result()  # raises that part's error

    def close(self) -> None:
        self._pool = None  # its threads end when it is collected
