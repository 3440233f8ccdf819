"""One encounter in flight: its state, and the parts of a step that all games share.

A step is: sense, advise, observe, move, fly. `one_shot.py` and `sequential/phases.py` hold each
game's own rules for those phases, under the same names.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from tcas_env.arrays import Floats, Floats32
from tcas_env.model import payoff
from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.kinematics import (
    Aircraft,
    Move,
    Rates,
    StoredAircraft,
    fly,
    from_state,
    held,
    load,
    store,
)
from tcas_env.model.observation import Cockpit, encode
from tcas_env.model.records import Record
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import StoredReading
from tcas_env.model.separation import (
    Vector,
    dot,
    flat_dot,
    have_passed,
    is_nmac,
    later,
    least_square_ft2,
    nearest_s,
    offset_of,
    velocity_of,
    welfare_ft,
)
from tcas_env.model.streams import Key, Purpose, branch
from tcas_env.model.tcas import NONE
from tcas_env.units import FT_PER_NM

FLYING, PASSED, NMAC, TRUNCATED = range(4)
SENSE, ADVISE, MOVE = range(3)  # the phases at which an encounter can wait
NOBODY = -1

SEPARATED_FT = 1.1 * FT_PER_NM  # the greatest DMOD
PARALLEL_FPS = 50.0  # of horizontal relative speed


class Seat(Record):
    """An aircraft, its TCAS unit and its pilot's moves."""

    aircraft: StoredAircraft
    next_rates: Annotated[Floats, float, len(Rates._fields)]
    tcas_key: Key
    sight_key: Key
    pilot_key: Key

    reading: StoredReading
    answers: Annotated[Floats, float, (1,)]  # what the unit's logic wants, against each intruder

    advisory_fps: float  # the rate that is advised now, or NaN
    advised_turn_rps: float
    advisory_step: int  # of the first, or -1
    intent_heard: float  # the intruder's, when the advisory was issued
    was_first: bool
    can_move: bool
    is_due: bool  # whether the next step takes an action of the pilot

    moves: int
    first_rate_fps: float
    first_turn_rps: float
    rate_before_fps: float  # the aircraft's, at the first move
    turn_before_rps: float
    last_rate_fps: float
    last_turn_rps: float
    compliance: int

    # Over all of this seat's intruders.
    least_ft2: float
    nmac: bool

    # The three signed terms of the utility. The costs are sums over the moves until the end.
    safety: float
    effort: float
    obedience: float
    utility: float


class EncounterState(Record):
    """An encounter in flight. Its plan and its moves in waiting are in arrays of their own."""

    seats: Annotated[Sequence[Seat], Seat, 2]
    aircraft: int  # the seats in use. Kernels read it through `aircraft_in`
    step: int
    phase: int
    first_unit: int
    units_run: int
    asked: int  # the seat of the unit whose answer the encounter waits for, or NOBODY
    ending: int
    revised: bool
    nmac_step: int  # the step that held the first NMAC, counted from 1, or else 0
    least_ft2: float
    welfare_ft: float  # social welfare: the least of the seats'
    order_key: Key
    advisor_key: Key
    closest_s: float
    latest_s: float  # the source knows nothing of the flights after this time, unless it is 0
    reported_altitudes: bool  # set before the start: the source's altitudes are not the true ones
    plan_start: int
    plan_seconds: int
    at_first_advisory: Annotated[Floats, float, (2, len(Aircraft._fields))]


@kernel
def aircraft_in(state: EncounterState) -> int:
    """Equal to `state.aircraft`, but a record with two seats tells the compiler."""
    return 2 if len(state.seats) == 2 else state.aircraft


@kernel
def neighbour(seat: int, place: int) -> int:
    """The seat of the intruder at this place in a seat's contacts, which are in seat order.

    Places key the noise, so a further aircraft changes no draw of those before it.
    """
    return place + (place >= seat)


@kernel
def place_of(intruder: int, seat: int) -> int:
    """The inverse of `neighbour`."""
    return intruder - (intruder > seat)


