"""The phases of the sequential game, under the names that `one_shot.py` has for its own."""

import math

import numpy as np

from tcas_env.arrays import Floats, Floats32, Records
from tcas_env.model import payoff
from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.encounter import make_move, move_of, neighbour, seat_aircraft, show, slot_of
from tcas_env.model.kinematics import Move, Rates, held, load, steer
from tcas_env.model.layout import write_scaled
from tcas_env.model.motion import planned_rates
from tcas_env.model.observation import SEQUENTIAL_SCALES, SIZE, SequentialObservation
from tcas_env.model.rules import Rules
from tcas_env.model.separation import offset_of
from tcas_env.model.sequential import surveillance
from tcas_env.model.sequential.advisories import TRAFFIC, least_rate_fps
from tcas_env.model.sequential.records import (
    NEVER,
    SequentialSeat,
    SequentialState,
    sense_towards,
    urgent_seat,
)
from tcas_env.model.sequential.threats import is_traffic, urgency_s
from tcas_env.model.streams import Key, Purpose, branch

TRAFFIC_STAYS_S = 8  # so that noise at the threshold does not make it flicker
HANDS_OFF = 2.0**-20
NO_WORDS = -1  # of an event that is a move

_INVERSE_SCALES = 1 / np.array(SEQUENTIAL_SCALES)


@kernel
def start_encounter(
    state: SequentialState, starts: Floats, key: Key, pilots_key: Key, rules: Rules
) -> None:
    seat_aircraft(state, starts, key, pilots_key)
    state.first_unit = 0
    for index in range(len(state.seats)):
        seat = state.seats[index]
        aircraft, own_key = load(seat.aircraft), branch(branch(key, Purpose.ALTIMETRY.value), index)
        seat.altimetry_error_ft = surveillance.altimetry_error_ft(aircraft.z_ft, own_key, rules)
        seat.sense = seat.strength = seat.reversals = seat.strengthenings = seat.urgent = 0
        seat.alert_step = seat.change_step = seat.words_step = seat.new_move_step = NEVER
        seat.first_words = -1
        seat.has_traffic = seat.in_control = seat.has_left_plan = False
        seat.first_advisory_fps, seat.rate_before_fps, seat.deviation_ft = math.nan, 0.0, 0.0
        seat.planned_altitude_ft, seat.planned_rate_fps = aircraft.z_ft, aircraft.vertical_rate_fps
        for place in range(len(seat.contacts)):
            seat.contacts[place].traffic_step, seat.contacts[place].sense = NEVER, 0
        surveillance.settle(state, index, rules)


@kernel
def sense(state: SequentialState, rules: Rules) -> None:
    """Every aircraft reports its altitude, and then the units update their tracks."""
    for index in range(len(state.seats)):
        seat = state.seats[index]
        surveillance.report_altitude(seat, load(seat.aircraft).z_ft, rules)
    for index in range(len(state.seats)):
        _track(state, index, rules)


@kernel
def _track(state: SequentialState, index: int, rules: Rules) -> None:
    """A unit tracks its contacts, and shows traffic whatever logic advises.

    While an advisory stands, its intruder stays the most urgent.
    """
    seat, traffic_step, least_s = state.seats[index], NEVER, math.inf
    for place in range(len(seat.contacts)):
        contact, other = seat.contacts[place], neighbour(index, place, len(state.seats))
        offset = offset_of(load(seat.aircraft), load(state.seats[other].aircraft))
        surveillance.measure(state, index, place, offset, state.step, rules)
        contact.heard_sense = sense_towards(state, other, index)
        reading = surveillance.tracked_reading(seat, contact, state.seats[other])
        if rules.equipped[index] and is_traffic(reading, rules):
            contact.traffic_step = state.step
        traffic_step = max(traffic_step, contact.traffic_step)
        if len(seat.contacts) > 1 and seat.sense == 0 and urgency_s(reading, rules) < least_s:
            seat.urgent, least_s = place, urgency_s(reading, rules)
    if traffic_step == state.step and not seat.has_traffic and seat.sense == 0:
        seat.words, seat.words_step = TRAFFIC, state.step
    seat.has_traffic = state.step - traffic_step < TRAFFIC_STAYS_S


@kernel
def is_listening(state: SequentialState, index: int, rules: Rules) -> bool:
    return bool(rules.equipped[index] == 1)


@kernel
def is_due(seat: SequentialSeat, step: int) -> bool:
    """Whether the pilot has to be asked for an action, or is known to hold the last one."""
    held, every = step - seat.change_step, seat.traits.decision_steps
    return seat.can_move and (held == 0 or every == 1 or (held >= every and held % every == 0))


@kernel
def observe(state: SequentialState, index: int, rules: Rules, out: Floats32) -> None:
    """Writes a pilot's observation: the paper's, and then this game's own entries."""
    seat = state.seats[index]
    show(state, index, urgent_seat(state, index), seat.in_control, rules, out)
    advised = seat.advisory_step >= 0
    entries = SequentialObservation(
        1.0 * seat.has_traffic,
        1.0 * seat.sense,
        least_rate_fps(seat.strength, rules),
        1.0 * (state.step - seat.advisory_step) * advised,
        1.0 * (state.step - seat.change_step) * advised,
        seat.rate_before_fps,
    )
    write_scaled(entries, _INVERSE_SCALES, out[SIZE:])


