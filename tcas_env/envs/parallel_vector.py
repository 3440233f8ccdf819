"""A vectorised parallel environment: all agents of many encounters, with one row per encounter."""

from collections.abc import Mapping
from typing import Any

from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from tcas_env.config import ConfigLike
from tcas_env.envs.arguments import Fixed
from tcas_env.envs.batch import Batch, Seeds, checked_size, reset_infos, step_infos
from tcas_env.envs.episodes import Episodes
from tcas_env.envs.pilot_role import PilotRole
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.sources import SourceLike

ByAgent = dict[str, Any]


class ParallelVectorForm(Batch):
    """Takes and returns dicts by agent, with the values of a Gymnasium vector environment."""

    def __init__(self, episodes: Episodes, *arguments: Any) -> None:
        super().__init__(episodes, *arguments)
        self.possible_agents, self.agents = list(episodes.agents), list(episodes.agents)
        self._single = {agent: episodes.spaces() for agent in self.agents}
        self._batched = {
            agent: [batch_space(space, self.num_envs) for space in spaces]
            for agent, spaces in self._single.items()
        }

    def single_observation_space(self, agent: str) -> Any:
        return self._single[agent][0]

    def single_action_space(self, agent: str) -> Any:
        return self._single[agent][1]

    def observation_space(self, agent: str) -> Any:
        return self._batched[agent][0]

    def action_space(self, agent: str) -> Any:
        return self._batched[agent][1]

    def reset(
        self, seed: Seeds = None, options: Mapping[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Resets every encounter, or those in `options["reset_mask"]`. Row i takes `seed + i`."""
        looks, mask = self.reset_agents(seed, options)
        seen, infos = self._by_agent((each, reset_infos(told, mask)) for each, told in looks)
        return seen, infos

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        """Returns the next observations, rewards, terminations, truncations and infos, by agent."""
        steps = self.step_agents(self._in_order(actions))
        return self._by_agent((*report[:4], step_infos(report, last)) for report, last in steps)


class ParallelVectorEncounterEnv(PilotRole, ParallelVectorForm):
    """`encounter_v0.parallel_env` for `num_envs` encounters at once. It adds two other arguments.

    Args:
        autoreset_mode: `"NextStep"`, `"SameStep"` or `"Disabled"`, as in Gymnasium.
        max_episode_steps: Truncates an episode after this many calls of `step`.
    """

    skip_idle: Any = Fixed()

    def __init__(
        self,
        num_envs: int = 1,
        *,
        config: ConfigLike = None,
        encounters: SourceLike = "head-on",
        skip_idle: bool = False,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        advisor: AdvisorLike | None = None,
        actions: str = "continuous",
        nmac_penalty: float = 0.0,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ) -> None:
        episodes = self._pilot_episodes(
            checked_size(num_envs), config, encounters, advisor, skip_idle, actions, nmac_penalty
        )
        super().__init__(episodes, max_cycles, render_mode, autoreset_mode, max_episode_steps)
