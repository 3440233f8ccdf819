"""Notes which pairs of aircraft come close, and how the closest pair misses."""

import math

from tcas_env.model.cockpit.records import CockpitState
from tcas_env.model.compiler import kernel
from tcas_env.model.encounter import aircraft_in, fly_all, measure_pair
from tcas_env.model.kinematics import load
from tcas_env.model.rules import Rules
from tcas_env.model.separation import (
    Vector,
    dot,
    flat_dot,
    later,
    nearest_s,
    offset_of,
    velocity_of,
)
from tcas_env.model.tcas import level_at


@kernel
def pair_bit(lower: int, higher: int) -> int:
    """The bit of two seats in a set of pairs."""
    return 1 << (higher * (higher - 1) // 2 + lower)


@kernel
def fly_step(state: CockpitState, rules: Rules) -> bool:
    """`encounter.fly_step`, with notes on each pair."""
    any_nmac = False
    for index in range(aircraft_in(state)):
        for higher in range(index + 1, aircraft_in(state)):
            any_nmac |= _watch(state, index, higher, rules)
    fly_all(state, any_nmac, rules)
    return any_nmac


@kernel
def _watch(state: CockpitState, index: int, higher: int, rules: Rules) -> bool:
    """`measure_pair`, with the notes."""
    seat, other, bit = state.seats[index], state.seats[higher], pair_bit(index, higher)
    own, intruder = load(seat.aircraft), load(other.aircraft)
    offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
    time_s = nearest_s(offset, velocity, rules.step_s)
    miss = later(offset, velocity, time_s)
    altitude_ft = own.z_ft + own.vertical_rate_fps * time_s + miss.z / 2
    if dot(miss, miss) < state.least_ft2:
        state.least_ft2, state.closest_altitude_ft = dot(miss, miss), altitude_ft
        state.horizontal_miss_ft = math.sqrt(flat_dot(miss, miss))
        state.vertical_miss_ft = abs(miss.z)
    if state.close_pairs & bit == 0 and _is_close(miss, altitude_ft, rules):
        state.close_pairs |= bit
    nmac = measure_pair(seat, other, offset, velocity, rules)
    state.nmac_pairs |= bit * nmac
    return nmac


@kernel
def _is_close(miss: Vector, altitude_ft: float, rules: Rules) -> bool:
    limits = rules.levels[max(level_at(altitude_ft, rules), 0)]
    return flat_dot(miss, miss) <= limits.dmod_ft**2 and abs(miss.z) <= limits.zthr_ft
