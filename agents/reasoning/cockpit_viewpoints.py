"""From a cockpit observation to a viewpoint, and from that to what the pilot believes."""

import math
from typing import Any

import numpy as np

from tcas_env.arrays import Floats32, Ints, Keys, Records
from tcas_env.errors import InputError
from tcas_env.model.cockpit.window import errors_at
from tcas_env.model.cockpit_layout import (
    INTRUDER_SIZE,
    OWN_SIZE,
    IntruderBlock,
    OwnBlock,
    intruder_block,
    own_block,
)
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.kinematics import Move
from tcas_env.model.rules import Rules
from tcas_env.model.streams import Key, branch
from tcas_env.policies.traits import PilotTraits
from tcas_env.units import G_FPS2

from .cockpit_records import CockpitViewpoint, GaussianLanes, Knowledge, Traffic
from .lane_draws import set_key
from .opponents import level_0_move
from .records import Draw, PilotOptions
from .sequential_endings import timing_after

# What a pilot makes of the display alone. Each sigma is a standard deviation.
MISS_SIGMA_FT = 1_500.0  # or half of the range, if that is less
HEIGHT_SIGMA_FT = 90.0
ARROW_RATE_FPS, ARROW_SIGMA_FPS, NO_ARROW_SIGMA_FPS = 20.0, 12.0, 4.0

ABSENT_FT = 1e6  # the range of an intruder who is never the nearest
NOT_FINITE = "An observation contains NaN or infinity."


@kernel
def decides(can_move: Any, has_moved: Any, held_s: Any, every_s: float) -> Any:
    """Whether this is a pilot's first chance or a later look. It takes arrays too.

    `held_s` counts from the latest advisory or the first move. With `every_s` NaN it looks once.
    """
    return (can_move > 0.5) & ((has_moved < 0.5) | (np.rint(held_s) % every_s == 0))


def cockpit_viewpoints(
    seen: Floats32, keys: Keys, traits: Records, every_s: float, options: Records, rules: Records
) -> tuple[Ints, Records]:
    """The rows that decide, and a row of viewpoints for each. At level 0 the first has the move.

    A row whose traits have no level is left out.
    """
    rows, blocks = np.empty(len(keys), np.int64), (seen.shape[1] - OWN_SIZE) // INTRUDER_SIZE
    views = CockpitViewpoint.empty(len(keys) * blocks)
    count, intruders = _look(seen, keys, traits, every_s, options, rules, rows, views)
    return rows[:count], views[: count * intruders].reshape(count, intruders)


@batch_kernel
def _look(
    seen: Floats32,
    keys: Keys,
    traits: Records,
    every_s: float,
    options: Records,
    rules: Records,
    rows: Ints,
    views: Records,
) -> tuple[int, int]:
    """Fills `rows` and `views`. Returns the number of rows, and the most intruders in any."""
    count, intruders = 0, 1
    for row in range(len(seen)):
        own = own_block(seen[row])
        held_s = min(own.since_advisory_s, own.since_first_move_s)
        has_level = traits[row].level >= min(options[0].level, 1)
        if has_level and decides(own.can_move, own.has_moved, held_s, every_s):
            _check(seen[row], traits[row], options[0])
            rows[count], count = row, count + 1
            intruders = max(intruders, _intruders_in(seen[row]))
    for at in range(count):
        row = rows[at]
        for rank in range(intruders):
            view = views[at * intruders + rank]
            _read_own(own_block(seen[row]), traits[row], keys[row], options[0], rules[0], view)
            _read_intruder(intruder_block(seen[row], rank), rank, view)
    return count, intruders


@kernel
def _check(seen: Floats32, pilot: PilotTraits, options: PilotOptions) -> None:
    is_finite = True
    for index in range(len(seen)):
        is_finite &= abs(seen[index]) < math.inf
    if not is_finite:
        raise InputError(NOT_FINITE)
    if not (pilot.level <= options.level and pilot.candidates <= options.candidates):
        raise InputError("These traits have more levels or candidates than the pilot has.")


