"""What the sequential game adds to an encounter's state."""

from collections.abc import Sequence
from typing import Annotated

from tcas_env.model.compiler import kernel
from tcas_env.model.encounter import EncounterState, Seat, place_of
from tcas_env.model.records import Record

NEVER = -(2**40)  # a step long before the encounter


class Tracker(Record):
    """The tracked value of a quantity, and its derivatives per second."""

    value: float
    rate: float
    acceleration: float


class Contact(Record):
    """All that a unit holds about one intruder."""

    range_ft: Tracker
    bearing_rad: Tracker  # counter-clockwise from east
    traffic_step: int  # the last at which the intruder passed the tests for a traffic advisory
    heard_sense: int  # the intruder's towards own aircraft, before any unit advises in this second

    # The advisory against this intruder alone. It is a threat while that has a sense.
    sense: int  # coordination sends it to the intruder
    strength: int
    alert_step: int
    change_step: int
    reversals: int

    # The memory of `tcas-ii`.
    steps_out_of_range: int
    reversal_signs: int  # a bit for each of the last three seconds


class Traits(Record):
    """What the engine knows of the pilot in a seat. It is set for each episode."""

    decision_steps: int  # for which the pilot is known to hold a move
    delay_steps: int  # from the first advisory until a move can take effect
    acceleration_scale: float  # on the accelerations of the settings


class FlownResponse(Record):
    """The measurement of what an aircraft flies after its first Climb or Descend."""

    step: int  # of that advisory
    sense: int
    stands: bool  # whether it, or a stronger one, has stood ever since
    before_fps: float
    samples: int
    flown_fps: float  # the sum of the changes of rate in the advised sense
    standard_fps: float  # the same for a pilot who obeys
    verdict: int  # an index into `names.RESPONSES`


class SequentialSeat(Seat):
    """The standing advisory combines those against the contacts. `advisory_fps` is its target."""

    altimetry_error_ft: float
    altitude_ft: Tracker  # of the altitude reports, so the same in every unit that tracks them
    contacts: Annotated[Sequence[Contact], Contact, 1]  # in the order of `neighbour`

    tracks_bearing: bool  # only if somebody can read it, since it costs more than the range
    has_traffic: bool
    first_traffic_step: int  # of the first traffic advisory that was announced, or NEVER
    sense: int  # 1 for up, -1 for down, or 0 for no advisory and for the next
    is_between: bool  # the multi-threat level-off: "do not climb" and "do not descend" at once
    strength: int
    first_advisory_fps: float
    first_sense: int
    first_words: int
    alert_step: int  # since which an advisory has stood without a break
    change_step: int  # of the latest advisory, or of clear of conflict
    words: int  # the latest announcement
    words_step: int
    reversals: int
    strengthenings: int
    level_offs: int  # of the multi-threat kind
    most_threats: int  # at one time
    is_hurried: bool  # whether the standing advisory is an increase or a reversal
    advised_s: float  # the time under an advisory
    response: FlownResponse

    traits: Traits
    in_control: bool  # whether the latest move takes the aircraft off its plan
    has_left_plan: bool
    first_move_step: int
    new_move_step: int
    planned_rate_fps: float
    planned_altitude_ft: float
    deviation_ft: float


class SequentialState(EncounterState):
    seats: Annotated[Sequence[SequentialSeat], SequentialSeat, 2]
    passed_step: int  # at which all aircraft had passed, or NEVER


@kernel
def contact_with(state: SequentialState, index: int, other: int) -> Contact:
    """What the unit in seat `index` holds about the aircraft in seat `other`."""
    return state.seats[index].contacts[place_of(other, index)]


@kernel
def is_advised(seat: SequentialSeat) -> bool:
    return seat.sense != 0 or seat.is_between


class Event(Record):
    """An announcement in a cockpit, or a change of move."""

    row: int
    step: int
    seat: int
    words: int  # an index into `names.WORDS`, or -1 for a move
    sense: int
    strength: int
    target_fps: float
    move_fps: float
    altitude_ft: float
