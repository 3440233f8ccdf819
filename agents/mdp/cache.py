"""Keeps solved tables in memory, and on disk beside the kernel cache."""

import hashlib
import threading
import zlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from filelock import FileLock
from rich.console import Console
from rich.progress import Progress

from tcas_env.arrays import Floats32
from tcas_env.model.compiler import cache_root
from tcas_env.outputs import replacing

from .problem import Problem
from .solver import solve

KEPT_BYTES = 1_000_000_000  # on disk. A sweep of the options would otherwise fill it
_SOLVING = threading.Lock()


def table_of(problem: Problem) -> Floats32:
    """The solved table, which is read-only. Only the first to ask for it solves it."""
    with _SOLVING:
        return _loaded_or_solved(problem)


def path_of(problem: Problem) -> Path:
    """The file's name is a digest of the problem, and of the source that states and solves it."""
    sources = [Path(__file__).with_name(name).read_bytes() for name in ("problem.py", "solver.py")]
    digest = hashlib.sha256(b"".join([repr(problem).encode(), *sources]))
    return cache_root() / "mdp-tables" / f"{digest.hexdigest()[:16]}.table"


@lru_cache(maxsize=2)
def _loaded_or_solved(problem: Problem) -> Floats32:
    path = path_of(problem)
    if (table := _read(path, problem)) is None:
        with suppress(OSError):  # where nothing can be written, each process solves for itself
            path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(path.with_name("lock")):
                if (table := _read(path, problem)) is None:
                    table = _solved(problem)
                    _write(path, table)
        table = _solved(problem) if table is None else table
    table.flags.writeable = False
    return table


def _solved(problem: Problem) -> Floats32:
    console = Console(stderr=True)
    hidden = not console.is_terminal
    with Progress(console=console, transient=True, disable=hidden, redirect_stdout=False) as bar:
        task = bar.add_task("Solving mdp", total=problem.shape[1])
        return solve(problem, lambda steps: bar.advance(task, steps))


def _read(path: Path, problem: Problem) -> Floats32 | None:
    """None if the file is missing or damaged."""
    table = np.empty(problem.shape, np.float32)
    try:
        with path.open("rb") as file:
            is_whole = file.readinto(table.data) == table.nbytes
            if not is_whole or file.read(5) != _checksum(path, table):
                return None
    except OSError:
        return None
    with suppress(OSError):
        path.touch()
    return table


def _write(path: Path, table: Floats32) -> None:
    """Deletes the tables that were used longest ago, to make room. The caller holds the lock."""
    kept_bytes = table.nbytes
    for other in sorted(path.parent.glob("*.table"), key=lambda each: -each.stat().st_mtime):
        kept_bytes += other.stat().st_size
        if kept_bytes > KEPT_BYTES or other.name.startswith("."):  # a dot marks a dead draft
            other.unlink()
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(table.data)
        file.write(_checksum(path, table))


def _checksum(path: Path, table: Floats32) -> bytes:
    return zlib.crc32(table.data, zlib.crc32(path.name.encode())).to_bytes(4)
