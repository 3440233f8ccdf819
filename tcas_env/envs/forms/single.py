"""One encounter as a Gymnasium environment."""

from typing import Any

import gymnasium

from tcas_env.arrays import Floats32
from tcas_env.envs.episodes import METADATA, Episodes, only_info
from tcas_env.envs.forms.base import Adapter, JsonSpec, checked_options, resetting_wrappers


class SingleForm(Adapter, gymnasium.Env[Any, Any]):
    """Gymnasium's API: one agent in one encounter."""

    metadata = dict(METADATA)  # noqa: RUF012
    spec: Any = JsonSpec()

    def __init__(self, episodes: Episodes, max_cycles: int | None, render_mode: str | None) -> None:
        super().__init__(episodes, max_cycles, render_mode)
        self.observation_space, self.action_space = episodes.spaces()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Starts episode 0 of `seed`, or else the next episode. `options["episode"]` picks one."""
        episodes, rows = self._episodes, self._episodes.simulation.rows
        self._configure()
        if self.version == 0:
            # TimeLimit would end an episode without this environment knowing, and lose its reward.
            limits = resetting_wrappers(self, gymnasium.wrappers.TimeLimit)
            steps = (each._max_episode_steps for each in limits)
            episodes.max_episode_steps = min(steps, default=None)
        episodes.reset(rows, [seed], [checked_options(options)])
        # Nothing here draws from `np_random`, but wrappers may.
        super().reset(seed=None if seed is None else int(seed))
        [(observations, infos)] = episodes.look(rows)
        return observations[0], only_info(infos)

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        """Advances to the agent's next observation. A pilot's action is used only if `can_move`."""
        episodes = self._episodes
        episodes.require_running()
        episodes.step([episodes.form.one(action, episodes.agents[0])])
        return episodes.report(~episodes.over)[0].only()
