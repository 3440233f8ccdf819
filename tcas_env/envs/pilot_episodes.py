"""The observations, actions and rewards of episodes in which the caller flies one seat or both."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.checks import real_number
from tcas_env.engine import readouts
from tcas_env.engine.simulation import Simulation
from tcas_env.envs.actions import BoxActions, IndexActions
from tcas_env.envs.episodes import Episodes
from tcas_env.errors import require_known
from tcas_env.model.observation import Observation
from tcas_env.names import AGENTS
from tcas_env.policies.discrete_moves import DiscreteMoves
from tcas_env.policies.pilots import pilot_interface

ACTION_KINDS = ("continuous", "discrete")
MAX_PENALTY = 1e12
_CAN_MOVE = Observation._fields.index("can_move")


class PilotEpisodes(Episodes):
    """The caller flies the seats for which the simulation has no pilots of its own."""

    no_outcome = readouts.NO_OUTCOME
    _truncation_effect = (
        "Its reward uses the least distance so far, which overstates its safety and can reward "
        "stalling."
    )

    def __init__(self, simulation: Simulation, actions: str, nmac_penalty: float) -> None:
        free = {
            agent: seat for seat, agent in enumerate(AGENTS) if seat not in simulation.seat_pilots
        }
        super().__init__(simulation, free)
        model = simulation.world.model
        require_known(actions, ACTION_KINDS, "a kind of actions")
        self.interface, self._axes = pilot_interface(model), len(model.action_scale)
        self.moves = DiscreteMoves.of(model.config) if actions == "discrete" else None
        self.form = BoxActions(self._axes)
        if self.moves is not None:
            self.form = IndexActions(len(self.moves), "a discrete action")
        self._nmac_penalty = real_number(nmac_penalty, "nmac_penalty", 0, MAX_PENALTY)
        self._reward_key = readouts.reward_key(model)

    def spaces(self) -> tuple[Any, Any]:
        seen, chosen = super().spaces()
        return seen, chosen if self.moves is None else self.moves.space()

    def step(self, actions: Sequence[Any]) -> None:
        simulation = self.simulation
        for seat, chosen in zip(self.seats, actions, strict=True):
            if self.moves is None:
                simulation.actions[:, seat, : self._axes] = chosen
            elif len(rows := np.flatnonzero(simulation.can_move[:, seat])):
                moves = self.moves(np.reshape(chosen, -1)[rows], simulation.observe(rows, seat))
                simulation.actions[rows, seat, : self._axes] = moves
        simulation.step(simulation.rows)

    def reward(self, infos: dict[str, Any]) -> Any:
        """Returns the reward for these infos, which may hold scalars or arrays."""
        return infos[self._reward_key] - self._nmac_penalty * infos["cost"]

    def plain_step(self, first: Any, second: Any) -> None:
        """Validates the actions and does what `step` does, faster, for one slot with two agents."""
        chosen: Any = self.form.one(first, "pilot_0"), self.form.one(second, "pilot_1")
        if self.moves is not None:
            self.step(chosen)
            return
        simulation, actions = self.simulation, self.simulation.actions
        for axis in range(self._axes):
            actions[0, 0, axis], actions[0, 1, axis] = chosen[0][axis], chosen[1][axis]
        simulation.step(simulation.rows)

    def plain_look(self) -> tuple[dict[str, Floats32], dict[str, dict[str, Any]]]:
        """Returns what `look` does by agent, several times faster, for one slot with two agents."""
        simulation = self.simulation
        seen = simulation.observe_seats(simulation.rows)
        first = {
            "episode_number": simulation.episodes.item(),
            "time_s": simulation.records["step"].item() * self._step_s,
            "can_move": seen.item(0, 0, _CAN_MOVE) == 1,
            **readouts.NO_OUTCOME,
        }
        if self._weights is not None:
            first["weight"] = self._weights.item()
        second = first.copy()
        second["can_move"] = seen.item(0, 1, _CAN_MOVE) == 1
        return {"pilot_0": seen[0, 0], "pilot_1": seen[0, 1]}, {"pilot_0": first, "pilot_1": second}

    def observe(self, rows: Ints) -> Floats32:
        return self.simulation.observe_seats(rows, self.seats[0], len(self.seats)).swapaxes(0, 1)

    def _infos(self, observations: Floats32, rows: Ints, seat: int) -> dict[str, Any]:
        infos = {"can_move": observations[:, _CAN_MOVE] == 1}
        if (crew := self.simulation.seat_pilots.get(1 - seat)) is not None:
            infos["partner"] = crew.drawn[rows]
        return infos

    def _pay(self, infos: dict[str, Any], ended: Ints, seat: int) -> Floats:
        if len(ended):
            for key, values in readouts.outcomes(self.simulation, ended, seat).items():
                infos[key][ended] = values
        rewards: Floats = self.reward(infos)
        return rewards

    def _start(self, rows: Ints, episodes: Ints) -> None:
        had_weights = self._weights is not None
        super()._start(rows, episodes)
        if self._weights is not None and not had_weights:
            warnings.warn(
                f"{self.simulation.world.source.name} has importance weights, and rewards are not "
                'weighted. Weight each episode by info["weight"] in any mean, as evaluate does.',
                stacklevel=4,
            )
