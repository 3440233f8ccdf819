"""Worlds imagined from the observation alone, by rejection sampling.

Under a flat prior, the posterior of the state is the pilot's noise about its own observation.
A world is kept if in it the pilot's unit gives the advisory that the pilot heard.
"""

import math

from tcas_env.arrays import Records
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.kinematics import Aircraft, load, store
from tcas_env.model.observation import sight
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import exact_reading, measure
from tcas_env.model.streams import Key, branch, uniform
from tcas_env.model.tcas import NONE, advise, sense_of

from .records import Draw, Mind, Viewpoint, World

# A try's streams, after the two that `sight` takes.
OWN_UNIT, ORDER, INTRUDER_FIRST, INTRUDER_AFTER = 2, 3, 4, 5


@batch_kernel
def imagine_observed(views: Records, minds: Records, rules: Records, worlds: Records) -> None:
    """Fills a row of worlds for each viewpoint."""
    for row in range(len(views)):
        key = branch(views[row].key, Draw.WORLDS.value)
        for sample in range(worlds.shape[1]):
            _imagine(views[row], branch(key, sample), minds[0], rules[0], worlds[row, sample])


@kernel
def _imagine(view: Viewpoint, world_key: Key, mind: Mind, rules: Rules, world: World) -> None:
    seen_own, seen_intruder = load(view.own), load(view.intruder)
    own, intruder, theirs, key = seen_own, seen_intruder, NONE, world_key
    world.fallback = True
    for attempt in range(mind.tries):
        key = branch(world_key, attempt)
        own, intruder = sight(seen_own, seen_intruder, key, rules)
        theirs = NONE
        if view.intruder_equipped and _intruder_goes_first(view, key, rules):
            theirs = run_unit(intruder, own, NONE, branch(key, INTRUDER_FIRST), rules)
        mine = run_unit(own, intruder, sense_of(theirs), branch(key, OWN_UNIT), rules)
        if was_heard(mine, view):
            world.fallback = False
            break
    if view.intruder_equipped and (world.fallback or math.isnan(theirs)):
        intent = sense_of(view.advisory_fps)
        theirs = run_unit(intruder, own, intent, branch(key, INTRUDER_AFTER), rules)
    store(world.own, own)
    store(world.intruder, intruder)
    world.intruder_advisory_fps, world.log_weight = theirs, 0.0


@kernel
def _intruder_goes_first(view: Viewpoint, key: Key, rules: Rules) -> bool:
    """With turns on, pilots know who was first. Otherwise either order is as likely."""
    return not view.was_first if rules.turns else uniform(key, ORDER) < 0.5


@kernel
def run_unit(own: Aircraft, intruder: Aircraft, intent: float, key: Key, rules: Rules) -> float:
    reading = measure(exact_reading(own, intruder), rules.tcas_noise, key)
    return advise(reading, own.vertical_rate_fps, intent, rules)


@kernel
def was_heard(advisory_fps: float, view: Viewpoint) -> bool:
    """Whether this is the pilot's advisory, which reached it as a float32."""
    return abs(advisory_fps - view.advisory_fps) <= 1e-6 * abs(advisory_fps)