@kernel
def _intruders_in(seen: Floats32) -> int:
    """The first block counts even if it shows nothing."""
    count = (len(seen) - OWN_SIZE) // INTRUDER_SIZE
    while count > 1 and not intruder_block(seen, count - 1).present:
        count -= 1
    return count


@kernel
def _read_own(
    seen: OwnBlock,
    pilot: PilotTraits,
    key: Key,
    options: PilotOptions,
    rules: Rules,
    view: CockpitViewpoint,
) -> None:
    view.level, view.key, view.worlds, view.fallbacks = int(pilot.level), key, 0, 0
    view.candidates, view.trust, view.habit = int(pilot.candidates), pilot.trust, pilot.habit
    view.safety, view.obedience = pilot.safety, pilot.obedience
    view.altitude_ft, view.speed_fps = seen.altitude_ft, seen.speed_fps
    view.vertical_rate_fps, view.rate_before_fps = seen.vertical_rate_fps, seen.rate_before_fps
    view.advisory_fps, view.advised_turn_rps, view.turn_rps = seen.advisory_fps, 0.0, 0.0
    view.sense, view.is_limit = seen.advisory_sense, seen.least_rate_fps == 0
    view.since_first_move_s = seen.since_first_move_s
    _set_timing(seen, pilot, rules, view)
    if view.level == 0:
        view.rate_fps = level_0_move(Move(seen.advisory_fps, 0.0), key, options, rules).rate_fps


@kernel
def _read_intruder(seen: IntruderBlock, rank: int, view: CockpitViewpoint) -> None:
    out = view.traffic
    out.range_ft, out.range_rate_fps = max(seen.range_ft, 1.0), seen.range_rate_fps
    out.bearing_cos, out.bearing_sin = seen.bearing_cos, seen.bearing_sin
    out.above_ft, out.arrow = seen.above_ft, seen.arrow
    out.in_sight, out.seen_above_ft = seen.in_sight > 0.5, seen.seen_above_ft
    out.seen_miss_ft, out.seen_rate_fps = seen.seen_miss_ft, seen.seen_rate_fps
    if rank > 0:
        view.key = branch(branch(view.key, Draw.FURTHER_INTRUDERS.value), rank)
        out.range_ft += ABSENT_FT * (seen.present < 0.5)
    if rank > 0 and (seen.threat < 0.5 or out.range_rate_fps > 0):
        view.sense = 0.0  # it is no threat, or has passed
    elif view.sense == 0:
        view.sense = _sense_in_level_off(out)


@kernel
def _sense_in_level_off(traffic: Traffic) -> float:
    """The multi-threat level-off has no sense. The pilot expects each threat to keep its side."""
    return float(-np.sign(traffic.above_ft if traffic.above_ft else traffic.arrow))


@kernel
def _set_timing(seen: OwnBlock, pilot: PilotTraits, rules: Rules, view: CockpitViewpoint) -> None:
    """Pilots know their own delay and acceleration, and expect the standard one of an intruder."""
    flown_fps = seen.commanded_rate_fps if seen.has_moved > 0.5 else math.nan
    first_delay = rules.delay_steps if math.isnan(pilot.delay_s) else int(pilot.delay_s)
    timing = timing_after(round(seen.since_first_advisory_s), flown_fps, first_delay, rules)
    view.delay_steps, view.flown_fps, view.flown_from_step = timing

    is_increase = seen.least_rate_fps > 1.001 * rules.rate_fps
    is_reversal = seen.advisory_sense != seen.first_advisory_sense and not view.is_limit
    is_hurried = is_increase or is_reversal
    view.intruder_fps2 = rules.strong_acceleration_fps2 if is_hurried else rules.acceleration_fps2
    scale = pilot.acceleration_g * G_FPS2 / rules.acceleration_fps2
    view.own_fps2 = view.intruder_fps2 * (1.0 if math.isnan(scale) else scale)


