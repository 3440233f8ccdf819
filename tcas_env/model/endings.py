"""An imagined world flown to its end (the paper's H), for pilots and advisors who look ahead.

An imagined aircraft has no plan. It holds its rates until its move takes effect.
"""

import math
from typing import NamedTuple

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.kinematics import Aircraft, Move, Rates, rates_of, steer
from tcas_env.model.motion import Pair, fly_pair, mark, pair_of
from tcas_env.model.rules import DECAY_STEPS, Rules
from tcas_env.model.separation import (
    Vector,
    abeam_s,
    dot,
    flat_dot,
    have_passed,
    is_nmac,
    later,
    least_square_ft2,
    offset_of,
    velocity_of,
    welfare_ft,
)
from tcas_env.model.sequential.response import accelerate

SETTLED_FT = 0.01  # about the precision of an observed altitude


class Convergence(NamedTuple):
    """What all endings of one world share, if nobody turns in it."""

    offset: Vector
    velocity: Vector
    closest_s: float  # of the least horizontal range
    closing_fps: float
    last_step: float
    straight: bool


class Timing(NamedTuple):
    """When an imagined move and its reply act, at a decision of the sequential game."""

    delay_steps: int
    flown_fps: float
    """The move being flown until then, or NaN for none."""
    flown_from_step: int


class AcceleratedTiming(NamedTuple):
    """A `Timing` for aircraft that respond at a limited acceleration."""

    delay_steps: int
    flown_fps: float
    flown_from_step: int
    own_fps2: float
    intruder_fps2: float


class Vertical(NamedTuple):
    """A vertical quantity of both aircraft."""

    own: float
    intruder: float


@subroutine
def fly_out(
    own: Aircraft,
    intruder: Aircraft,
    move: Move,
    reply: Move,
    reply_steps: int,
    rules: Rules,
    path: Floats | None = None,
) -> float:
    """Social welfare, step by step. The move waits the usual delay and the reply `reply_steps`.

    A `path` gets the positions after each step, and goes on through an NMAC.
    """
    # Both calls do the same. In the second, the compiler knows that the turn rates never change,
    # so it computes their sines once instead of at every step. That halves the time.
    if rules.turns:
        return _fly_steps(pair_of(own, intruder), move, reply, reply_steps, rules, path)
    return _fly_steps(pair_of(own, intruder), move, reply, reply_steps, rules, path)


@kernel
def _fly_steps(
    pair: Pair, move: Move, reply: Move, reply_steps: int, rules: Rules, path: Floats | None
) -> float:
    least_ft2, nmac = math.inf, False
    for step in range(horizon_steps(abeam_s(pair.offset, pair.velocity), rules)):
        own_rates = _imagined_rates(pair.own, move, step >= rules.delay_steps, rules)
        their_rates = _imagined_rates(pair.intruder, reply, step >= reply_steps, rules)
        pair, square_ft2, collided = fly_pair(pair, own_rates, their_rates, rules)
        least_ft2, nmac = min(least_ft2, square_ft2), nmac or collided
        if path is not None:
            mark(path[step, 0], pair.own)
            mark(path[step, 1], pair.intruder)
        if (nmac and path is None) or have_passed(pair.offset, pair.velocity, rules):
            break
    return welfare_ft(least_ft2, nmac)


@kernel
def wait_a_step(pair: Pair, step: int, timing: Timing, rules: Rules) -> tuple[Pair, float, bool]:
    """`fly_pair` for a step of the delay, in which own aircraft keeps to the move being flown."""
    flown, in_effect = Move(timing.flown_fps, 0.0), step >= timing.flown_from_step
    own_rates = _imagined_rates(pair.own, flown, in_effect, rules)
    return fly_pair(pair, own_rates, rates_of(pair.intruder), rules)


@kernel
def _imagined_rates(aircraft: Aircraft, move: Move, in_effect: bool, rules: Rules) -> Rates:
    rates = rates_of(aircraft)
    return steer(aircraft, move, rates, rules) if in_effect else rates


@kernel
def horizon_steps(closest_s: float, rules: Rules) -> int:
    """When an imagined world is truncated. Its closest approach counts up to the look-ahead."""
    return int(_horizon(closest_s, rules))