@kernel
def seat_aircraft(state: EncounterState, starts: Floats, key: Key, pilots_key: Key) -> None:
    """Starts an encounter from its aircraft's states, with streams that branch from these keys."""
    state.step, state.nmac_step, state.ending, state.revised = 0, 0, FLYING, False
    state.phase, state.asked = SENSE, NOBODY
    state.least_ft2, state.welfare_ft = math.inf, 0.0
    state.order_key = branch(key, Purpose.TCAS_ORDER.value)
    state.advisor_key = branch(key, Purpose.ADVISOR.value)
    for index in range(aircraft_in(state)):
        seat = state.seats[index]
        store(seat.aircraft, from_state(starts[index]))
        seat.tcas_key = branch(branch(key, Purpose.TCAS_SENSOR.value), index)
        seat.sight_key = branch(branch(pilots_key, Purpose.PILOT_SENSOR.value), index)
        seat.pilot_key = branch(branch(pilots_key, Purpose.PILOT.value), index)
        seat.advisory_fps = seat.intent_heard = seat.first_rate_fps = seat.first_turn_rps = NONE
        seat.advised_turn_rps = seat.safety = seat.effort = seat.obedience = seat.utility = 0.0
        seat.was_first = seat.can_move = seat.is_due = seat.nmac = False
        seat.least_ft2 = math.inf
        seat.advisory_step, seat.moves, seat.compliance = -1, 0, payoff.NOT_JUDGED


@kernel
def move_of(action: Floats32, rules: Rules) -> Move:
    """The move that an action stands for."""
    return Move(
        min(max(float(action[0]), -1.0), 1.0) * rules.max_rate_fps,
        min(max(float(action[1]), -1.0), 1.0) * rules.max_turn_rps if rules.turns else 0.0,
    )


@kernel
def make_move(seat: Seat, move: Move, waiting: Floats, step: int, rules: Rules) -> None:
    """Charges a pilot for a move, and queues it in the ring `waiting`."""
    if seat.moves == 0:
        seat.first_rate_fps, seat.first_turn_rps = move
        seat.rate_before_fps, seat.turn_before_rps = held(load(seat.aircraft))
        seat.compliance = payoff.compliance(move.rate_fps, seat.rate_before_fps, seat.advisory_fps)
    seat.effort += payoff.effort_term(move, Move(seat.rate_before_fps, seat.turn_before_rps), rules)
    seat.obedience += payoff.obedience_term(move, advice_of(seat), rules)
    seat.last_rate_fps, seat.last_turn_rps = move
    if rules.continuous:
        slot = waiting[slot_of(waiting, step)]
        slot[0], slot[1] = move
    seat.moves += 1
    seat.can_move = rules.continuous


@kernel
def slot_of(ring: Floats, step: int) -> int:
    """The row of the move chosen at this step, in a ring whose length is a power of 2."""
    return step & (len(ring) - 1)


@kernel
def advice_of(seat: Seat) -> Move:
    return Move(seat.advisory_fps, seat.advised_turn_rps)


@kernel
def command_of(seat: Seat, in_control: bool, rules: Rules) -> Move:
    """The rates that a pilot has asked for. One who is not `in_control` leaves them to the plan."""
    command = held(load(seat.aircraft))
    if in_control:
        command = Move(seat.last_rate_fps, seat.last_turn_rps if rules.turns else command.turn_rps)
    return command


@kernel
def show(
    state: EncounterState, index: int, other: int, in_control: bool, rules: Rules, out: Floats32
) -> None:
    """Writes the paper's observation of the intruder in the seat `other`."""
    seat, equipped = state.seats[index], rules.equipped[other] == 1
    command, advice = command_of(seat, in_control, rules), advice_of(seat)
    cockpit = Cockpit(command, advice, seat.was_first, seat.can_move, seat.moves > 0, equipped)
    own, intruder = load(seat.aircraft), load(state.seats[other].aircraft)
    encode(own, intruder, cockpit, branch(seat.sight_key, state.step), rules, out)


@kernel
def fly_step(state: EncounterState, rules: Rules) -> bool:
    """Flies every aircraft for a step, to its `next_rates`. Returns whether that held an NMAC."""
    any_nmac = False
    for index in range(aircraft_in(state)):
        for higher in range(index + 1, aircraft_in(state)):
            seat, other = state.seats[index], state.seats[higher]
            own, intruder = load(seat.aircraft), load(other.aircraft)
            offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
            any_nmac |= measure_pair(seat, other, offset, velocity, rules)
    fly_all(state, any_nmac, rules)
    return any_nmac


