"""Timing against a peer in the same run."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

ROUNDS = 5


@dataclass(frozen=True)
class Ratio:
    """One figure, in the unit that `what` names, and its target if it has one."""

    what: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)


def seconds(
    *jobs: Callable[[], object],
    rounds: int = ROUNDS,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """Each job's median time, after a warm-up. They take turns, so drift hits all alike."""
    for job in jobs:
        job()
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            start = clock()
            job()
            taken.append(clock() - start)
    return [statistics.median(taken) for taken in times]


YARDSTICK_NORMALS = 10_000_000


def yardstick() -> None:
    """NumPy drawing `YARDSTICK_NORMALS` standard normals: our measure of a machine's speed."""
    generator, buffer = np.random.default_rng(0), np.empty(100_000)
    for _ in range(YARDSTICK_NORMALS // len(buffer)):
        generator.standard_normal(out=buffer)
