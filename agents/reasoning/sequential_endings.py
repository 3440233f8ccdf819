"""An imagined world of the sequential game, flown to its end from where things stand.

There are two shortcuts. Together they equal flying step by step within 0.5% of the distance.
"""

import math
from typing import NamedTuple

import numpy as np

from tcas_env.model.compiler import kernel
from tcas_env.model.endings import (
    Convergence,
    Timing,
    convergence_of,
    filter_response,
    fly_out,
    straight_ending_ft,
    wait_a_step,
)
from tcas_env.model.kinematics import Aircraft, Move, Rates, displaced, rates_of
from tcas_env.model.motion import Pair, pair_of
from tcas_env.model.rules import Rules
from tcas_env.model.separation import dot, flat_dot, have_passed, later
from tcas_env.model.simd import Single

from .records import SequentialViewpoint

NEAR_ABEAM_S = 2.0
BEND_SHARE = Single(0.002)  # of the distance
_ONE, _HALF, _QUARTER, _NAN = Single(1), Single(0.5), Single(0.25), Single(math.nan)


class Delay(NamedTuple):
    """What the move being flown does to own aircraft before the next move acts."""

    seconds: float
    flown_fps: float  # NaN if it has no time to act
    reached: float
    full_steps: float


class Line(NamedTuple):
    """A straight world at its least horizontal range. Single precision doubles the vector width."""

    miss_ft2: Single
    closing_fps2: Single
    near_s: Single
    """For how long, either side of that instant, the line holds. It is 0 where there is none."""
    above_ft: Single
    rate_fps: Single
    inside_s: Single
    """For how long, either side of it, the aircraft are within the horizontal NMAC limit."""
    nmac_ft: Single


class Effect(NamedTuple):
    """How a change of vertical rate shows at the instant of a `Line`."""

    ft_per_fps: Single
    reached: Single
    bend: Single
    """At most this share of a change of rate arrives in each second near that instant."""


class Wait(NamedTuple):
    """A world flown through the delay before a move acts, which no candidate can change."""

    pair: Pair
    convergence: Convergence
    least_ft: float
    is_over: bool


@kernel
def timing_of(view: SequentialViewpoint, rules: Rules) -> Timing:
    return timing_after(view.elapsed_steps, view.flown_fps, rules.delay_steps, rules)


@kernel
def timing_after(elapsed_steps: int, flown_fps: float, first_delay: int, rules: Rules) -> Timing:
    """A move after the first advisory's second has the later delay, but waits out the first."""
    first = max(first_delay - elapsed_steps, 0)
    is_first = elapsed_steps == 0 and math.isnan(flown_fps)
    return Timing(first if is_first else max(first, rules.later_delay_steps), flown_fps, first)


@kernel
def delay_of(timing: Timing, rules: Rules) -> Delay:
    flown = timing.delay_steps - timing.flown_from_step
    reached, full_steps = filter_response(flown, rules)
    flown_fps = timing.flown_fps if flown > 0 else math.nan
    return Delay(float(timing.delay_steps), flown_fps, reached, full_steps)


@kernel
def line_of(own: Aircraft, intruder: Aircraft, delay: Delay, rules: Rules) -> tuple[Line, float]:
    """A world's line, and the time from the end of the delay to its instant.

    Aircraft that fly straight and are still closing after the delay skip it in one stride.
    """
    change_fps = 0.0 if math.isnan(delay.flown_fps) else delay.flown_fps - own.vertical_rate_fps
    own = _stride(own, delay.seconds, change_fps * delay.full_steps, change_fps * delay.reached)
    convergence = convergence_of(own, _stride(intruder, delay.seconds, 0.0, 0.0), rules)
    offset, velocity = convergence.offset, convergence.velocity
    is_far = flat_dot(offset, offset) > rules.nmac_horizontal_ft**2
    is_line = convergence.straight & is_far & (dot(offset, velocity) < 0)
    closest_s = convergence.closest_s if is_line else 0.0
    return _line(convergence, closest_s, rules), closest_s


