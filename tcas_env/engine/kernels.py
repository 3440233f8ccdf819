"""The compiled loops that run the phases of a step over rows of a batch, for `Simulation`.

Every game runs the same loops. Each phase is that of the game whose record it is given.
"""

from tcas_env.arrays import Floats, Floats32, Ints, Keys, Records
from tcas_env.model import encounter, one_shot
from tcas_env.model.cockpit import display, pairs, ranking, window
from tcas_env.model.cockpit.records import CockpitState, MultiState
from tcas_env.model.compiler import batch_kernel, by_record, kernel
from tcas_env.model.encounter import (
    ADVISE,
    FLYING,
    MOVE,
    NOBODY,
    SENSE,
    EncounterState,
    Seat,
    aircraft_in,
)
from tcas_env.model.kinematics import in_frame, load, store
from tcas_env.model.observation import sight
from tcas_env.model.records import prefetch
from tcas_env.model.rules import Rules
from tcas_env.model.sensors import store_reading
from tcas_env.model.sequential import advisories, multi_threat, phases, tcas_ii, tracks
from tcas_env.model.sequential.records import SequentialSeat, SequentialState
from tcas_env.model.streams import branch

start_encounter = by_record(
    {
        EncounterState: one_shot.start_encounter,
        SequentialState: phases.start_encounter,
        CockpitState: window.start_encounter,
    }
)
sense = by_record(
    {EncounterState: one_shot.sense, SequentialState: phases.sense, CockpitState: window.sense}
)
is_listening = by_record(
    {EncounterState: one_shot.is_listening, SequentialState: phases.is_listening}
)
advise = by_record(
    {
        EncounterState: one_shot.built_in_advice,
        SequentialState: tcas_ii.advise,
        MultiState: multi_threat.advise,
    }
)
issue = by_record({EncounterState: one_shot.issue, SequentialState: advisories.issue})
ask = by_record(
    {EncounterState: one_shot.ask, SequentialState: phases.ask, MultiState: ranking.rank_and_ask}
)
observe = by_record(
    {
        EncounterState: one_shot.observe,
        SequentialState: phases.observe,
        CockpitState: display.observe,
    }
)
move = by_record({Seat: one_shot.move, SequentialSeat: phases.move})
next_rates = by_record({EncounterState: one_shot.next_rates, SequentialState: phases.next_rates})
fly_step = by_record({EncounterState: encounter.fly_step, CockpitState: pairs.fly_step})
end_if_over = by_record(
    {EncounterState: encounter.end_if_over, SequentialState: phases.end_if_over}
)


@kernel
def _prefetch_next(records: Records, rows: Ints, at: int) -> None:
    """Has the next row's record, less its unused seats, loaded while this one is worked on.

    A large batch does not fit in the cache, and most of a step would go to waiting for memory.
    """
    if at + 1 < len(rows):
        state, following = records[rows[at]], records[rows[at + 1]]
        prefetch(following, 0, aircraft_in(state) * state.seats.itemsize)
        prefetch(following, len(state.seats) * state.seats.itemsize, records.itemsize)


@batch_kernel
def start(
    records: Records, rows: Ints, states: Floats, keys: Keys, pilots_keys: Keys, rules: Records
) -> None:
    for at in range(len(rows)):
        start_encounter(records[rows[at]], states[at], keys[at], pilots_keys[at], rules[0])


@batch_kernel
def advance(
    records: Records,
    rows: Ints,
    actions: Floats32,
    plans: Floats,
    waiting: Floats,
    packed_rules: Records,
    max_steps: int,
    units_in_python: int,
    answer_at_once: bool,
    skip_idle: bool,
    events: Records | None,
    logged: int,
) -> tuple[int, int]:
    """Runs each row from the phase at which it waits to its next observation.

    With `skip_idle` it runs on to an observation at which a pilot is due. It stops sooner to ask a
    unit whose bit is set in `units_in_python`, and with `answer_at_once` that one stop brings all
    answers. It returns the rows done, which is all of them unless `events` is full, and the events
    logged. `packed_rules` may go on with the rules of each seat's built-in logic.
    """
    rules = packed_rules[0]
    for done, row in enumerate(rows):
        _prefetch_next(records, rows, done)
        state, queue = records[row], waiting[row]
        plan = plans[state.plan_start : state.plan_start + state.plan_seconds]
        while state.ending == FLYING:
            if state.phase == MOVE:
                if events is not None and logged + phases.most_events(state) > len(events):
                    return done, logged
                for index in range(aircraft_in(state)):
                    move(state.seats[index], actions[row, index], queue[index], state.step, rules)
                if events is not None:
                    logged = phases.log_events(state, row, events, logged)
                _fly(state, plan, queue, max_steps, rules)
                state.phase = SENSE
                continue
            if state.phase == SENSE:
                sense(state, rules)
                state.phase, state.units_run = ADVISE, 0
            if not _advise(state, units_in_python, answer_at_once, packed_rules):
                break
            state.phase = MOVE
            if _is_anyone_due(state, rules) or not skip_idle:
                break
    return len(rows), logged


