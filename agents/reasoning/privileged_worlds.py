"""Worlds imagined as the paper does it, by importance sampling about the simulator's truth.

The state, the unit's reading and the intent that it heard are proposed close to their true values.
With a flat prior on the state and the intent, a world's weight is

    P(observation | state) P(reading | state) / (Q(state) Q(reading) Q(intent)),

and worlds are drawn until they give the advisory that the pilot heard.
"""

import math

from tcas_env.arrays import Floats, Records
from tcas_env.model.compiler import batch_kernel, kernel, subroutine
from tcas_env.model.kinematics import Aircraft, Rates, displaced, load, store
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import LEAST_RANGE_FT, Reading, exact_reading, measure, store_reading
from tcas_env.model.streams import Key, branch, normal, uniform
from tcas_env.model.tcas import NONE, advise, sense_of

from .observed_worlds import their_advisory
from .records import Draw, ImaginedWorld, PilotOptions, Viewpoint
from .screen import was_heard

# The paper's proposal spreads. It proposes no change of the turn rate.
STATE_SPREADS = (5.0, 5.0, 2.0, 0.01, 0.0, 1.0, 5.0)
READING_SPREADS = (5.0, 2.0, 2.0, 2.0, 2.0)
INTENTS = (NONE, 1.0, 0.0, -1.0)

OWN, INTRUDER, READING, INTENT, INTRUDER_UNIT = range(5)


@batch_kernel
def imagine_privileged(views: Records, options: Records, rules: Records, worlds: Records) -> None:
    """Fills a row of weighted worlds for each viewpoint."""
    for row in range(len(views)):
        key = branch(views[row].key, Draw.WORLDS.value)
        for sample in range(worlds.shape[1]):
            _imagine(views[row], branch(key, sample), options[0], rules[0], worlds[row, sample])


@kernel
def _imagine(
    view: Viewpoint, world_key: Key, options: PilotOptions, rules: Rules, world: ImaginedWorld
) -> None:
    truth = view.truth
    own, intruder, key = load(truth.own), load(truth.intruder), world_key
    for attempt in range(options.tries):
        key = branch(world_key, attempt)
        own, own_log = _propose_aircraft(truth.own, view.own, branch(key, OWN), rules)
        intruder, intruder_log = _propose_aircraft(
            truth.intruder, view.intruder, branch(key, INTRUDER), rules
        )
        exact = exact_reading(own, intruder)
        reading, reading_log = _propose_reading(truth.reading, exact, branch(key, READING), rules)
        intent, intent_log = _propose_intent(view, branch(key, INTENT), options)
        world.log_weight = own_log + intruder_log + reading_log + intent_log
        world.fallback = not was_heard(advise(reading, own.vertical_rate_fps, intent, rules), view)
        if not world.fallback:
            break
    store(world.own, own)
    store(world.intruder, intruder)

    theirs = measure(exact_reading(intruder, own), rules.tcas_noise, branch(key, INTRUDER_UNIT))
    store_reading(world.intruder_reading, theirs)
    their_fps, sense = intruder.vertical_rate_fps, sense_of(view.advisory_fps)
    advisory_fps = their_advisory(view, theirs, their_fps, sense, rules)
    world.intruder_advisory_fps = advisory_fps if view.intruder_equipped else NONE


@subroutine
def _propose_aircraft(true: Floats, seen: Floats, key: Key, rules: Rules) -> tuple[Aircraft, float]:
    """An aircraft near the true one, and the log of its likelihood over its proposal density."""
    noise = rules.pilot_noise
    x, x_log = _propose(seen[0] - true[0], noise.position_ft, STATE_SPREADS[0], key, 0)
    y, y_log = _propose(seen[1] - true[1], noise.position_ft, STATE_SPREADS[1], key, 1)
    z, z_log = _propose(seen[2] - true[2], noise.altitude_ft, STATE_SPREADS[2], key, 2)
    off_rad = (seen[3] - true[3] + math.pi) % math.tau - math.pi
    turn, turn_log = _propose(off_rad, noise.heading_rad, STATE_SPREADS[3], key, 3)
    rate, rate_log = _propose(seen[5] - true[5], noise.vertical_rate_fps, STATE_SPREADS[5], key, 5)
    speed, speed_log = _propose(seen[6] - true[6], noise.speed_fps, STATE_SPREADS[6], key, 6)
    rates = Rates(true[4], true[5] + rate, true[6] + speed)
    log_weight = x_log + y_log + z_log + turn_log + rate_log + speed_log
    return displaced(load(true), x, y, z, turn, rates), log_weight


@kernel
def _propose_reading(true: Floats, exact: Reading, key: Key, rules: Rules) -> tuple[Reading, float]:
    """A reading near the true one, and the log of its likelihood over its proposal density."""
    noise = rules.tcas_noise
    a, a_log = _propose_entry(true, exact.range_ft, noise.range_ft, key, 0)
    b, b_log = _propose_entry(true, exact.range_rate_fps, noise.range_rate_fps, key, 1)
    c, c_log = _propose_entry(true, exact.relative_rate_fps, noise.relative_rate_fps, key, 2)
    d, d_log = _propose_entry(true, exact.relative_altitude_ft, noise.relative_altitude_ft, key, 3)
    e, e_log = _propose_entry(true, exact.own_altitude_ft, noise.own_altitude_ft, key, 4)
    return Reading(max(a, LEAST_RANGE_FT), b, c, d, e), a_log + b_log + c_log + d_log + e_log


@kernel
def _propose_entry(
    true: Floats, exact: float, sigma: float, key: Key, index: int
) -> tuple[float, float]:
    shift, log_weight = _propose(exact - true[index], sigma, READING_SPREADS[index], key, index)
    return true[index] + shift, log_weight


@subroutine
def _propose(mean: float, sigma: float, spread: float, key: Key, index: int) -> tuple[float, float]:
    """A shift drawn from N(0, spread), and its log weight for the target N(mean, sigma).

    Factors that every world shares are left out. A target without noise is a single point.
    """
    if sigma == 0:
        return mean, 0.0
    draw = normal(key, index)
    return spread * draw, 0.5 * (draw**2 - ((spread * draw - mean) / sigma) ** 2)


@kernel
def _propose_intent(view: Viewpoint, key: Key, options: PilotOptions) -> tuple[float, float]:
    """The true intent with probability q, or else any of the four."""
    true, share = view.truth.intent_heard, options.true_intent_share
    if not view.intruder_equipped:
        return NONE, 0.0
    intent = true if uniform(key, 0) < share else INTENTS[int(4 * uniform(key, 1))]
    is_true = intent == true or (math.isnan(intent) and math.isnan(true))
    return intent, -math.log((1 - share) / 4 + share * is_true)