@kernel
def _horizon(closest_s: float, rules: Rules) -> float:
    """`horizon_steps` as a float, since AVX2 cannot convert a vector to 64-bit integers."""
    horizon_s = min(max(closest_s, 0.0), rules.look_ahead_s) + rules.overtime_s
    return max(float(np.ceil(horizon_s / rules.step_s)), 1.0)


@kernel
def convergence_of(own: Aircraft, intruder: Aircraft, rules: Rules) -> Convergence:
    offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
    closest_s = abeam_s(offset, velocity)
    turning = rules.turns or own.turn_rate_rps != 0 or intruder.turn_rate_rps != 0
    last_step = _horizon(closest_s, rules) - 1
    straight = not turning and 0 < closest_s < last_step * rules.step_s
    closing_fps = math.sqrt(flat_dot(velocity, velocity))
    return Convergence(offset, velocity, closest_s, closing_fps, last_step, straight)


@kernel
def straight_ending_ft(convergence: Convergence, move: Move, reply: Move, rules: Rules) -> float:
    """Equal to `fly_out` within SETTLED_FT, if it is `straight` and both moves are chosen now."""
    change_fps = reply.rate_fps - move.rate_fps - convergence.velocity.z
    step = int(convergence.closest_s * (1 / rules.step_s))
    offset, velocity = _after(convergence, change_fps, step, rules)
    abeam = later(offset, velocity, convergence.closest_s - step * rules.step_s)

    # At a time u from abeam, the squared range is larger by (closing u)^2, and the height is
    # smaller by at most (fastest u). Beyond the reach, the first outweighs the second.
    fastest_fps = max(abs(convergence.velocity.z), abs(convergence.velocity.z + change_fps))
    reach_s = 2 * abs(abeam.z) * fastest_fps * (1 / convergence.closing_fps**2)

    # Most often the filters have settled by then, and the aircraft pass wide on a straight line.
    line_ft2 = dot(abeam, abeam) - (abeam.z * velocity.z) ** 2 / dot(velocity, velocity)
    wide = line_ft2 > rules.nmac_horizontal_ft**2 + rules.nmac_vertical_ft**2
    if wide & _is_line(convergence, change_fps, step, reach_s, rules):
        return welfare_ft(line_ft2, False)

    inside_s = rules.nmac_horizontal_ft / convergence.closing_fps
    if abs(abeam.z) - fastest_fps * inside_s < rules.nmac_vertical_ft:
        reach_s = max(reach_s, inside_s)
    return _fly_near_abeam(convergence, change_fps, reach_s, rules)


@kernel
def _is_line(
    convergence: Convergence, change_fps: float, step: int, reach_s: float, rules: Rules
) -> bool:
    """Whether flight within `reach_s` of abeam keeps to the line of that step."""
    # For about a time constant, the rate stays within the change that is still to come.
    steady = reach_s * rules.vertical_gain < 0.5 * rules.step_s
    drift_ft = abs(change_fps) * _decay(step - 1 - rules.delay_steps, rules) * reach_s
    left_s = convergence.last_step * rules.step_s - convergence.closest_s
    return steady & (drift_ft < SETTLED_FT) & (reach_s < min(convergence.closest_s, left_s))


@kernel
def _fly_near_abeam(
    convergence: Convergence, change_fps: float, reach_s: float, rules: Rules
) -> float:
    """Flies only the steps that can hold the least distance or an NMAC."""
    first = int(max(convergence.closest_s - reach_s, 0.0) / rules.step_s)
    last = int(min((convergence.closest_s + reach_s) / rules.step_s, convergence.last_step))
    least_ft2 = math.inf
    for step in range(first, last + 1):
        offset, velocity = _after(convergence, change_fps, step, rules)
        if have_passed(offset, velocity, rules):
            break
        least_ft2 = min(least_ft2, least_square_ft2(offset, velocity, rules))
        if is_nmac(offset, velocity, rules):
            return welfare_ft(least_ft2, True)
    return welfare_ft(least_ft2, False)


