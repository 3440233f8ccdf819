"""What a unit measures each second, and the trackers that estimate rates from it."""

import math

from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.encounter import aircraft_in, neighbour
from tcas_env.model.kinematics import load
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import LEAST_RANGE_FT, Reading
from tcas_env.model.separation import Vector, dot, flat_dot, later, offset_of, velocity_of
from tcas_env.model.sequential.records import (
    Contact,
    SequentialSeat,
    SequentialState,
    Tracker,
)
from tcas_env.model.streams import Key, branch, normal, uniform
from tcas_env.model.tcas import level_at

SETTLING_S = 15
RANGE, BEARING, DRAWS = range(3)  # a contact's draws in a second


@kernel
def altimetry_error_ft(altitude_ft: float, key: Key, rules: Rules) -> float:
    """A Laplace draw, with the scale of the table's row for this altitude."""
    scale_ft = rules.tracking.altimetry_scales_ft[max(level_at(altitude_ft, rules), 0)]
    return math.copysign(-scale_ft * math.log1p(-uniform(key, 0)), uniform(key, 1) - 0.5)


@subroutine
def settle(state: SequentialState, index: int, rules: Rules) -> None:
    """Starts a seat's trackers at the truth, and has them follow straight flight to the start."""
    seat, first_s = state.seats[index], -SETTLING_S - 1
    own = load(seat.aircraft)
    first_ft = own.z_ft + own.vertical_rate_fps * first_s + seat.altimetry_error_ft
    _start(seat.altitude_ft, first_ft, own.vertical_rate_fps, 0.0)
    for second in range(-SETTLING_S, 0):
        report_altitude(seat, own.z_ft + own.vertical_rate_fps * second, rules)
    for place in range(aircraft_in(state) - 1):
        intruder = load(state.seats[neighbour(index, place)].aircraft)
        offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
        _start_contact(seat.contacts[place], later(offset, velocity, first_s), velocity)
        for second in range(-SETTLING_S, 0):
            measure(state, index, place, later(offset, velocity, second), second, rules)


@kernel
def _start_contact(contact: Contact, offset: Vector, velocity: Vector) -> None:
    range_ft = max(math.sqrt(dot(offset, offset)), LEAST_RANGE_FT)
    rate_fps = dot(offset, velocity) / range_ft
    across_fps2 = dot(velocity, velocity) - rate_fps**2
    _start(contact.range_ft, range_ft, rate_fps, across_fps2 / range_ft)
    sweep = offset.x * velocity.y - offset.y * velocity.x
    bearing_rps = sweep / max(flat_dot(offset, offset), LEAST_RANGE_FT)
    _start(contact.bearing_rad, math.atan2(offset.y, offset.x), bearing_rps, 0.0)


@kernel
def _start(tracker: Tracker, value: float, rate: float, acceleration: float) -> None:
    tracker.value, tracker.rate, tracker.acceleration = value, rate, acceleration


@kernel
def report_altitude(seat: SequentialSeat, altitude_ft: float, rules: Rules) -> None:
    """An aircraft reports its altitude, once a second, to every unit."""
    alpha, beta = rules.tracking.altitude_gains[0], rules.tracking.altitude_gains[1]
    report_ft = reported_ft(altitude_ft + seat.altimetry_error_ft, rules.tracking.altitude_step_ft)
    _update(seat.altitude_ft, report_ft - _predicted(seat.altitude_ft), alpha, beta, 0.0)


@kernel
def measure(
    state: SequentialState, index: int, place: int, offset: Vector, second: int, rules: Rules
) -> None:
    """A unit measures the range and the bearing of one of its contacts."""
    if not rules.equipped[index]:
        return
    seat, noise, first = state.seats[index], rules.tracking, DRAWS * place
    contact, key = seat.contacts[place], branch(seat.tcas_key, second + SETTLING_S)
    alpha, beta, gamma = noise.range_gains[0], noise.range_gains[1], noise.range_gains[2]
    range_ft = math.sqrt(dot(offset, offset)) + noise.range_sigma_ft * normal(key, first + RANGE)
    _update(contact.range_ft, range_ft - _predicted(contact.range_ft), alpha, beta, gamma)
    if seat.tracks_bearing:
        draw = normal(key, first + BEARING)
        bearing_rad = math.atan2(offset.y, offset.x) + noise.bearing_sigma_rad * draw
        shifted_rad = _within_a_turn(bearing_rad - _predicted(contact.bearing_rad) + math.pi)
        _update(contact.bearing_rad, shifted_rad - math.pi, alpha, beta, 0.0)


@kernel
def _within_a_turn(angle_rad: float) -> float:
    """Equal to `angle_rad % math.tau`, which is slow and seldom takes off more than one turn."""
    near_rad = angle_rad + math.tau * (1.0 * (angle_rad < 0) - (angle_rad >= math.tau))
    return near_rad if 0 <= near_rad < math.tau else angle_rad % math.tau


@kernel
def reported_ft(altitude_ft: float, step_ft: float) -> float:
    return step_ft * math.floor(altitude_ft / step_ft + 0.5) if step_ft else altitude_ft


@kernel
def _predicted(tracker: Tracker) -> float:
    return tracker.value + tracker.rate + 0.5 * tracker.acceleration


@kernel
def _update(tracker: Tracker, residual: float, alpha: float, beta: float, gamma: float) -> None:
    """A second of an alpha-beta-gamma filter."""
    tracker.value = _predicted(tracker) + alpha * residual
    tracker.rate += tracker.acceleration + beta * residual
    tracker.acceleration += gamma * residual


@kernel
def tracked_reading(seat: SequentialSeat, contact: Contact, other: SequentialSeat) -> Reading:
    """A unit's track in the form that mini TCAS's tests take. The range is the slant range."""
    own, intruder, slant = seat.altitude_ft, other.altitude_ft, contact.range_ft
    range_ft = max(slant.value, LEAST_RANGE_FT)
    return Reading(
        range_ft, slant.rate, intruder.rate - own.rate, intruder.value - own.value, own.value
    )


@kernel
def reading_at(state: SequentialState, index: int, place: int) -> Reading:
    """The `tracked_reading` of a unit's contact."""
    seat = state.seats[index]
    return tracked_reading(seat, seat.contacts[place], state.seats[neighbour(index, place)])
