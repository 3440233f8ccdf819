"""The intruder in each imagined world: its level, and its move or the decision that it faces."""

import math

from tcas_env.arrays import Records
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.kinematics import Move, held, load, store
from tcas_env.model.observation import sight
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import load_reading, store_reading
from tcas_env.model.streams import Key, branch, normal, uniform
from tcas_env.model.tcas import sense_of

from .records import Draw, ImaginedWorld, PilotOptions, Viewpoint

LEVEL, SIGHT, DECISION = range(3)


@batch_kernel
def seat_opponents(
    views: Records, worlds: Records, options: Records, rules: Records, opponents: Records
) -> int:
    """Settles replies that take no reasoning, lists the rest in `opponents`, and counts those."""
    count = 0
    for row in range(len(views)):
        view = views[row]
        for sample in range(worlds.shape[1]):
            world = worlds[row, sample]
            key = branch(branch(view.key, Draw.OPPONENTS.value), sample)
            world.opponent = -1
            reply = held(load(world.intruder))
            if not math.isnan(world.intruder_advisory_fps):
                level = level_below(view.level, key, options[0])
                if level == 0:
                    # Pilots imagine that the other is told to maintain heading.
                    advice = Move(world.intruder_advisory_fps, 0.0)
                    reply = level_0_move(advice, branch(key, DECISION), options[0], rules[0])
                else:
                    _seat(view, world, level, key, rules[0], opponents[count])
                    world.opponent, count = count, count + 1
            world.reply_rate_fps, world.reply_turn_rps = reply
    return count


@kernel
def level_0_move(advice: Move, key: Key, options: PilotOptions, rules: Rules) -> Move:
    """A wide Gaussian about the advice, clipped to the range of moves."""
    rate = advice.rate_fps + options.level_0_sigma_fps * normal(key, 0)
    draw = normal(key, 1) if rules.turns else 0.0
    turn = advice.turn_rps + math.radians(options.level_0_sigma_dps) * draw
    return Move(
        min(max(rate, -rules.max_rate_fps), rules.max_rate_fps),
        min(max(turn, -rules.max_turn_rps), rules.max_turn_rps) if rules.turns else 0.0,
    )


@kernel
def level_below(level: int, key: Key, options: PilotOptions) -> int:
    """K - 1, or in a cognitive hierarchy a Poisson draw truncated to the levels below K."""
    if math.isnan(options.mean_level):
        return level - 1
    chosen, mass, total = 0, 1.0, 1.0
    for candidate in range(1, level):
        mass *= options.mean_level / candidate
        total += mass
        if uniform(branch(key, LEVEL), candidate) * total < mass:
            chosen = candidate
    return chosen


@kernel
def _seat(
    view: Viewpoint, world: ImaginedWorld, level: int, key: Key, rules: Rules, out: Viewpoint
) -> None:
    """The intruder's viewpoint, for which the imagined world is the truth."""
    own, intruder = load(world.intruder), load(world.own)
    seen_own, seen_intruder = sight(own, intruder, branch(key, SIGHT), rules)
    store(out.own, seen_own)
    store(out.intruder, seen_intruder)
    out.advisory_fps, out.advised_turn_rps = world.intruder_advisory_fps, 0.0
    out.was_first, out.intruder_equipped = not view.was_first, True
    out.level, out.key = level, branch(key, DECISION)
    store(out.truth.own, own)
    store(out.truth.intruder, intruder)
    store_reading(out.truth.reading, load_reading(world.intruder_reading))
    out.truth.intent_heard = sense_of(view.advisory_fps)
