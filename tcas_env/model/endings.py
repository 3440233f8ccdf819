"""An imagined world flown to its end (the paper's H), for pilots and advisors who look ahead.

An imagined aircraft has no plan. It holds its rates until its move takes effect.
"""

import math

from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.kinematics import Aircraft, Move, fly, rates_of, steer
from tcas_env.model.rules import DECAY_STEPS, Rules
from tcas_env.model.separation import (
    Vector,
    abeam_s,
    flat_dot,
    have_passed,
    is_nmac,
    later,
    least_square_ft2,
    offset_of,
    velocity_of,
    welfare_ft,
)


@subroutine
def fly_out(
    own: Aircraft, intruder: Aircraft, move: Move, reply: Move, reply_steps: int, rules: Rules
) -> float:
    """Social welfare, step by step. The move waits the usual delay and the reply `reply_steps`."""
    offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
    least_ft2 = math.inf
    for step in range(horizon_steps(abeam_s(offset, velocity), rules)):
        least_ft2 = min(least_ft2, least_square_ft2(offset, velocity, rules))
        if is_nmac(offset, velocity, rules):
            return welfare_ft(least_ft2, True)
        own = _fly_imagined(own, move, step >= rules.delay_steps, rules)
        intruder = _fly_imagined(intruder, reply, step >= reply_steps, rules)
        offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
        if have_passed(offset, velocity, rules):
            break
    return welfare_ft(least_ft2, False)


@kernel
def _fly_imagined(aircraft: Aircraft, move: Move, in_effect: bool, rules: Rules) -> Aircraft:
    rates = rates_of(aircraft)
    return fly(aircraft, steer(aircraft, move, rates, rules) if in_effect else rates, rules)


@kernel
def horizon_steps(closest_s: float, rules: Rules) -> int:
    """When an imagined world is truncated. Its closest approach counts up to the look-ahead."""
    horizon_s = min(max(closest_s, 0.0), rules.look_ahead_s) + rules.overtime_s
    return max(math.ceil(horizon_s / rules.step_s), 1)


@kernel
def ending_ft(own: Aircraft, intruder: Aircraft, move: Move, reply: Move, rules: Rules) -> float:
    """Equal to `fly_out` for two moves chosen now, without stepping where both fly straight."""
    offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
    closest_s = abeam_s(offset, velocity)
    straight = not rules.turns and own.turn_rate_rps == 0 and intruder.turn_rate_rps == 0
    if not straight or not 0 < closest_s < rules.look_ahead_s:
        return fly_out(own, intruder, move, reply, rules.delay_steps, rules)
    change_fps = reply.rate_fps - move.rate_fps - velocity.z
    return _straight_ending_ft(offset, velocity, change_fps, closest_s, rules)


@kernel
def _straight_ending_ft(
    offset: Vector, velocity: Vector, change_fps: float, closest_s: float, rules: Rules
) -> float:
    """Flies only the few steps around `closest_s` that can hold the least distance or an NMAC."""
    per_s = 1 / rules.step_s
    step = int(closest_s * per_s)
    there, moving = _after(offset, velocity, change_fps, step, rules)
    height_ft = abs(there.z + moving.z * (closest_s - step * rules.step_s))
    fastest_fps = max(abs(velocity.z), abs(velocity.z + change_fps))
    reach_s = _reach_s(height_ft, fastest_fps, math.sqrt(flat_dot(velocity, velocity)), rules)

    first = int(max(closest_s - reach_s, 0.0) * per_s)
    last = int(min((closest_s + reach_s) * per_s, horizon_steps(closest_s, rules) - 1))
    least_ft2 = math.inf
    for step in range(first, last + 1):
        there, moving = _after(offset, velocity, change_fps, step, rules)
        if have_passed(there, moving, rules):
            break
        least_ft2 = min(least_ft2, least_square_ft2(there, moving, rules))
        if is_nmac(there, moving, rules):
            return welfare_ft(least_ft2, True)
    return welfare_ft(least_ft2, False)


@kernel
def _reach_s(height_ft: float, vertical_fps: float, closing_fps: float, rules: Rules) -> float:
    """How far from the horizontal closest approach the least distance or an NMAC can lie.

    A time u away, the squared range is larger by (closing u)^2, and the height is smaller by at
    most `vertical_fps` u. Beyond the reach, the first outweighs the second.
    """
    gaining_fps = min(vertical_fps, closing_fps)
    reach_s = 2 * height_ft * gaining_fps / (closing_fps**2 + gaining_fps**2)
    inside_s = rules.nmac_horizontal_ft / closing_fps
    if height_ft - vertical_fps * inside_s < rules.nmac_vertical_ft:
        return max(reach_s, inside_s)
    return reach_s


@kernel
def _after(
    offset: Vector, velocity: Vector, change_fps: float, steps: int, rules: Rules
) -> tuple[Vector, Vector]:
    """The offset and velocity after `steps`: the filter's response is linear in the command."""
    filtered = max(steps - rules.delay_steps, 0)
    if filtered < DECAY_STEPS:
        reached = 1 - rules.vertical_decay[filtered]
    else:
        reached = 1 - (1 - rules.vertical_gain) ** float(filtered)
    gain_ft = change_fps * (filtered - reached * (1 / rules.vertical_gain)) * rules.step_s
    x, y, z = later(offset, velocity, steps * rules.step_s)
    return Vector(x, y, z + gain_ft), Vector(
        velocity.x, velocity.y, velocity.z + change_fps * reached
    )
