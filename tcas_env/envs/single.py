"""The encounter as a Gymnasium environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np

from tcas_env.advisors import AdvisorLike
from tcas_env.arrays import Floats32
from tcas_env.config import Config
from tcas_env.envs import spaces
from tcas_env.envs.partners import PartnerLike
from tcas_env.envs.simulation import World
from tcas_env.envs.solo import Solo
from tcas_env.errors import OrderError
from tcas_env.model import observation
from tcas_env.sources import SourceLike


class SingleEncounterEnv(gymnasium.Env[Any, Any]):
    """`TCAS/Encounter-v0`: you fly `pilot_0`, and `partner` flies the other aircraft.

    docs/gymnasium.md is its reference.
    """

    metadata = {"render_modes": list(spaces.RENDER_MODES), "render_fps": spaces.RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        *,
        partner: PartnerLike = "level-2",
        config: Config | Mapping[str, Any] | str | None = None,
        encounters: SourceLike = "head-on",
        skip_idle: bool = True,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        advisor: AdvisorLike | None = None,
    ) -> None:
        world = World.of(config, encounters, advisor)
        self.model = world.model
        self.render_mode = render_mode
        self.observation_space = spaces.observation_space()
        self.action_space = spaces.action_space(self.model)
        self._axes = len(self.model.action_scale)
        self._solo = Solo(world, 1, partner, skip_idle, max_cycles, render_mode)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Starts episode 0 of `seed`, or the next episode, or `options["episode"]`."""
        rows = self._solo.simulation.rows
        self._solo.reset(rows, [seed], [options])
        # Nothing here draws from `np_random`, but wrappers may.
        super().reset(seed=None if seed is None else int(seed))
        observations, infos = self._solo.look(rows)
        return observations[0], _plain(infos)

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        """Flies on to your next observation. The action counts only where you may move."""
        solo = self._solo
        solo.require_reset("step()")
        if solo.over[0]:
            raise OrderError(
                "step() was called after the encounter ended. Call reset() to start an encounter."
            )
        solo.step(np.array([spaces.read_action(action, self._axes, "pilot_0")]))
        observations, rewards, terminated, truncated, infos = solo.report(~solo.over)
        return observations[0], rewards.item(), terminated.item(), truncated.item(), _plain(infos)

    def state(self) -> Floats32:
        """The true state in physical units, in the order of `state_names`."""
        self._solo.require_reset("state()")
        simulation = self._solo.simulation
        state: Floats32 = spaces.true_states(simulation, simulation.rows)[0]
        return state

    state_names = spaces.STATE_NAMES
    decode = staticmethod(observation.decode)

    def render(self) -> Any:
        """An RGB frame under `rgb_array`. Under `human` it updates a window and returns None."""
        return self._solo.render()[0]

    def close(self) -> None:
        self._solo.close()


def _plain(infos: dict[str, Any]) -> dict[str, Any]:
    return {key: values.item() for key, values in infos.items()}