@kernel
def plan_action(rate_fps: float, max_rate_fps: float) -> float:
    """The action that leaves an aircraft with this rate on its plan. It takes arrays too.

    The rate itself is the move that holds it, so this is a millionth of the range away from that.
    """
    action = np.minimum(np.maximum(rate_fps / max_rate_fps, -1.0), 1.0)
    return action + HANDS_OFF * (1 - 2 * (action > 0.5))  # type: ignore[no-any-return]


@kernel
def _changes_nothing(action: Floats32, commanded_fps: float, rules: Rules) -> bool:
    """Whether this action keeps an aircraft on its plan, or a pilot to the last move."""
    return bool(abs(action[0] - plan_action(commanded_fps, rules.max_rate_fps)) <= HANDS_OFF / 4)


@kernel
def move(seat: SequentialSeat, action: Floats32, waiting: Floats, step: int, rules: Rules) -> None:
    """Queues the pilot's move, or NaN for flying the plan."""
    was_in_control, last_fps = seat.in_control, seat.last_rate_fps
    if seat.can_move and not was_in_control:
        _take_over(seat, action, waiting, step, rules)
    elif seat.can_move:
        keeps = _changes_nothing(action, last_fps, rules)
        chosen = Move(last_fps, 0.0) if keeps else move_of(action, rules)
        make_move(seat, chosen, waiting, step, rules)
    else:
        seat.in_control = False
    if not seat.in_control:
        waiting[slot_of(waiting, step), 0] = math.nan
    elif not was_in_control or seat.last_rate_fps != last_fps:
        seat.new_move_step = step


@subroutine
def _take_over(
    seat: SequentialSeat, action: Floats32, waiting: Floats, step: int, rules: Rules
) -> None:
    """The move of a pilot whose aircraft is on its plan, and who may leave it there."""
    present = held(load(seat.aircraft))
    if not is_due(seat, step):
        action[0] = plan_action(present.rate_fps, rules.max_rate_fps)
    seat.in_control = not _changes_nothing(action, present.rate_fps, rules)
    chosen = move_of(action, rules) if seat.in_control else present
    make_move(seat, chosen, waiting, step, rules)
    if seat.moves == 1:
        least_fps = seat.sense * least_rate_fps(seat.strength, rules)
        seat.compliance = payoff.compliance(chosen.rate_fps, present.rate_fps, least_fps)


@kernel
def next_rates(
    state: SequentialState, index: int, plan: Floats, waiting: Floats, rules: Rules
) -> Rates:
    """An aircraft's rates for the next step. It also notes how far that takes it from its plan."""
    seat, step = state.seats[index], state.step
    aircraft = load(seat.aircraft)
    planned = planned_rates(aircraft, plan, step + 1, index)
    seat.planned_altitude_ft += seat.planned_rate_fps
    off_plan_ft = aircraft.z_ft + aircraft.vertical_rate_fps - seat.planned_altitude_ft
    seat.deviation_ft = max(seat.deviation_ft, abs(off_plan_ft))
    if step + 1 < len(plan):
        seat.planned_rate_fps = planned.vertical_rate_fps

    command_fps = math.nan
    if seat.advisory_step >= 0 and step >= seat.advisory_step + seat.traits.delay_steps:
        chosen_at = max(step - rules.later_delay_steps, seat.advisory_step)
        command_fps = waiting[index, slot_of(waiting[index], chosen_at), 0]
    if math.isnan(command_fps):
        if not seat.has_left_plan:
            return planned
        command_fps = seat.planned_rate_fps
    seat.has_left_plan = True
    return steer(aircraft, Move(command_fps, 0.0), planned, rules)


@kernel
def most_events(state: SequentialState) -> int:
    """The most that `log_events` appends in a step."""
    return 2 * len(state.seats)


@kernel
def log_events(state: SequentialState, row: int, events: Records, count: int) -> int:
    """Appends the announcements and the changes of move of this step, and returns the new count."""
    for index in range(len(state.seats)):
        seat = state.seats[index]
        if seat.words_step == state.step:
            _log(state, index, seat.words, row, events, count)
            count += 1
        if seat.new_move_step == state.step:
            _log(state, index, NO_WORDS, row, events, count)
            count += 1
    return count


@subroutine
def _log(
    state: SequentialState, index: int, words: int, row: int, events: Records, at: int
) -> None:
    seat, event = state.seats[index], events[at]
    event.row, event.step, event.seat, event.words = row, state.step, index, words
    event.sense, event.strength, event.target_fps = seat.sense, seat.strength, seat.advisory_fps
    event.move_fps = seat.last_rate_fps if words == NO_WORDS else math.nan
    event.altitude_ft = load(seat.aircraft).z_ft
