"""One encounter as a Gymnasium environment."""

from typing import Any

import gymnasium

from tcas_env.arrays import Floats32
from tcas_env.config import ConfigLike
from tcas_env.envs.adapter import GymnasiumAdapter
from tcas_env.envs.episodes import METADATA, Episodes, only_info
from tcas_env.envs.pilot_role import Partnered
from tcas_env.envs.reset_options import checked_options
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.policies.mixes import PartnerLike
from tcas_env.sources import SourceLike


class SingleForm(GymnasiumAdapter, gymnasium.Env[Any, Any]):
    """Gymnasium's API: one agent in one encounter."""

    metadata = dict(METADATA)  # noqa: RUF012

    def __init__(self, episodes: Episodes, max_cycles: int | None, render_mode: str | None) -> None:
        super().__init__(episodes, max_cycles, render_mode)
        self.observation_space, self.action_space = episodes.spaces()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Starts episode 0 of `seed`, or else the next episode. `options["episode"]` picks one."""
        episodes, rows = self._episodes, self._episodes.simulation.rows
        self._configure()
        # TimeLimit would end an episode without this environment knowing, and lose its reward.
        limits = self._resetting_wrappers(gymnasium.wrappers.TimeLimit)
        episodes.max_episode_steps = min((each._max_episode_steps for each in limits), default=None)
        episodes.reset(rows, [seed], [checked_options(options)])
        # Nothing here draws from `np_random`, but wrappers may.
        super().reset(seed=None if seed is None else int(seed))
        [(observations, infos)] = episodes.look(rows)
        return observations[0], only_info(infos)

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        """Advances to the agent's next observation. A pilot's action is used only if `can_move`."""
        episodes = self._episodes
        episodes.require_flight()
        episodes.step([episodes.form.one(action, episodes.agents[0])])
        return episodes.report(~episodes.over)[0].only()


class SingleEncounterEnv(Partnered, SingleForm):
    """`TCAS/Encounter-v0`: the agent flies `seat` (0 or 1), and `partner` flies the other aircraft.

    `partner` is a pilot, or a dict from pilots to weights from which each episode draws one. The
    other arguments are those of `encounter_v0.parallel_env`.
    """

    def __init__(
        self,
        *,
        partner: PartnerLike = "level-2",
        config: ConfigLike = None,
        encounters: SourceLike = "head-on",
        skip_idle: bool = True,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        advisor: AdvisorLike | None = None,
        actions: str = "continuous",
        nmac_penalty: float = 0.0,
        seat: int = 0,
    ) -> None:
        self.partner, self.seat = partner, seat
        episodes = self._pilot_episodes(
            1, config, encounters, advisor, skip_idle, actions, nmac_penalty
        )
        super().__init__(episodes, max_cycles, render_mode)
