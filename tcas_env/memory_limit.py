"""Refuses work that would not fit in memory, before it starts."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from tcas_env.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 100_000_000
# The shares that are left for data. Libraries reserve far more address space than they use.
_OF_MEMORY, _OF_ADDRESS_SPACE = 0.85, 1 / 3


def require_memory(size_bytes: float, what: str, advice: str) -> None:
    """Raises `InputError` if `what` needs more memory than this process may have."""
    if size_bytes > _ALWAYS_FITS and size_bytes > (usable := usable_bytes()):
        raise InputError(
            f"{what} would not fit in the {usable / 1e9:,.1f} GB of memory that this process can "
            f"use. {advice}"
        )


def usable_bytes() -> float:
    """The room for data under the limits of the machine, the container and `ulimit`."""
    limits = [float("inf")]
    if sys.platform != "win32":
        import resource

        limits.append(_OF_MEMORY * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        for path in _CONTAINER_LIMITS:
            with suppress(OSError, ValueError):  # it is absent, or says "max"
                limits.append(_OF_MEMORY * int(Path(path).read_bytes()))
        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(_OF_ADDRESS_SPACE * limit)
    return min(limits)
