"""One encounter as a Gymnasium environment."""

from collections import Counter
from typing import Any

import gymnasium

from tcas_env.arrays import Floats32
from tcas_env.envs.episodes import METADATA, Episodes, only_info
from tcas_env.envs.forms.base import Adapter, JsonSpec, checked_options, resetting_wrappers


class _OuterLimit:
    """Foresees the step at which a `TimeLimit` around the environment ends the episode.

    It counts the steps of the wrapper inside it, and each may be several of the environment's.
    """

    def __init__(self, wrapper: Any) -> None:
        self.steps: int = wrapper._max_episode_steps
        self._wrapper = wrapper
        self._inner_steps: Counter[int] = Counter()  # for each of the wrapper's steps

    def count_step(self) -> bool:
        """Counts a step of the environment, and returns whether it must be the last."""
        elapsed, counts = self._wrapper._elapsed_steps, self._inner_steps
        counts[elapsed] += 1
        if elapsed + 1 < self.steps:
            return False
        # The wrapper's last step is taken to be as long as its shortest one so far.
        return counts[elapsed] >= min((counts[i] for i in counts if i < elapsed), default=1)


class SingleForm(Adapter, gymnasium.Env[Any, Any]):
    """Gymnasium's API: one agent in one encounter."""

    metadata = dict(METADATA)  # noqa: RUF012
    spec: Any = JsonSpec()

    def __init__(self, episodes: Episodes, max_cycles: int | None, render_mode: str | None) -> None:
        super().__init__(episodes, max_cycles, render_mode)
        self.observation_space, self.action_space = episodes.spaces()
        self._outer_limits: list[_OuterLimit] = []

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Starts episode 0 of `seed`, or else the next episode. `options["episode"]` picks one."""
        episodes, rows = self._episodes, self._episodes.simulation.rows
        self._configure()
        if self.version == 0:
            # TimeLimit would end an episode without this environment knowing, and lose its reward.
            limits = resetting_wrappers(self, gymnasium.wrappers.TimeLimit)
            self._outer_limits = [_OuterLimit(each) for each in limits]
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
        for limit in self._outer_limits:
            if limit.count_step():
                episodes.cut_off(episodes.simulation.rows, limit.steps)
        return episodes.report(~episodes.over)[0].only()