@kernel
def _advise(
    state: EncounterState, units_in_python: int, answer_at_once: bool, packed_rules: Records
) -> bool:
    """The units advise in turn. False while one is being asked."""
    has_all_answers, rules = answer_at_once and state.asked != NOBODY, packed_rules[0]
    while state.units_run < aircraft_in(state):
        index = state.first_unit ^ state.units_run  # only the paper's two units swap
        if is_listening(state, index, rules):
            in_python = (units_in_python >> index) & 1
            if in_python and state.asked != index and not has_all_answers:
                state.asked = index
                return False
            state.asked = NOBODY
            if not in_python:
                advise(state, index, packed_rules[min(1 + index, len(packed_rules) - 1)])
            issue(state, index, rules)
        state.units_run += 1
    return True


@kernel
def _is_anyone_due(state: EncounterState, rules: Rules) -> bool:
    """Marks the pilots who have to be asked at this step."""
    anyone = False
    for index in range(aircraft_in(state)):
        seat = state.seats[index]
        seat.is_due = ask(state, index, rules)
        anyone |= seat.is_due
    return anyone


@kernel
def _fly(state: EncounterState, plan: Floats, queue: Floats, max_steps: int, rules: Rules) -> None:
    for index in range(aircraft_in(state)):
        seat, rates = state.seats[index], state.seats[index].next_rates
        seat.is_due = False
        rates[0], rates[1], rates[2] = next_rates(state, index, plan, queue, rules)
    end_if_over(state, fly_step(state, rules), max_steps, rules)


@batch_kernel
def idle_rows(records: Records, rows: Ints, pilots: int, units: int, out: Ints) -> int:
    """Lists the flying rows in which none of these roles is due, and returns their number.

    `pilots` and `units` have a bit for each seat.
    """
    count = 0
    for row in rows:
        state = records[row]
        is_due = state.asked != NOBODY and (units >> state.asked) & 1 == 1
        for index in range(aircraft_in(state)):
            is_due |= state.seats[index].is_due and (pilots >> index) & 1 == 1
        out[count] = row
        count += state.ending == FLYING and not is_due
    return count


@batch_kernel
def truncate(records: Records, rows: Ints, rules: Records) -> None:
    """Ends the rows that are still flying, for an environment's `max_episode_steps`."""
    for row in rows:
        if records[row].ending == FLYING:
            encounter.finish(records[row], encounter.TRUNCATED, rules[0])


@batch_kernel
def observe_pilots(
    records: Records, firsts: Ints, rules: Records, out: Floats32, rows: Ints, offset: int
) -> None:
    """Fills `out[seat, offset:]`, for as many seats from the first on as it has room for.

    `firsts` has a seat for each row, or one for all.
    """
    for at in range(len(rows)):
        _prefetch_next(records, rows, at)
        first = firsts[min(offset + at, len(firsts) - 1)]
        for index in range(len(out)):
            observe(records[rows[at]], first + index, rules[0], out[index, offset + at])


@batch_kernel
def observe_units(
    records: Records, rows: Ints, seats: Ints, is_fused: bool, rules: Records, out: Floats32
) -> None:
    """Fills `out[at, place]` with what one unit of each row observes of each contact.

    Costs that are fused are costs of the one advisory that stands, so every contact shows that.
    """
    for at in range(len(rows)):
        state, index = records[rows[at]], seats[at]
        seat, threat = state.seats[index], 0
        for place in range(out.shape[1]):
            threat = place if seat.contacts[place].sense != 0 else threat
        for place in range(out.shape[1]):
            shows_threat = is_fused and seat.sense != 0 and seat.contacts[place].sense == 0
            shown = threat if shows_threat else place
            tracks.observe_tracks(state, index, place, shown, rules[0], out[at, place])


@batch_kernel
def consult_tcas_ii(records: Records, rows: Ints, seats: Ints, rules: Records, out: Ints) -> None:
    """Writes what `tcas-ii` would issue now in these seats. It has state: call it once per step."""
    for row in rows:
        state, first = records[row], records[row].seats[0].contacts[0]
        # Seat 1 hears the sense that seat 0 would take, as it does when `tcas-ii` has both seats.
        standing = first.sense
        for index in seats:
            out[row, index] = _opinion(state, index, rules[0]) if state.ending == FLYING else 0
            if index == 0:
                first.sense = advisories.advisory_at(out[row, 0]).sense
        first.sense = standing


@kernel
def _opinion(state: SequentialState, index: int, rules: Rules) -> int:
    seat, contact = state.seats[index], state.seats[index].contacts[0]
    if seat.sense == 0:  # reset as at a first advisory, which the caller may issue instead
        contact.steps_out_of_range = contact.reversal_signs = 0
    wanted = advisories.advisory_at(tcas_ii.answer(state, index, 0, rules))
    altitude_ft = load(seat.aircraft).z_ft
    return advisories.index_of(advisories.allowed(wanted, altitude_ft, seat.sense == 0))


@batch_kernel
def reveal(records: Records, rows: Ints, index: int, packed_rules: Records, out: Records) -> None:
    """Fills a `Truth` for each row. It is of two aircraft, as the paper's sampler is."""
    rules = packed_rules[0]
    for at in range(len(rows)):
        state, truth = records[rows[at]], out[at]
        seat = state.seats[index]
        own, intruder = load(seat.aircraft), load(state.seats[1 - index].aircraft)
        origin, _ = sight(own, intruder, branch(seat.sight_key, state.step), rules)
        store(truth.own, in_frame(own, origin))
        store(truth.intruder, in_frame(intruder, origin))
        store_reading(truth.reading, one_shot.take_reading(state, index, rules))
        truth.intent_heard = seat.intent_heard