@kernel
def _after(
    convergence: Convergence, change_fps: float, steps: int, rules: Rules
) -> tuple[Vector, Vector]:
    """The offset and velocity after `steps`: the filter's response is linear in the command."""
    reached, full_steps = filter_response(steps - rules.delay_steps, rules)
    x, y, z = later(convergence.offset, convergence.velocity, steps * rules.step_s)
    east, north, up = convergence.velocity
    offset = Vector(x, y, z + change_fps * full_steps * rules.step_s)
    return offset, Vector(east, north, up + change_fps * reached)


@kernel
def filter_response(steps: int, rules: Rules) -> tuple[float, float]:
    """The share of a change of rate reached `steps` after it acts, and its sum over those steps."""
    reached = 1 - _decay(steps, rules)
    return reached, max(steps, 0) - reached * (1 / rules.vertical_gain)


@kernel
def _decay(steps: int, rules: Rules) -> float:
    """The share of a commanded change of rate that is still to come, `steps` after it acts."""
    filtered = max(steps, 0)
    if filtered < DECAY_STEPS:
        return float(rules.vertical_decay[filtered])
    return math.pow(1 - rules.vertical_gain, float(filtered))


@kernel
def accelerated_step(
    rates_fps: Vertical, moves_fps: Vertical, step: int, timing: AcceleratedTiming
) -> tuple[Vertical, Vertical]:
    """The altitudes gained in a second of an imagined flight, and the rates at its end."""
    own_fps, their_fps = moves_fps if step >= timing.delay_steps else rates_fps
    if timing.flown_from_step <= step < timing.delay_steps and not math.isnan(timing.flown_fps):
        own_fps = timing.flown_fps
    own_ft, own_fps = accelerate(rates_fps.own, own_fps, timing.own_fps2, 1.0)
    their_ft, their_fps = accelerate(rates_fps.intruder, their_fps, timing.intruder_fps2, 1.0)
    return Vertical(own_ft, their_ft), Vertical(own_fps, their_fps)


@subroutine
def accelerated_ending_ft(
    offset: Vector,
    velocity: Vector,
    rates_fps: Vertical,
    moves_fps: Vertical,
    timing: AcceleratedTiming,
    rules: Rules,
) -> float:
    """Welfare if nobody turns: second by second, and in one stride once both rates have settled."""
    least_ft2, steps = math.inf, horizon_steps(abeam_s(offset, velocity), rules)
    for step in range(steps):
        to_go_fps = abs(moves_fps.own - rates_fps.own)
        to_go_fps += abs(moves_fps.intruder - rates_fps.intruder)
        is_settled = step >= timing.delay_steps and to_go_fps < 1e-9
        gains_ft, rates_fps = accelerated_step(rates_fps, moves_fps, step, timing)
        seconds, up_ft = steps - step if is_settled else 1, gains_ft.intruder - gains_ft.own
        stride = Vector(velocity.x * seconds, velocity.y * seconds, up_ft * seconds)
        if is_nmac(offset, stride, rules):
            return 0.0
        least_ft2 = min(least_ft2, least_square_ft2(offset, stride, rules))
        if is_settled:
            break
        offset = later(offset, stride, 1.0)
        beyond_ft2 = max(least_ft2, rules.nmac_horizontal_ft**2)
        if flat_dot(offset, velocity) > 0 and flat_dot(offset, offset) > beyond_ft2:
            break  # the horizontal range only grows, so no later step can matter
    return welfare_ft(least_ft2, False)


def accelerated_path(
    pair: Pair, moves_fps: Vertical, timing: AcceleratedTiming, rules: Rules
) -> Floats:
    """The positions of both aircraft at each second, until they have passed."""
    path = [(pair.own[:3], pair.intruder[:3])]
    rates_fps = Vertical(pair.own.vertical_rate_fps, pair.intruder.vertical_rate_fps)
    for step in range(horizon_steps(abeam_s(pair.offset, pair.velocity), rules)):
        gains_ft, rates_fps = accelerated_step(rates_fps, moves_fps, step, timing)
        own = pair.own._replace(vertical_rate_fps=gains_ft.own)
        intruder = pair.intruder._replace(vertical_rate_fps=gains_ft.intruder)
        pair, _, _ = fly_pair(pair_of(own, intruder), rates_of(own), rates_of(intruder), rules)
        path.append((pair.own[:3], pair.intruder[:3]))
        if have_passed(pair.offset, pair.velocity, rules):
            break
    return np.array(path)
