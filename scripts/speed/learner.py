"""The headline: a learner's step in `TCAS/Encounter-v1` beside `population`, and its peers'."""

import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

from speed.timing import YARDSTICK_NORMALS, Ratio, seconds, yardstick
from speed.vector import ENVS, SPREAD, STEPS, one_core, simple_spread, stepper

MOST_NORMALS = {ENVS: 200, 256: 330}
TRAINING = {"config": {"aircraft": 4, "meetings": 5}, "autoreset_mode": "SameStep"}

cpu_seconds = partial(seconds, clock=time.process_time)
make = partial(stepper, "tcas_env:TCAS/Encounter-v1", partner="population", skip_idle=True)


def measure() -> Iterator[Ratio]:
    for envs, target in MOST_NORMALS.items():
        with one_core():
            peers = {"vector CartPole": stepper("CartPole-v1", envs)}
            if find_spec("jaxmarl"):
                peers[SPREAD] = simple_spread(size=envs)
            ours, numpy, *theirs = cpu_seconds(make(envs), yardstick, *peers.values(), rounds=9)
        yield _in_normals(f"with {envs:,} encounters", ours / envs, numpy, target)
        for peer, taken in zip(peers, theirs, strict=True):
            what = f"Those steps per second, over those of {peer}"
            yield Ratio(what, taken / ours, detail=f"against {envs * STEPS / taken:,.0f}")

    ours, numpy = cpu_seconds(make(256, **TRAINING), yardstick)
    yield _in_normals("with 256 series of four aircraft", ours / 256, numpy, None)

    for envs in (ENVS, 4 * ENVS):
        one, two = seconds(make(envs), make(envs, threads=2))
        what = f"A learner's steps on two threads, over one, with {envs:,} encounters"
        yield Ratio(what, one / two, 1.5, None, f"{envs * STEPS / two:,.0f} a second")


def _in_normals(case: str, ours_s: float, numpy_s: float, target: float | None) -> Ratio:
    """`ours_s` is the time of one encounter's `STEPS`."""
    normals = ours_s / STEPS / (numpy_s / YARDSTICK_NORMALS)
    what = f"A learner's step beside `population`, {case}, in normals"
    return Ratio(what, normals, None, target, f"{STEPS / ours_s:,.0f} a second")