@kernel
def _stride(aircraft: Aircraft, seconds: float, higher_ft: float, faster_fps: float) -> Aircraft:
    turn_rps, rate_fps, speed_fps = rates_of(aircraft)
    east_ft, north_ft = speed_fps * seconds * aircraft.east, speed_fps * seconds * aircraft.north
    rates = Rates(turn_rps, rate_fps + faster_fps, speed_fps)
    return displaced(aircraft, east_ft, north_ft, rate_fps * seconds + higher_ft, 0.0, rates)


@kernel
def _line(convergence: Convergence, closest_s: float, rules: Rules) -> Line:
    offset, velocity, _, closing_fps, _, _ = convergence
    abeam = later(offset, velocity, closest_s)
    miss_ft2, nmac_ft = flat_dot(abeam, abeam), Single(rules.nmac_vertical_ft)
    inside_s = math.sqrt(max(rules.nmac_horizontal_ft**2 - miss_ft2, 0.0)) / closing_fps
    return Line(
        Single(miss_ft2),
        Single(closing_fps**2),
        Single(min(NEAR_ABEAM_S, closest_s)),
        Single(abeam.z),
        Single(velocity.z),
        Single(inside_s),
        nmac_ft if (inside_s > 0) & (closest_s > 0) else Single(-math.inf),
    )


@kernel
def effect_at(closest_s: float, rules: Rules) -> Effect:
    step = int(closest_s)
    reached, full_steps = filter_response(step, rules)
    bend = rules.vertical_gain * (1 - filter_response(step - 3, rules)[0])
    return Effect(Single(full_steps + reached * (closest_s - step)), Single(reached), Single(bend))


@kernel
def on_line_ft(line: Line, effect: Effect, final_fps: Single) -> Single:
    """Welfare if the aircraft pass on a straight line, or NaN where the path bends too much.

    `final_fps` is the intruder's commanded rate minus own.
    """
    change_fps = final_fps - line.rate_fps
    apart_ft = abs(line.above_ft + change_fps * effect.ft_per_fps)
    rate_fps = abs(line.rate_fps + change_fps * effect.reached)
    bend_fps2 = abs(change_fps) * effect.bend
    share = apart_ft / (line.closing_fps2 + rate_fps * rate_fps)
    welfare_ft: Single = np.sqrt(line.miss_ft2 + apart_ft * line.closing_fps2 * share)
    shift_s = rate_fps * share  # from abeam to the least slant distance
    closer_ft = (rate_fps + bend_fps2 * (line.inside_s + _ONE) * _HALF) * line.inside_s
    is_clear = apart_ft - closer_ft >= line.nmac_ft
    is_near = (shift_s < line.near_s) & (line.inside_s < line.near_s)
    is_straight = bend_fps2 * shift_s * (shift_s + _ONE) * _HALF < BEND_SHARE * welfare_ft
    has_one_least = bend_fps2 * apart_ft < line.closing_fps2 * _QUARTER
    welfare_ft = welfare_ft if is_clear & is_near & is_straight & has_one_least else _NAN
    return Single(0) if apart_ft < line.nmac_ft else welfare_ft


@kernel
def wait_in(own: Aircraft, intruder: Aircraft, timing: Timing, rules: Rules) -> Wait:
    """The delay, step by step, for the endings that have no line."""
    pair, least_ft2, is_over = pair_of(own, intruder), math.inf, False
    for step in range(timing.delay_steps):
        pair, square_ft2, nmac = wait_a_step(pair, step, timing, rules)
        least_ft2 = 0.0 if nmac else min(least_ft2, square_ft2)
        is_over = nmac or have_passed(pair.offset, pair.velocity, rules)
        if is_over:
            break
    return Wait(pair, convergence_of(pair.own, pair.intruder, rules), math.sqrt(least_ft2), is_over)


@kernel
def flown_ft(wait: Wait, move: Move, reply: Move, at_once: Rules) -> float:
    """Welfare after the wait. `at_once` are the rules with no delay, since that is over."""
    if wait.is_over:
        return wait.least_ft
    if wait.convergence.straight:
        return min(wait.least_ft, straight_ending_ft(wait.convergence, move, reply, at_once))
    return min(wait.least_ft, fly_out(wait.pair.own, wait.pair.intruder, move, reply, 0, at_once))
