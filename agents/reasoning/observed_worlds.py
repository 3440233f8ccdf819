"""Worlds imagined from the observation alone, by rejection sampling.

Under a flat prior, the posterior of the state is the pilot's noise about its own observation.
A world is kept if in it the pilot's unit gives the advisory that the pilot heard. About one try in
twenty does, so tries are drawn in blocks and screened first.
"""

import math

import numpy as np

from tcas_env.arrays import Floats32, Records
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.kinematics import Aircraft, load, store
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import (
    Reading,
    blurred,
    exact_reading,
    measure,
    noisy,
    seen_from_intruder,
)
from tcas_env.model.simd import fill_normals, five_draws
from tcas_env.model.streams import Key, branch, normal
from tcas_env.model.tcas import NONE, advise, level_at, resolution_fps, sense_of

from .records import Draw, ImaginedWorld, PilotOptions, Viewpoint
from .screen import INTRUDER, INTRUDER_UNIT, OWN, OWN_UNIT, TRIES, X, Y, screen, was_heard

SQRT_2 = math.sqrt(2)
NOISE, ORDERS, NEXT_BLOCK, FIRST_LANE = range(4)  # a block's streams


@batch_kernel
def imagine_observed(
    views: Records,
    options: Records,
    rules: Records,
    noise: Floats32,
    screened: bool,
    worlds: Records,
) -> None:
    """Fills a row of worlds for each viewpoint. `screened` changes nothing but the speed."""
    for row in range(len(views)):
        _imagine(views[row], options[0], rules[0], noise, screened, worlds[row])


@kernel
def _imagine(
    view: Viewpoint,
    options: PilotOptions,
    rules: Rules,
    noise: Floats32,
    screened: bool,
    worlds: Records,
) -> None:
    """Cuts one stream of tries into worlds. A world ends at a success, or at its last try."""
    key = branch(view.key, Draw.WORLDS.value)
    sample, tries = 0, 0
    while True:
        fill_normals(branch(key, NOISE), noise)
        going_first = _going_first(view, key, rules)
        hopeful = screen(view, noise, going_first, rules) if screened else -1
        for lane in range(TRIES):
            tries += 1
            last = tries == options.tries
            if (last or (hopeful >> lane) & 1) and _keep(
                view, noise, key, lane, (going_first >> lane) & 1 == 1, last, rules, worlds[sample]
            ):
                sample, tries = sample + 1, 0
                if sample == len(worlds):
                    return
        key = branch(key, NEXT_BLOCK)


@kernel
def _keep(
    view: Viewpoint,
    noise: Floats32,
    key: Key,
    lane: int,
    they_go_first: bool,
    last: bool,
    rules: Rules,
    world: ImaginedWorld,
) -> bool:
    """Makes the world of a try that gives the advisory heard, or is the last. Says if it did."""
    own, intruder, reading, their_reading = _propose(view, noise, lane, rules)
    own_fps, their_fps = own.vertical_rate_fps, intruder.vertical_rate_fps
    theirs = their_advisory(view, their_reading, their_fps, NONE, rules) if they_go_first else NONE
    world.fallback = not was_heard(advise(reading, own_fps, sense_of(theirs), rules), view)
    if world.fallback and not last:
        return False
    key = branch(key, FIRST_LANE + lane)
    if view.intruder_equipped and (world.fallback or math.isnan(theirs)):
        their_reading = measure(exact_reading(intruder, own), rules.tcas_noise, key)
        theirs = their_advisory(view, their_reading, their_fps, sense_of(view.advisory_fps), rules)
    if rules.pilot_noise.turn_rate_rps:
        own = blurred(own, rules.pilot_noise, (0.0, 0.0, 0.0, 0.0, normal(key, 5), 0.0, 0.0))
        intruder = blurred(
            intruder, rules.pilot_noise, (0.0, 0.0, 0.0, 0.0, normal(key, 6), 0.0, 0.0)
        )
    store(world.own, own)
    store(world.intruder, intruder)
    world.intruder_advisory_fps, world.log_weight = theirs, 0.0
    return True


@kernel
def _propose(
    view: Viewpoint, noise: Floats32, lane: int, rules: Rules
) -> tuple[Aircraft, Aircraft, Reading, Reading]:
    """A try's two aircraft, and what their units read."""
    # Only the difference of the two positions matters, so the intruder takes the noise of both.
    x, y = SQRT_2 * noise[X * TRIES + lane], SQRT_2 * noise[Y * TRIES + lane]
    z, heading, rate, speed, _ = five_draws(noise, OWN, lane, TRIES)
    own = blurred(load(view.own), rules.pilot_noise, (0.0, 0.0, z, heading, 0.0, rate, speed))
    z, heading, rate, speed, _ = five_draws(noise, INTRUDER, lane, TRIES)
    intruder = blurred(load(view.intruder), rules.pilot_noise, (x, y, z, heading, 0.0, rate, speed))

    exact = exact_reading(own, intruder)
    reading = noisy(exact, rules.tcas_noise, five_draws(noise, OWN_UNIT, lane, TRIES))
    exact = seen_from_intruder(exact, intruder)
    their_reading = noisy(exact, rules.tcas_noise, five_draws(noise, INTRUDER_UNIT, lane, TRIES))
    return own, intruder, reading, their_reading


@kernel
def _going_first(view: Viewpoint, key: Key, rules: Rules) -> int:
    """A bit for each try of a block in which the intruder's unit runs first.

    With turns on, pilots know who was first. Otherwise either order is as likely.
    """
    if rules.turns or not view.intruder_equipped:
        return -1 if _is_second(view, rules) else 0
    return int(np.int64(branch(key, ORDERS)))


@kernel
def _is_second(view: Viewpoint, rules: Rules) -> bool:
    """Whether the pilot knows that the intruder was advised first, as it can with turns on."""
    return bool(rules.turns & view.intruder_equipped & (not view.was_first))


@kernel
def their_advisory(
    view: Viewpoint, reading: Reading, rate_fps: float, intent: float, rules: Rules
) -> float:
    """The intruder's advisory. One that is known to have come first stands without a threat."""
    if not _is_second(view, rules):
        return advise(reading, rate_fps, intent, rules)
    limits = rules.levels[max(level_at(reading.own_altitude_ft, rules), 0)]
    return resolution_fps(reading, rate_fps, intent, limits, rules)
