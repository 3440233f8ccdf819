"""The cost of a learner's step in `TCAS/Encounter-v1` beside `population`, and its threads."""

import time
from collections.abc import Iterator
from functools import partial

from speed.timing import YARDSTICK_NORMALS, Ratio, seconds, yardstick
from speed.vector import ENVS, STEPS, stepper

make = partial(stepper, "tcas_env:TCAS/Encounter-v1", partner="population", skip_idle=True)


def measure() -> Iterator[Ratio]:
    for envs, target in ((ENVS, 200), (256, None)):
        ours, numpy = seconds(make(envs), yardstick, rounds=9, clock=time.process_time)
        normals = ours / (envs * STEPS) / (numpy / YARDSTICK_NORMALS)
        what = f"A learner's step beside `population`, with {envs:,} encounters, in normals"
        yield Ratio(what, normals, None, target, f"{envs * STEPS / ours:,.0f} a second")

    for envs in (ENVS, 4 * ENVS):
        one, two = seconds(make(envs), make(envs, threads=2))
        what = f"Those steps on two threads, over one, with {envs:,} encounters"
        yield Ratio(what, one / two, 1.5, None, f"{envs * STEPS / two:,.0f} a second")
