"""The advisors that the engine calls in Python: whose turn it is, their inputs and memory."""

import numpy as np

from tcas_env.arrays import Floats, Ints, Records
from tcas_env.engine import advisor_inputs
from tcas_env.engine.world import Advisor
from tcas_env.model import Model
from tcas_env.model.sequential import tracks
from tcas_env.policies.cost_fusion import fused_answers
from tcas_env.policies.memory import Memory
from tcas_env.policies.one_shot_advisors import OneShotAdvisor


class SeatAdvisor:
    """An advisor in some seats of `size` slots. Its memory is separate for each unit's contacts."""

    def __init__(self, advisor: Advisor, has_seat: list[bool], model: Model, size: int) -> None:
        self._advisor, self._model = advisor, model
        aircraft = model.game.aircraft
        self._contacts = aircraft - 1
        self._slots = np.arange(size * aircraft * self._contacts).reshape(size, aircraft, -1)
        self._memory, self._seats = Memory(self._slots.size), np.flatnonzero(has_seat)
        self._equipped = np.flatnonzero(np.logical_and(has_seat, model.config.tcas.equipped))
        # Indexed by `EncounterState.asked`, for which NOBODY selects the last entry.
        self._has_seat = np.array([*has_seat, False])
        self.sees_meetings = getattr(advisor, "sees_meetings", False)

    def reset_state(self, rows: Ints, episodes: Ints) -> None:
        """Resets the memory of these rows. `episodes` is by slot, here and below."""
        if (policy := self._advisor.policy).has_memory:
            for seat in self._seats:
                slots = self._slots[rows, seat].ravel()
                policy.reset_state(self._memory, slots, episodes[rows].repeat(self._contacts))

    def answer(self, records: Records, rows: Ints, episodes: Ints, at_once: bool) -> Ints:
        """Answers for those of the rows that wait for one of its units, and returns them.

        With `at_once` it answers for all its units in those rows, in the same call.
        """
        asked = records["asked"][rows]
        is_ours = self._has_seat[asked]
        if len(waiting := rows.compress(is_ours)) == 0:
            return waiting
        if at_once:
            rows, seats = waiting.repeat(len(self._equipped)), np.tile(self._equipped, len(waiting))
        else:
            rows, seats = waiting, asked.compress(is_ours)
        answers = self._answers(records, rows, seats, episodes[rows])
        records["seats"]["answers"][rows, seats, : self._contacts] = answers.reshape(len(rows), -1)
        return waiting

    def _answers(self, records: Records, rows: Ints, seats: Ints, episodes: Ints) -> Floats:
        """Those of the unit in each row and seat, against each of its contacts."""
        advisor, model = self._advisor, self._model
        batch = episodes.repeat(self._contacts), self._memory, self._slots[rows, seats].ravel()
        if isinstance(advisor, OneShotAdvisor):
            return advisor.advise(advisor_inputs.one_shot_inputs(records, rows, model), *batch)
        seen = advisor_inputs.unit_observations(records, rows, seats, model, advisor.is_fused)
        if self.sees_meetings:
            meetings = episodes % model.config.meetings
            seen = tracks.with_meetings(seen, meetings[:, None], records["step"][rows, None])
        takes_seeds = "seeds" in advisor.policy.keywords
        seeds = advisor_inputs.unit_seeds(records, rows, seats, model) if takes_seeds else None
        inputs = seen.reshape(-1, seen.shape[-1]), seeds
        if not advisor.is_fused:
            return advisor.advise(inputs, *batch)
        costs = advisor.costs(inputs, *batch).reshape(len(rows), self._contacts, -1)
        return fused_answers(costs, tracks.action_masks(seen[:, 0]))
