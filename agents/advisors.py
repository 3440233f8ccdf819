"""Horizontal advisors, which choose a turn for the second aircraft to get an advisory."""

import numpy as np

from tcas_env.arrays import Floats, Ints, Keys
from tcas_env.checks import whole_number
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.model.streams import branches
from tcas_env.policies.advisors import Conflicts
from tcas_env.policies.pilots import CheckedPilot, PilotLike
from tcas_env.specs import join_spec

MAX_ENDINGS = 10_000
ENDINGS_AT_ONCE = 4096


class MaintainAdvisor:
    """The baseline horizontal advisor. It advises both aircraft to maintain their headings."""

    name = "maintain"
    thread_safe = True

    def advise_turns(self, conflicts: Conflicts) -> Floats:
        return np.zeros(len(conflicts.states))


class SearchAdvisor:
    """Advises the turn with the best mean welfare over simulated rollouts.

    Each rollout redraws both pilots' observations and moves, so the search never knows what the
    first pilot really chose. All five turns use the same draws, so that noise does not pick one.

    Args:
        model: The advisor's own model of the encounter.
        pilot: The pilot that it simulates in both seats. It can differ from the real pilots.
        endings: The number of rollouts for each turn.
    """

    thread_safe = True

    def __init__(
        self, model: Model | None = None, *, pilot: PilotLike = "level-2", endings: int = 10
    ) -> None:
        self.model = (model or Model()).clone(horizontal={"advisor": "search"})
        self._pilot = CheckedPilot(pilot, self.model)
        self.wrapped = self._pilot.pilot  # so that a user's module is sent to a cluster
        self._endings = whole_number(endings, "endings", 1, MAX_ENDINGS)
        options = {"pilot": self._pilot.name, "endings": self._endings}
        changed = {key: value for key, value in options.items() if value not in ("level-2", 10)}
        self.name = join_spec("search", changed)
        if self._pilot.privileged:
            raise InputError(
                "The search cannot imagine a privileged pilot. Use imagine=observation."
            )
        if self._pilot.policy.sees_idle_steps:
            raise InputError(
                f"The search imagines only a pilot's first move, but {self._pilot.name} needs to "
                "see the idle steps before it."
            )

    def advise_turns(self, conflicts: Conflicts) -> Floats:
        """The best turn for each conflict, in deg/s. The gentlest wins a tie."""
        turns: Floats = self.model.turns_dps[self.mean_welfare_ft(conflicts).argmax(axis=1)]
        return turns

    def mean_welfare_ft(self, conflicts: Conflicts) -> Floats:
        """Mean welfare, with a row for each conflict and a column for each of `model.turns_dps`."""
        count = len(conflicts.states)
        rows = np.repeat(np.arange(count), self._endings)
        keys = branches(conflicts.seeds[:, None], np.arange(self._endings)).ravel()
        welfare_ft = np.empty((len(rows), len(self.model.turns_dps)))
        for first in range(0, len(rows), ENDINGS_AT_ONCE):
            part = slice(first, first + ENDINGS_AT_ONCE)
            welfare_ft[part] = self._imagine(conflicts, rows[part], keys[part])
        means: Floats = welfare_ft.reshape(count, self._endings, -1).mean(axis=1)
        return means

    def _imagine(self, conflicts: Conflicts, rows: Ints, keys: Keys) -> Floats:
        first_fps, second_fps = conflicts.advisories_fps[rows].T
        replies = self._moves(conflicts.first_states[rows], first_fps, 0.0, True, branches(keys, 0))
        states, lead_s = conflicts.states[rows, ::-1], conflicts.elapsed_s[rows]
        columns = []
        for turn_rps in np.radians(self.model.turns_dps):
            moves = self._moves(states, second_fps, turn_rps, False, branches(keys, 1))
            columns.append(self.model.fly_out(states, moves, replies, lead_s=lead_s))
        return np.column_stack(columns)

    def _moves(
        self, states: Floats, advisories_fps: Floats, turn_rps: float, was_first: bool, keys: Keys
    ) -> Floats:
        advice = np.column_stack([advisories_fps, np.full(len(states), turn_rps)])
        observations = self.model.observe(states, advice, branches(keys, 0), was_first=was_first)
        choices = self._pilot.ask(observations, branches(keys, 1), np.arange(len(states)))
        return choices.actions * self.model.action_scale
