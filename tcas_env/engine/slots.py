"""A batch of encounters as it stands, and all that pilots, advisors and callers read from it."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from tcas_env.arrays import Bools, Floats, Floats32, Ints, Keys, Records
from tcas_env.engine import kernels
from tcas_env.engine.critic import scaled_states
from tcas_env.engine.seat_pilots import SeatPilots
from tcas_env.engine.threads import Threads
from tcas_env.engine.world import World
from tcas_env.errors import InputError
from tcas_env.model.encounter import ADVISE, FLYING
from tcas_env.model.games import Game
from tcas_env.model.sensors import Truth
from tcas_env.model.sequential import tracks
from tcas_env.model.streams import branches
from tcas_env.policies.mixes import PilotMix

Seats: TypeAlias = int | Ints
"""One seat for all rows, or one for each."""


class Slots:
    """`size` slots with one encounter in each. Methods act on the slots in `rows`.

    `records` holds each `EncounterState`, which callers only read. `mixes` has the pilots that the
    engine calls for each seat, or None.
    """

    def __init__(self, world: World, size: int, mixes: Sequence[PilotMix | None]) -> None:
        self.world, self.rows = world, np.arange(size)
        self.threads = Threads(1)
        """More than one can share the steps of a simulation that logs no events."""
        game, self._rules = world.model.game, world.packed_rules
        aircraft = self._aircraft = game.aircraft
        self._width, self._meetings = game.layout.size, world.model.config.meetings
        self.records = game.state.zeros(size)
        self.records["aircraft"] = aircraft
        self.seeds, self.episodes = np.zeros(size, np.uint64), np.zeros(size, np.int64)
        self.actions = np.zeros((size, aircraft, 2), np.float32)
        self.fallbacks, self.imagined_worlds = np.zeros((2, size, aircraft), np.int64)
        self.seat_pilots = {s: SeatPilots(mix, s, size) for s, mix in enumerate(mixes) if mix}

    @property
    def _game(self) -> Game:
        return self.world.model.game

    def meeting(self, rows: Ints) -> Ints:
        """The number of each row's encounter in its series, from 0."""
        return self.episodes[rows] % self._meetings

    def observe(self, rows: Ints, seat: Seats) -> Floats32:
        """One pilot's observations, in a new array."""
        return self.observe_seats(rows, seat, 1)[:, 0]

    def observe_seats(self, rows: Ints, first: Seats = 0, count: int = 0) -> Floats32:
        """Several pilots' observations, of shape (rows, seats, size). A seat's are contiguous."""
        firsts = np.array(first, np.int64, ndmin=1)
        out = np.empty((count or self._aircraft - int(first), len(rows), self._width), np.float32)
        if self.threads.count == 1:  # the cost of a call shows in a single encounter's step
            kernels.observe_pilots(self.records, firsts, self._rules, out, rows, 0)
        else:
            self.threads.share(kernels.observe_pilots, rows, self.records, firsts, self._rules, out)
        return out.swapaxes(0, 1)

    def observe_units(self, rows: Ints, first: int, count: int) -> Floats32:
        """What several TCAS units observe of their one contact, of shape (seats, rows, size)."""
        out = np.empty((count, len(rows), 1, tracks.LAYOUT.size), np.float32)
        for seat, seen in enumerate(out, first):
            seats = np.full(len(rows), seat)
            kernels.observe_units(self.records, rows, seats, False, self._rules, seen)
        return out[:, :, 0]

    def with_meetings(self, observations: Floats32, rows: Ints) -> Floats32:
        """Adds the entries of a series to the units' observations of these rows."""
        return tracks.with_meetings(observations, self.meeting(rows), self.records["step"][rows])

    def pilot_seeds(self, rows: Ints, seat: Seats) -> Keys:
        """The seeds of a pilot's decisions at the present step."""
        return branches(self.seats["pilot_key"][rows, seat], self.records["step"][rows])

    def truth(self, rows: Ints, seat: int) -> Records:
        """The `Truth` records that a privileged pilot reads."""
        if self._aircraft > 2:
            raise InputError(
                f"A pilot's truth holds two aircraft, and here there are {self._aircraft}. A "
                "pilot with sees_state = True can read the true state of more."
            )
        out = Truth.empty(len(rows))
        kernels.reveal(self.records, rows, seat, self._rules, out)
        return out

    def scaled_states(self, rows: Ints, seat: int, room: int) -> Floats32:
        """The true states as this seat sees them, in a layout with room for so many aircraft."""
        return scaled_states(self.world.model, self.records, self.seat_pilots, rows, seat, room)

    @property
    def seats(self) -> Records:
        """A view of the `Seat` records, of shape (size, aircraft)."""
        return self.records["seats"][:, : self._aircraft]

    @property
    def states(self) -> Floats:
        """A view of the true states, of shape (size, aircraft, 7)."""
        return self.seats["aircraft"][..., :7]

    @property
    def can_move(self) -> Bools:
        """A view of who may move now, of shape (size, aircraft)."""
        return self.seats["can_move"]

    @property
    def answers(self) -> Floats:
        """A view of the advisories that the caller's units give, of shape (size, aircraft)."""
        return self.seats["answers"][..., 0]

    def flying(self, rows: Ints) -> Ints:
        """Returns the rows whose encounters have not ended."""
        still: Ints = rows[self.records["ending"][rows] == FLYING]
        return still

    def is_observed(self, rows: Ints) -> Bools:
        """A mask of the rows that do not wait for an advisor."""
        return np.asarray(self.records["phase"][rows] != ADVISE)
