"""The observations, actions and rewards of episodes in which the caller plays TCAS units."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.engine import advisor_rewards, kernels, readouts
from tcas_env.engine.simulation import Simulation
from tcas_env.envs.actions import IndexActions
from tcas_env.envs.episodes import Episodes
from tcas_env.model.sequential import tracks
from tcas_env.names import ADVISORIES
from tcas_env.policies.sequential_advisors import UNIT

REWARD_PARTS = tuple(
    f"reward_{name.removesuffix('_ft')}" for name in advisor_rewards.Charges._fields
)
_SHARED_OUTCOME = ("welfare_ft", "nmac", "least_distance_ft", "cost")
_OWN_OUTCOME = {"reversals": 0, "strengthenings": 0, "deviation_ft": 0.0}
_NO_OUTCOME = {
    **{key: readouts.NO_OUTCOME[key] for key in _SHARED_OUTCOME},
    "advised": False,
    **_OWN_OUTCOME,
}


class UnitEpisodes(Episodes):
    """A step is one second. The engine calls the pilots within the step."""

    interface, form = UNIT, IndexActions(len(ADVISORIES), "an advisory")
    no_outcome = _NO_OUTCOME
    _truncation_effect = "An NMAC that would have followed is not penalised."

    def __init__(self, simulation: Simulation, agents: Mapping[str, int]) -> None:
        super().__init__(simulation, agents)
        size, prices = len(self.over), simulation.world.model.config.advisor_reward
        self._prices = np.array(
            [[getattr(prices, name)] for name in advisor_rewards.Charges._fields]
        )
        self._weights: Floats = np.ones(size)
        self._charged = np.zeros((size, len(REWARD_PARTS)))
        self._parts = np.zeros((len(REWARD_PARTS), size))
        self._tcas_ii_actions = np.zeros((size, 2), np.int64)

    def step(self, actions: Sequence[Any]) -> None:
        simulation, rows = self.simulation, np.flatnonzero(~self.over)
        for seat, chosen in zip(self.seats, actions, strict=True):
            simulation.answers[:, seat] = chosen
        simulation.step(rows)
        charges = np.zeros_like(self._parts)
        advisor_rewards.charge(simulation.records, rows, self._charged, charges)
        self._parts = 0.0 - charges * self._prices * self._weights  # no negative zero
        self._consult_tcas_ii(rows)

    def observe(self, rows: Ints) -> Floats32:
        return self.simulation.observe_units(rows, self.seats[0], len(self.seats))

    def _infos(self, observations: Floats32, rows: Ints, seat: int) -> dict[str, Any]:
        return {
            "action_mask": tracks.action_masks(observations).view(np.int8),  # as `sample` takes it
            "tcas_ii_action": self._tcas_ii_actions[:, seat][rows],
            **{key: np.zeros(len(rows)) for key in REWARD_PARTS},
        }

    def _pay(self, infos: dict[str, Any], ended: Ints, seat: int) -> Floats:
        infos.update(zip(REWARD_PARTS, self._parts.copy(), strict=True))
        if len(ended):
            shared, own = readouts.outcomes(self.simulation, ended, seat), self.simulation.seats
            for key in _SHARED_OUTCOME:
                infos[key][ended] = shared[key]
            for key in _OWN_OUTCOME:
                infos[key][ended] = own[key][ended, seat]
            infos["advised"][ended] = own["advisory_step"][ended, seat] >= 0
        rewards: Floats = self._parts.sum(axis=0)
        return rewards

    def _start(self, rows: Ints, episodes: Ints) -> None:
        super()._start(rows, episodes)
        self._charged[rows] = 0
        self._consult_tcas_ii(rows)
        # The engine calls the watcher only after the units answer, and `render` may come sooner.
        if (watcher := self.simulation.watcher) is not None:
            watcher(self.simulation, rows)

    def _consult_tcas_ii(self, rows: Ints) -> None:
        records, rules = self.simulation.records, self.simulation.world.model.rules
        kernels.consult_tcas_ii(records, rows, np.array(self.seats), rules, self._tcas_ii_actions)
