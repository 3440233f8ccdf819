"""Worlds imagined in the sequential game, and the intruder's reply in each.

A world is the observation plus the pilot's noise. The pilot assumes nothing about the advisory
logic except that it coordinates, so every draw is kept, and the pilot is valid with any advisor.
"""

import math

from tcas_env.arrays import Floats, Floats32, Records
from tcas_env.model.compiler import kernel
from tcas_env.model.kinematics import Move, load, store
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import blurred
from tcas_env.model.sequential.advisories import LIMIT, USUAL, Advisory, target_fps
from tcas_env.model.simd import fill_normal_lanes, five_draws
from tcas_env.model.streams import Key, branch, uniform

from .lanes import LANES, PairLanes, WorkLanes, WorldLanes
from .opponents import DECISION, SIGHT, level_0_move, level_below
from .records import Draw, PilotOptions, SequentialViewpoint

DRAWS = 12  # for one look at both aircraft
REACTS = 3  # follows the streams of `opponents.py`


@kernel
def imagine(
    views: Records,
    options: PilotOptions,
    rules: Rules,
    work: WorkLanes,
    noise: Floats32,
    worlds: Records,
    opponents: Records,
    listed: int,
) -> int:
    """Fills the worlds of up to LANES viewpoints, and lists the intruders who reason.

    They follow the `listed` that are already in `opponents`. It returns the new count.
    """
    count = listed
    _draw_aircraft(views, rules, work, noise, worlds)
    for lane in range(len(views)):
        view = views[lane]
        opponents_key = branch(view.key, Draw.OPPONENTS.value)
        for sample in range(len(worlds)):
            world, key = worlds[sample], branch(opponents_key, sample)
            level = _settle_reply(view, world, lane, key, options, rules)
            if level > 0:
                _seat(view, world, lane, level, key, opponents[count])
                world.opponent[lane], count = count, count + 1
    if count > listed:
        _show_opponents(views, rules, work, noise, worlds, opponents)
    return count


@kernel
def _draw_aircraft(
    views: Records, rules: Rules, seen: WorkLanes, noise: Floats32, worlds: Records
) -> None:
    """Spare lanes repeat the last viewpoint."""
    for lane in range(LANES):
        view = views[min(lane, len(views) - 1)]
        store(seen.own[:, lane], load(view.own))
        store(seen.intruder[:, lane], load(view.intruder))
        seen.keys[lane] = branch(view.key, Draw.WORLDS.value)
    fill_normal_lanes(seen.keys, noise)
    for sample in range(len(worlds)):
        _blur(seen.own, seen.intruder, noise[sample * DRAWS * LANES :], rules, worlds[sample])


@kernel
def _show_opponents(
    views: Records,
    rules: Rules,
    seen: WorkLanes,
    noise: Floats32,
    worlds: Records,
    opponents: Records,
) -> None:
    """Gives each intruder who reasons its own noisy view of its world."""
    for lane in range(len(views)):
        key = branch(views[lane].key, Draw.OPPONENTS.value)
        seen.keys[lane] = branch(branch(key, len(worlds)), SIGHT)
    fill_normal_lanes(seen.keys, noise)
    for sample in range(len(worlds)):
        world = worlds[sample]
        _blur(world.intruder, world.own, noise[sample * DRAWS * LANES :], rules, seen)
        for lane in range(len(views)):
            if world.opponent[lane] >= 0:
                store(opponents[world.opponent[lane]].own, load(seen.own[:, lane]))
                store(opponents[world.opponent[lane]].intruder, load(seen.intruder[:, lane]))


@kernel
def _blur(own: Floats, intruder: Floats, noise: Floats32, rules: Rules, out: PairLanes) -> None:
    """Adds a pilot's noise. Only the relative position matters, so the intruder takes both's."""
    sigmas, both = rules.pilot_noise, math.sqrt(2)
    for lane in range(LANES):
        z, heading, turn, rate, speed = five_draws(noise, 0, lane, LANES)
        draws = 0.0, 0.0, z, heading, turn, rate, speed
        store(out.own[:, lane], blurred(load(own[:, lane]), sigmas, draws))
    for lane in range(LANES):
        x, y = both * noise[5 * LANES + lane], both * noise[6 * LANES + lane]
        z, heading, turn, rate, speed = five_draws(noise, 7, lane, LANES)
        draws = x, y, z, heading, turn, rate, speed
        store(out.intruder[:, lane], blurred(load(intruder[:, lane]), sigmas, draws))


@kernel
def _settle_reply(
    view: SequentialViewpoint,
    world: WorldLanes,
    lane: int,
    key: Key,
    options: PilotOptions,
    rules: Rules,
) -> int:
    """Sets the intruder's advisory, and its reply if that takes no reasoning. Returns its level."""
    rate_fps = load(world.intruder[:, lane]).vertical_rate_fps
    world.opponent[lane], world.reply_rate_fps[lane] = -1, rate_fps
    if not view.intruder_equipped:
        world.intruder_advisory_fps[lane] = math.nan
        return 0
    theirs = Advisory(-view.sense, LIMIT if view.is_limit else USUAL)
    target = min(max(target_fps(theirs, rate_fps, rules), -rules.max_rate_fps), rules.max_rate_fps)
    world.intruder_advisory_fps[lane] = target
    reacts = math.isnan(view.flown_fps) | (uniform(key, REACTS) < options.intruder_reacts)
    level = level_below(view.level, key, options)
    if level == 0:
        # Drawn even if unused, which is faster than a branch on a coin toss.
        move = level_0_move(Move(target, 0.0), branch(key, DECISION), options, rules)
        world.reply_rate_fps[lane] = move.rate_fps if reacts else rate_fps
    return level * reacts


@kernel
def _seat(
    view: SequentialViewpoint,
    world: WorldLanes,
    lane: int,
    level: int,
    key: Key,
    out: SequentialViewpoint,
) -> None:
    """The intruder's decision, at the same stage. Its rate stands in for its unknown past."""
    out.advisory_fps, out.advised_turn_rps = world.intruder_advisory_fps[lane], 0.0
    out.sense, out.is_limit, out.intruder_equipped = -view.sense, view.is_limit, True
    out.rate_before_fps = load(world.intruder[:, lane]).vertical_rate_fps
    out.flown_fps = math.nan if math.isnan(view.flown_fps) else out.rate_before_fps
    out.level, out.key, out.elapsed_steps = level, branch(key, DECISION), view.elapsed_steps
