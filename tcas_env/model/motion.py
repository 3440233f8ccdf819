"""The step by which a pair of aircraft flies in a pilot's imagination, and the rates of a plan."""

from typing import NamedTuple

from tcas_env.arrays import Floats
from tcas_env.model.compiler import kernel
from tcas_env.model.kinematics import Aircraft, Rates, fly
from tcas_env.model.rules import Rules
from tcas_env.model.separation import Vector, is_nmac, least_square_ft2, offset_of, velocity_of


class Pair(NamedTuple):
    """Both aircraft, and the intruder's position and velocity relative to own."""

    own: Aircraft
    intruder: Aircraft
    offset: Vector
    velocity: Vector


@kernel
def pair_of(own: Aircraft, intruder: Aircraft) -> Pair:
    return Pair(own, intruder, offset_of(own, intruder), velocity_of(own, intruder))


@kernel
def fly_pair(
    pair: Pair, own_rates: Rates, their_rates: Rates, rules: Rules
) -> tuple[Pair, float, bool]:
    """The pair a step later, the least squared distance on the way, and if that held an NMAC."""
    own, intruder, offset, velocity = pair
    after = pair_of(fly(own, own_rates, rules), fly(intruder, their_rates, rules))
    return after, least_square_ft2(offset, velocity, rules), is_nmac(offset, velocity, rules)


@kernel
def planned_rates(aircraft: Aircraft, plan: Floats, second: int, seat: int) -> Rates:
    """An aircraft's rates in a second of its plan. After the plan it flies straight.

    An aircraft that never had a plan holds all its rates, as an imagined one does.
    """
    if second < len(plan):
        return Rates(plan[second, seat, 0], plan[second, seat, 1], plan[second, seat, 2])
    turn_rps = 0.0 if len(plan) else aircraft.turn_rate_rps
    return Rates(turn_rps, aircraft.vertical_rate_fps, aircraft.speed_fps)


@kernel
def mark(point: Floats, aircraft: Aircraft) -> None:
    """Writes an aircraft's position into a path."""
    point[0], point[1], point[2] = aircraft.x_ft, aircraft.y_ft, aircraft.z_ft
