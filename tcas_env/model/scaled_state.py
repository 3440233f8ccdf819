"""The true state of an encounter, scaled to values of order 1, for a centralised critic."""

import math
from functools import cache
from typing import NamedTuple

from tcas_env.arrays import Floats32, Ints, Records
from tcas_env.model.cockpit.records import MultiState
from tcas_env.model.compiler import batch_kernel, by_record, kernel
from tcas_env.model.encounter import EncounterState, Seat, aircraft_in, neighbour
from tcas_env.model.kinematics import in_frame, load
from tcas_env.model.layout import Layout, write_scaled
from tcas_env.model.observation import SCALES, TIME_SCALE_S
from tcas_env.model.rules import Rules
from tcas_env.model.sequential.advisories import least_rate_fps
from tcas_env.model.sequential.records import SequentialSeat


class SharedState(NamedTuple):
    """The first entries."""

    time_s: float
    to_closest_s: float  # if nobody had moved
    least_distance_ft: float  # from own aircraft to any other


class Position(NamedTuple):
    """The entries that follow for each intruder, in the frame of own aircraft."""

    ahead_ft: float
    left_ft: float
    above_ft: float
    heading_cos: float
    heading_sin: float


class SeatState(NamedTuple):
    """The entries that follow for own aircraft, and then for each intruder."""

    altitude_ft: float
    turn_rate_rps: float
    vertical_rate_fps: float
    speed_fps: float
    advisory_fps: float
    advised_turn_rps: float
    advisory_sense: float
    least_rate_fps: float
    since_first_advisory_s: float
    move_fps: float
    move_turn_rps: float
    rate_before_fps: float
    deviation_ft: float
    has_advisory: float
    can_move: float
    has_moved: float


_FLAGS = SeatState._fields[-3:]
_SCALE_OF = SCALES._asdict() | {
    **dict.fromkeys(("time_s", "to_closest_s", "since_first_advisory_s"), TIME_SCALE_S),
    **dict.fromkeys(("least_rate_fps", "move_fps", "rate_before_fps"), SCALES.vertical_rate_fps),
    "least_distance_ft": SCALES.intruder_ahead_ft,
    "deviation_ft": SCALES.intruder_above_ft,
    "move_turn_rps": SCALES.turn_rate_rps,
    "advisory_sense": 1.0,
}
_SHARED, _POSITION, _EACH = (len(kind._fields) for kind in (SharedState, Position, SeatState))


def prefixes(aircraft: int) -> list[str]:
    """What the names start with, for own aircraft and then for each intruder."""
    numbered = [f"intruder_{rank}" for rank in range(aircraft - 1)]
    return ["own", *(["intruder"] if aircraft == 2 else numbered)]


@cache
def scaled_layout(aircraft: int) -> Layout:
    """The names and scales of the entries, for this number of aircraft."""
    everyone, scales = prefixes(aircraft), {name: _SCALE_OF[name] for name in SharedState._fields}
    for whose in everyone[1:]:
        scales |= {f"{whose}_{name}": _SCALE_OF[f"intruder_{name}"] for name in Position._fields}
    for whose in everyone:
        scales |= {f"{whose}_{name}": _SCALE_OF[name] for name in SeatState._fields}
    return Layout(scales, [f"{whose}_{name}" for whose in everyone for name in _FLAGS])


_INVERSES = 1 / scaled_layout(2).scales  # every aircraft has the same scales


@batch_kernel
def write_states(
    records: Records, rows: Ints, index: int, room: int, packed_rules: Records, out: Floats32
) -> None:
    """Starts each row of `out` with `scaled_layout(room)`. The seat `index` is own aircraft."""
    rules = packed_rules[0]
    for row in range(len(rows)):
        state, first = records[rows[row]], _SHARED
        least_ft2, shown = state.seats[index].least_ft2, min(aircraft_in(state), room)
        for rank in range(1, shown):
            at = _position(state, index, seat_at(state, index, rank))
            least_ft2 = min(least_ft2, at.ahead_ft**2 + at.left_ft**2 + at.above_ft**2)
            write_scaled(at, _INVERSES[_SHARED:], out[row, first:])
            first += _POSITION
        time_s = state.step * rules.step_s
        shared = SharedState(time_s, state.closest_s - time_s, math.sqrt(least_ft2))
        write_scaled(shared, _INVERSES, out[row])
        first = _SHARED + _POSITION * (room - 1)
        for rank in range(shown):
            entries = _seat_state(state.seats[seat_at(state, index, rank)], state.step, rules)
            write_scaled(entries, _INVERSES[_SHARED + _POSITION :], out[row, first:])
            first += _EACH


@kernel
def _in_a_pair(state: EncounterState, index: int, rank: int) -> int:
    return index if rank == 0 else neighbour(index, 0)


@kernel
def _by_urgency(state: MultiState, index: int, rank: int) -> int:
    return index if rank == 0 else neighbour(index, state.seats[index].ranking[rank - 1])


seat_at = by_record({EncounterState: _in_a_pair, MultiState: _by_urgency})
"""Own seat at rank 0, and then those of the intruders in the order of the pilot's observation."""


@kernel
def _position(state: EncounterState, index: int, seat: int) -> Position:
    own, intruder = load(state.seats[index].aircraft), load(state.seats[seat].aircraft)
    other = in_frame(intruder, own)
    return Position(other.x_ft, other.y_ft, intruder.z_ft - own.z_ft, other.east, other.north)


@kernel
def _seat_state(seat: Seat, step: int, rules: Rules) -> SeatState:
    aircraft = load(seat.aircraft)
    stands, has_moved = not math.isnan(seat.advisory_fps), seat.moves > 0
    sense, least_fps, deviation_ft = _standing(seat, rules)
    return SeatState(
        aircraft.z_ft,
        aircraft.turn_rate_rps,
        aircraft.vertical_rate_fps,
        aircraft.speed_fps,
        seat.advisory_fps if stands else 0.0,
        seat.advised_turn_rps,
        sense,
        least_fps,
        (step - seat.advisory_step) * rules.step_s if seat.advisory_step >= 0 else 0.0,
        seat.last_rate_fps if has_moved else 0.0,
        seat.last_turn_rps if has_moved else 0.0,
        seat.rate_before_fps if has_moved else 0.0,
        deviation_ft,
        1.0 * stands,
        1.0 * seat.can_move,
        1.0 * has_moved,
    )


@kernel
def _in_one_shot(seat: Seat, rules: Rules) -> tuple[float, float, float]:
    return 0.0, 0.0, 0.0


@kernel
def _in_sequence(seat: SequentialSeat, rules: Rules) -> tuple[float, float, float]:
    return 1.0 * seat.sense, least_rate_fps(seat.strength, rules), seat.deviation_ft


_standing = by_record({Seat: _in_one_shot, SequentialSeat: _in_sequence})
