"""How an aircraft flies: forward Euler, with a first-order filter from each command to its rate.

x is east, y is north and z is up. Headings and turns count counter-clockwise from east.
"""

import math
from typing import Annotated, NamedTuple, TypeAlias

from tcas_env.arrays import Floats
from tcas_env.model.compiler import kernel
from tcas_env.model.rules import Rules
from tcas_env.model.simd import cos_sin


class Aircraft(NamedTuple):
    """The paper's seven kinematic states, and the heading's unit vector to spare its sines."""

    x_ft: float
    y_ft: float
    z_ft: float
    heading_rad: float
    turn_rate_rps: float
    vertical_rate_fps: float
    speed_fps: float
    east: float
    north: float


STATE_FIELDS = Aircraft._fields[:7]
"""The last axis of every public array of states."""
ALTITUDE, VERTICAL_RATE = STATE_FIELDS.index("z_ft"), STATE_FIELDS.index("vertical_rate_fps")

StoredAircraft: TypeAlias = Annotated[Floats, float, len(Aircraft._fields)]
"""The type of a record's field that `load` and `store` take."""


class Rates(NamedTuple):
    """An aircraft's rates. Also the last axis of a flight plan."""

    turn_rate_rps: float
    vertical_rate_fps: float
    speed_fps: float


class Move(NamedTuple):
    """What a pilot chooses, or is advised to."""

    rate_fps: float
    turn_rps: float


@kernel
def from_state(state: Floats) -> Aircraft:
    """The aircraft with these seven states."""
    x, y, z, heading = state[0], state[1], state[2], state[3]
    east, north = math.cos(heading), math.sin(heading)
    return Aircraft(x, y, z, heading, state[4], state[5], state[6], east, north)


@kernel
def load(row: Floats) -> Aircraft:
    return Aircraft(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8])


@kernel
def store(row: Floats, aircraft: Aircraft) -> None:
    row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8] = aircraft


@kernel
def displaced(
    aircraft: Aircraft, x_ft: float, y_ft: float, z_ft: float, turn_rad: float, rates: Rates
) -> Aircraft:
    """The aircraft, shifted and turned by these amounts, with new rates."""
    east, north = aircraft.east, aircraft.north
    if turn_rad != 0:
        cos, sin = cos_sin(turn_rad)
        east, north = east * cos - north * sin, north * cos + east * sin
    return Aircraft(
        aircraft.x_ft + x_ft,
        aircraft.y_ft + y_ft,
        aircraft.z_ft + z_ft,
        aircraft.heading_rad + turn_rad,
        rates.turn_rate_rps,
        rates.vertical_rate_fps,
        rates.speed_fps,
        east,
        north,
    )


@kernel
def rates_of(aircraft: Aircraft) -> Rates:
    return Rates(aircraft.turn_rate_rps, aircraft.vertical_rate_fps, aircraft.speed_fps)


@kernel
def held(aircraft: Aircraft) -> Move:
    """The move that changes nothing."""
    return Move(aircraft.vertical_rate_fps, aircraft.turn_rate_rps)


@kernel
def fly(aircraft: Aircraft, next_rates: Rates, rules: Rules) -> Aircraft:
    """The aircraft a step later: it advances on its present rates, and then takes the next."""
    distance_ft = aircraft.speed_fps * rules.step_s
    return displaced(
        aircraft,
        distance_ft * aircraft.east,
        distance_ft * aircraft.north,
        aircraft.vertical_rate_fps * rules.step_s,
        aircraft.turn_rate_rps * rules.step_s,
        next_rates,
    )


@kernel
def steer(aircraft: Aircraft, move: Move, planned: Rates, rules: Rules) -> Rates:
    """The next rates under a move. An axis that the pilot does not control stays as planned."""
    turn, vertical, _ = rates_of(aircraft)
    turn += rules.turn_gain * (move.turn_rps - turn)
    vertical += rules.vertical_gain * (move.rate_fps - vertical)
    return Rates(turn if rules.turns else planned.turn_rate_rps, vertical, planned.speed_fps)


@kernel
def in_frame(aircraft: Aircraft, origin: Aircraft) -> Aircraft:
    """The aircraft in the frame where `origin` is at x = y = 0 with heading 0."""
    x, y = aircraft.x_ft - origin.x_ft, aircraft.y_ft - origin.y_ft
    return Aircraft(
        x * origin.east + y * origin.north,
        y * origin.east - x * origin.north,
        aircraft.z_ft,
        aircraft.heading_rad - origin.heading_rad,
        aircraft.turn_rate_rps,
        aircraft.vertical_rate_fps,
        aircraft.speed_fps,
        aircraft.east * origin.east + aircraft.north * origin.north,
        aircraft.north * origin.east - aircraft.east * origin.north,
    )
