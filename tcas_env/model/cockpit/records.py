"""What the cockpit game adds to the sequential game's state."""

from collections.abc import Sequence
from functools import cache
from typing import Annotated

from tcas_env.model.records import Record
from tcas_env.model.sequential.records import Contact, SequentialSeat, SequentialState


class Sighting(Record):
    """A pilot's search for one intruder through the window."""

    search_left: float  # an exponential draw, less the integral of the rate of spotting so far
    last_rate: float  # of spotting, a second ago and without an alert
    spotted_step: int  # or NEVER. It is negative if that was before the encounter's start
    in_sight: bool

    # Standard normal draws that last for the encounter.
    height_draw: float
    miss_draw: float


class CockpitSeat(SequentialSeat):
    sightings: Annotated[Sequence[Sighting], Sighting, 1]  # in the order of the contacts


class CockpitState(SequentialState):
    seats: Annotated[Sequence[CockpitSeat], CockpitSeat, 2]
    visual_range_ft: float  # 0 in cloud
    meeting: int


@cache
def cockpit_state(aircraft: int) -> type[CockpitState]:
    """The record of an encounter with this many aircraft."""
    seat = CockpitSeat.with_array("contacts", Contact, aircraft - 1)
    seat = seat.with_array("sightings", Sighting, aircraft - 1)
    return CockpitState.with_array("seats", seat, aircraft)
