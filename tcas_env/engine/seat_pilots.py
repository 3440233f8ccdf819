"""The pilots that the engine calls for one seat: who flies each slot, its traits and its memory."""

from collections.abc import Iterator, Mapping

import numpy as np

from tcas_env.arrays import Ints, Keys, Records
from tcas_env.config import Config
from tcas_env.model.streams import Purpose, branches
from tcas_env.policies.memory import Memory
from tcas_env.policies.mixes import PilotMix
from tcas_env.policies.pilots import CheckedPilot
from tcas_env.policies.traits import KINDS, PilotTraits, kind_of, no_traits

# NumPy copies records many times faster if it does not know their fields.
_OPAQUE = np.dtype((np.void, PilotTraits.dtype.itemsize))


class SeatPilots:
    """A mix of pilots in one seat of `size` slots. A pilot's memory is separate for each seat."""

    def __init__(self, mix: PilotMix, seat: int, size: int) -> None:
        self._seat = seat
        self._members: list[tuple[CheckedPilot, Memory]] = []
        self._member_of = np.full(size, -1)
        self.drawn = np.zeros(size, np.int64)
        """Each slot's pilot, as an index into the mix that it was drawn from."""
        self.names: list[str] = []
        """The names of the pilots who can fly here. A population adds the names of its kinds."""
        self.named = np.zeros(size, np.int64)
        """Each slot's pilot, as an index into `names`."""
        self.traits: Records | None = None
        """Each slot's `PilotTraits`, or None if no pilot who flies here has any."""
        self.change(mix)

    def change(self, mix: PilotMix) -> None:
        """Sets the mix for new episodes. Running episodes keep their pilots."""
        started = self._member_of >= 0
        busy, self._member_of[started] = np.unique(self._member_of[started], return_inverse=True)
        self._mix, self._first_of_mix = mix, len(busy)
        self._members = [self._members[index] for index in busy]
        self._members += [(pilot, Memory(len(self.drawn))) for pilot in mix.pilots]
        self._remembers = any(pilot.policy.has_memory for pilot in mix.pilots)
        self.sees_idle_steps = any(pilot.policy.sees_idle_steps for pilot, _ in self._members)
        self.is_thread_safe = all(
            pilot.thread_safe and not pilot.policy.has_memory for pilot, _ in self._members
        )
        self.reads_bearing = any(pilot.reads_bearing for pilot, _ in self._members)
        self._decision_steps = np.array([pilot.decision_steps for pilot in mix.pilots])

        kinds = [kind for pilot in mix.pilots for kind in pilot.kinds]
        self.names = list(dict.fromkeys([*(self.names if len(busy) else ()), *kinds]))
        self._name_of_kind = np.array([self.names.index(kind) for kind in kinds])
        self.kind_of_name = np.array(
            [KINDS.index(kind) if kind in KINDS else -1 for kind in map(kind_of, self.names)]
        )
        self._first_kind = np.cumsum([0, *(len(pilot.kinds) for pilot in mix.pilots)])
        if self.traits is None and any(pilot.has_traits for pilot in mix.pilots):
            self.traits = no_traits(len(self.drawn))

    def start(self, rows: Ints, keys: Keys, episodes: Ints) -> Ints:
        """Draws the pilots of new episodes, and resets their memory. `episodes` is by slot.

        Returns the steps for which each holds a move.
        """
        self.drawn[rows] = drawn = self._mix.draw(keys, self._seat)
        self._member_of[rows] = drawn + self._first_of_mix
        if self._remembers:
            for pilot, memory, own in self.groups(rows, rows, rows):
                if pilot.policy.has_memory:
                    pilot.policy.reset_state(memory, own, episodes[own])
        if self.traits is None:
            self.named[rows] = self._name_of_kind[drawn]
            return np.asarray(self._decision_steps[drawn])
        keys = branches(branches(keys, Purpose.TRAITS), self._seat)
        for index, pilot in enumerate(self._mix.pilots):
            own = self.drawn[rows] == index
            self.traits.view(_OPAQUE)[rows[own]] = pilot.draw_traits(keys[own]).view(_OPAQUE)
        self.named[rows] = self._name_of_kind[self._first_kind[drawn] + self.traits["kind"][rows]]
        return np.asarray(self.traits["decision_steps"][rows])

    def write_traits(self, out: Records, rows: Ints, decision_steps: Ints, config: Config) -> None:
        """Tells the kernels, in each slot's `Traits`, how the pilots just drawn respond."""
        out["decision_steps"][rows] = decision_steps
        if self.traits is not None:
            delay_s = self.traits["delay_s"][rows]
            scale = self.traits["acceleration_g"][rows] / config.kinematics.acceleration_g
            out["delay_steps"][rows] = np.where(np.isnan(delay_s), config.moves.delay_s, delay_s)
            out["acceleration_scale"][rows] = np.where(np.isnan(scale), 1.0, scale)

    def groups(
        self, moving: Ints, flying: Ints, shared: Ints
    ) -> Iterator[tuple[CheckedPilot, Memory, Ints]]:
        """Yields each pilot that must be called, with its memory and its rows.

        Those are among `moving`, or `flying` if it sees idle steps, or `shared` if it sees only the
        ones at which another pilot moves.
        """
        for index, (pilot, memory) in enumerate(self._members):
            rows = flying if pilot.policy.sees_idle_steps else moving
            rows = shared if pilot.policy.sees_partner_steps else rows
            own = rows if len(self._members) == 1 else rows[self._member_of[rows] == index]
            if len(own):
                yield pilot, memory, own


def joined_traits(seat_pilots: Mapping[int, SeatPilots], rows: Mapping[int, Ints]) -> Records:
    """The traits in each seat's `rows`, one seat after another."""
    traits = [(seat_pilots[seat].traits, own) for seat, own in rows.items()]
    parts = [each.view(_OPAQUE)[own] for each, own in traits if each is not None]
    return np.concatenate(parts).view(PilotTraits.dtype)