@kernel
def fill_lane(
    view: CockpitViewpoint, options: PilotOptions, rules: Rules, out: Knowledge, lane: int
) -> None:
    """Puts a viewpoint into a lane."""
    set_key(out.worlds_key, lane, branch(view.key, Draw.WORLDS.value))
    set_key(out.candidates_key, lane, branch(view.key, Draw.CANDIDATES.value))
    _believe(view.traffic, rules, out, lane)
    has_flown = not math.isnan(view.flown_fps)
    out.own_fps[lane], out.sense[lane] = view.vertical_rate_fps, view.sense
    # An aircraft that is no threat holds its rate, and the advisory is no evidence about it.
    is_threat, reacts = view.sense != 0, options.intruder_reacts if has_flown else 1.0
    out.trust[lane], out.reacts[lane] = view.trust * is_threat, reacts * is_threat
    out.their_least_fps[lane] = 0.0 if view.is_limit else rules.rate_fps

    out.has_flown[lane], out.flown_fps[lane] = has_flown, view.flown_fps if has_flown else 0.0
    out.delay_s[lane] = view.delay_steps
    out.flown_s[lane] = (view.delay_steps - view.flown_from_step) * has_flown
    out.own_fps2[lane], out.intruder_fps2[lane] = view.own_fps2, view.intruder_fps2

    share = _share_left(view, rules)
    out.candidates[lane], out.descent_share[lane] = view.candidates, 0.5 * (1 - view.habit)
    out.before_fps[lane], out.target_fps[lane] = view.rate_before_fps, view.advisory_fps
    out.safety[lane], out.effort[lane] = view.safety, share * rules.effort
    out.obedience[lane] = share * view.obedience


@kernel
def _believe(traffic: Traffic, rules: Rules, out: Knowledge, lane: int) -> None:
    """The display gives a prior for the intruder's state, and the window updates it."""
    out.range_ft[lane], out.range_rate_fps[lane] = traffic.range_ft, traffic.range_rate_fps
    out.above_ft.mean[lane], out.above_ft.sigma[lane] = traffic.above_ft, HEIGHT_SIGMA_FT
    out.miss_ft.mean[lane], out.miss_ft.sigma[lane] = 0, min(MISS_SIGMA_FT, 0.5 * traffic.range_ft)
    out.their_fps.mean[lane] = ARROW_RATE_FPS * traffic.arrow
    out.their_fps.sigma[lane] = ARROW_SIGMA_FPS if traffic.arrow else NO_ARROW_SIGMA_FPS
    if traffic.in_sight:
        errors = errors_at(traffic.range_ft, rules.sight)
        _update(out.above_ft, lane, traffic.seen_above_ft, errors.above_ft)
        _update(out.miss_ft, lane, traffic.seen_miss_ft, errors.miss_ft)
        _update(out.their_fps, lane, traffic.seen_rate_fps, errors.rate_fps)


@kernel
def _update(belief: GaussianLanes, lane: int, seen: float, error: float) -> None:
    """Bayes's rule for a Gaussian prior and a measurement with a Gaussian error."""
    variance = belief.sigma[lane] * belief.sigma[lane]
    gain = variance / (variance + error * error)
    belief.mean[lane] += gain * (seen - belief.mean[lane])
    belief.sigma[lane] = error * math.sqrt(gain)


@kernel
def _share_left(view: CockpitViewpoint, rules: Rules) -> float:
    """The share of the time from the first move to the closest approach that is to come."""
    closing_fps = -view.traffic.range_rate_fps
    left_s = view.traffic.range_ft / closing_fps if closing_fps > 0 else 0.0
    left_s = max(min(left_s, rules.look_ahead_s), 1.0)
    return left_s / (left_s + view.since_first_move_s)
