"""How the cost of an encounter, and of a vector step, grows with the number of aircraft."""

import math
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

from speed.timing import Ratio, seconds
from speed.vector import ENVS, SPREAD, STEPS, one_core, parallel_stepper, simple_spread
from tcas_env import encounter_v1, evaluate

PAIRS = 24_000  # in a run, or more with many aircraft


def measure() -> Iterator[Ratio]:
    for pilot, counts in (("obedient", (2, 3, 4, 8)), ("level-2", (2, 4))):
        jobs = [partial(_fly, pilot, aircraft) for aircraft in counts]
        times = seconds(*jobs, clock=time.process_time)
        durations_s = [job() for job in jobs]
        for aircraft, taken, duration_s in zip(counts[1:], times[1:], durations_s[1:], strict=True):
            pairs, episodes = math.comb(aircraft, 2), _episodes(aircraft)
            ratio = taken / episodes / (times[0] / PAIRS)
            what = f"with {aircraft} `{pilot}` pilots, over one with two"
            detail = f"{taken / episodes * 1e6:,.0f} µs for {duration_s:.0f} s of flight"
            yield Ratio(f"An encounter {what}", ratio, None, pairs, detail)
            per_second = ratio * durations_s[0] / duration_s
            yield Ratio(f"A second of flight {what}", per_second, None, pairs)

    if find_spec("jaxmarl"):
        envs = encounter_v1.vector_env(ENVS, config={"aircraft": 4}, skip_idle=False)
        with one_core():
            steppers = parallel_stepper(envs), simple_spread(agents=4)
            ours, theirs = seconds(*steppers, rounds=9, clock=time.process_time)
        what = f"Agent steps per second of {ENVS:,} encounters of four, over those of {SPREAD}"
        detail = f"{4 * ENVS * STEPS / ours:,.0f} against {4 * ENVS * STEPS / theirs:,.0f}"
        yield Ratio(what, theirs / ours, 1, None, detail)


def _episodes(aircraft: int) -> int:
    return PAIRS // min(math.comb(aircraft, 2), 6)


def _fly(pilot: str, aircraft: int) -> float:
    """All that a user waits for. Returns the mean duration of an encounter."""
    config = {"preset": "cockpit", "aircraft": aircraft}
    results = evaluate(
        pilot, _episodes(aircraft), config=config, encounters="converging", workers=1
    )
    results.summary()
    return float(results.table["duration_s"].mean())
