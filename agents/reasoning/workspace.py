"""Working arrays that a thread reuses from one batch of decisions to the next.

Arrays of this size go back to the operating system when they are freed. Allocating them anew for
each batch made a level-2 encounter up to a quarter slower, in page faults.
"""

import math
import threading
from functools import cached_property
from typing import Any

import numpy as np

from tcas_env.arrays import Records

MOST_BYTES = 2**22  # a larger array is not kept


class Workspace:
    """The arrays of one level of the recursion."""

    def __init__(self) -> None:
        self._kept: dict[str, Records] = {}
        self._latest: dict[str, Records] = {}  # views of those

    def array(self, name: str, dtype: Any, *shape: int) -> Records:
        """An array with arbitrary contents, which is valid until this name is asked for again."""
        latest = self._latest.get(name)
        if latest is not None and latest.shape == shape and latest.dtype == dtype:
            return latest
        kept, size = self._kept.get(name), math.prod(shape)
        if kept is None or len(kept) < size or kept.dtype != dtype:
            kept = np.zeros(size, dtype)
            if kept.nbytes > MOST_BYTES:
                return kept.reshape(shape)
            self._kept[name] = kept
        self._latest[name] = kept[:size].reshape(shape)
        return self._latest[name]

    @cached_property
    def below(self) -> "Workspace":
        """The workspace of the imagined intruders."""
        return Workspace()


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.workspace = Workspace()


this_thread = _PerThread()