@kernel
def measure_pair(seat: Seat, other: Seat, offset: Vector, velocity: Vector, rules: Rules) -> bool:
    """Notes how near two aircraft come in the next step. Returns whether that is an NMAC."""
    square_ft2, nmac = least_square_ft2(offset, velocity, rules), is_nmac(offset, velocity, rules)
    seat.least_ft2 = min(seat.least_ft2, square_ft2)
    other.least_ft2 = min(other.least_ft2, square_ft2)
    if nmac:
        seat.nmac = other.nmac = True
    return nmac


@kernel
def fly_all(state: EncounterState, any_nmac: bool, rules: Rules) -> None:
    """The rest of `fly_step`, once every pair has been measured."""
    for index in range(aircraft_in(state)):
        seat = state.seats[index]
        state.least_ft2 = min(state.least_ft2, seat.least_ft2)
        rates = Rates(seat.next_rates[0], seat.next_rates[1], seat.next_rates[2])
        store(seat.aircraft, fly(load(seat.aircraft), rates, rules))
    state.step += 1
    if any_nmac and state.nmac_step == 0:
        state.nmac_step = state.step


@kernel
def have_all_passed(state: EncounterState, rules: Rules) -> bool:
    """Whether every pair has passed. Aircraft with plans may turn back before `closest_s`.

    Among more than two aircraft, a pair that can no longer meet counts as passed from then on.
    """
    late_s = state.step * rules.step_s - state.closest_s
    if state.plan_seconds > 0 and late_s <= 0:
        return False
    for index in range(aircraft_in(state)):
        own = load(state.seats[index].aircraft)
        for higher in range(index + 1, aircraft_in(state)):
            intruder = load(state.seats[higher].aircraft)
            offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
            if not have_passed(offset, velocity, rules) and (
                aircraft_in(state) == 2 or _may_meet(offset, velocity, late_s, rules)
            ):
                return False
    return True


@kernel
def _may_meet(offset: Vector, velocity: Vector, late_s: float, rules: Rules) -> bool:
    """False if straight flight keeps a pair separated, or parallel and apart, to the time limit."""
    closest = later(offset, velocity, nearest_s(offset, velocity, rules.overtime_s - late_s))
    is_parallel = flat_dot(velocity, velocity) < PARALLEL_FPS**2
    apart_ft = rules.nmac_horizontal_ft if is_parallel else SEPARATED_FT
    return late_s <= 0 or dot(closest, closest) <= apart_ft**2


@kernel
def has_run_out(state: EncounterState, rules: Rules) -> bool:
    """Whether the source knows no more of the flights."""
    return 0 < state.latest_s <= state.step * rules.step_s


@kernel
def end_if_over(state: EncounterState, nmac: bool, max_steps: int, rules: Rules) -> None:
    """Ends the encounter at an NMAC, once the aircraft have passed, or at a time limit."""
    if nmac:
        finish(state, NMAC, rules)
    elif have_all_passed(state, rules) or has_run_out(state, rules):
        finish(state, PASSED, rules)
    elif state.step * rules.step_s >= state.closest_s + rules.overtime_s or state.step >= max_steps:
        finish(state, TRUNCATED, rules)


@subroutine
def finish(state: EncounterState, ending: int, rules: Rules) -> None:
    """Ends the encounter and settles the payoffs. One that has had an NMAC ends as that."""
    state.ending = ending
    for index in range(aircraft_in(state)):
        seat = state.seats[index]
        seat.can_move = seat.is_due = False
        seat.safety = payoff.safety_term(welfare_ft(seat.least_ft2, seat.nmac), rules)
        seat.effort /= max(seat.moves, 1)
        seat.obedience /= max(seat.moves, 1)
        seat.utility = seat.safety + seat.effort + seat.obedience
        state.ending = NMAC if seat.nmac else state.ending
    state.welfare_ft = welfare_ft(state.least_ft2, state.ending == NMAC)
