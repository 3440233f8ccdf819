"""The loops that apply `flight.py` to chosen rows of a batch. `Simulation` is their caller."""

from typing import Annotated

from tcas_env.arrays import Bools, Floats, Floats32, Ints, Keys, Records
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.flight import (
    FLYING,
    Flight,
    advice_of,
    board,
    first_unit,
    fly_step,
    is_listening,
    issue,
    make_move,
    run_tcas,
    take_reading,
)
from tcas_env.model.kinematics import Move, StoredAircraft, held, in_frame, load, store
from tcas_env.model.observation import Cockpit, encode, sight
from tcas_env.model.records import Record
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import Reading
from tcas_env.model.streams import branch
from tcas_env.model.tcas import sense_of


class Truth(Record):
    """What only the simulator knows at a pilot's advisory, in the frame of the observation."""

    own: StoredAircraft
    intruder: StoredAircraft
    reading: Annotated[Floats, float, len(Reading._fields)]
    intent_heard: float


@batch_kernel
def start(flights: Records, rows: Ints, states: Floats, keys: Keys, pilots_keys: Keys) -> None:
    for at in range(len(rows)):
        board(flights[rows[at]], states[at], keys[at], pilots_keys[at])


@batch_kernel
def advance(
    flights: Records,
    rows: Ints,
    actions: Floats32,
    plans: Floats,
    waiting: Floats,
    packed_rules: Records,
    max_steps: int,
    fresh: bool,
    built_in_tcas: bool,
    skip_idle: bool,
) -> None:
    """Flies each row to its next observation. A `fresh` row has yet to run TCAS for its first."""
    rules = packed_rules[0]
    for row in rows:
        flight, queue, must_fly = flights[row], waiting[row], not fresh
        for index in range(2):
            if flight.seats[index].can_move:
                seat = flight.seats[index]
                make_move(seat, actions[row, index], queue[index], flight.step, rules)
        while flight.ending == FLYING:
            if must_fly:
                fly_step(flight, plans, queue, max_steps, rules)
            if not built_in_tcas or flight.ending != FLYING:
                break
            run_tcas(flight, rules)
            if not skip_idle or flight.seats[0].can_move or flight.seats[1].can_move:
                break
            must_fly = True


@batch_kernel
def observe(
    flights: Records, rows: Ints, first_seat: int, packed_rules: Records, out: Floats32
) -> None:
    """Fills `out[row, seat]`, for as many seats from `first_seat` on as it has room for."""
    rules = packed_rules[0]
    for at in range(len(rows)):
        flight = flights[rows[at]]
        for index in range(first_seat, first_seat + out.shape[1]):
            seat = flight.seats[index]
            own, intruder = load(seat.aircraft), load(flight.seats[1 - index].aircraft)
            key = branch(seat.sight_key, flight.step)
            cockpit = _cockpit(flight, index, rules)
            encode(own, intruder, cockpit, key, rules, out[at, index - first_seat])


@kernel
def _cockpit(flight: Flight, index: int, rules: Rules) -> Cockpit:
    seat = flight.seats[index]
    command = held(load(seat.aircraft))
    if seat.moves > 0:
        command = Move(seat.last_rate_fps, seat.last_turn_rps if rules.turns else command.turn_rps)
    return Cockpit(
        command,
        advice_of(seat),
        seat.was_first,
        seat.can_move,
        seat.moves > 0,
        rules.equipped[1 - index] == 1,
    )


@batch_kernel
def reveal(flights: Records, rows: Ints, index: int, packed_rules: Records, out: Records) -> None:
    """Fills a `Truth` for each row."""
    rules = packed_rules[0]
    for at in range(len(rows)):
        flight, truth = flights[rows[at]], out[at]
        seat = flight.seats[index]
        own, intruder = load(seat.aircraft), load(flight.seats[1 - index].aircraft)
        origin, _ = sight(own, intruder, branch(seat.sight_key, flight.step), rules)
        store(truth.own, in_frame(own, origin))
        store(truth.intruder, in_frame(intruder, origin))
        for column, value in enumerate(take_reading(flight, index, rules)):
            truth.reading[column] = value
        truth.intent_heard = seat.intent_heard


@batch_kernel
def read_units(
    flights: Records,
    rows: Ints,
    turn: int,
    packed_rules: Records,
    listening: Bools,
    readings: Floats,
    intents: Floats,
    own_rates_fps: Floats,
) -> None:
    """The inputs of a user's advisor, for the unit that goes first (`turn` 0) or second (1)."""
    rules = packed_rules[0]
    for at in range(len(rows)):
        flight = flights[rows[at]]
        index = first_unit(flight) ^ turn
        listening[at] = flight.ending == FLYING and is_listening(flight, index, rules)
        for column, value in enumerate(take_reading(flight, index, rules)):
            readings[at, column] = value
        intents[at] = sense_of(flight.seats[1 - index].advisory_fps)
        own_rates_fps[at] = load(flight.seats[index].aircraft).vertical_rate_fps


@batch_kernel
def issue_advisories(flights: Records, rows: Ints, turn: int, advisories_fps: Floats) -> None:
    """Acts on a user's advisor's output for the units that `read_units` read."""
    for at in range(len(rows)):
        flight = flights[rows[at]]
        issue(flight, first_unit(flight) ^ turn, advisories_fps[at])
