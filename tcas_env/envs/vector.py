"""Many encounters in one Gymnasium vector environment, simulated together in compiled code."""

import warnings
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from tcas_env.arrays import Bools, Floats, Floats32
from tcas_env.config import ConfigLike
from tcas_env.envs.adapter import GymnasiumAdapter
from tcas_env.envs.arguments import Fixed
from tcas_env.envs.batch import Batch, Seeds, checked_size, reset_infos, step_infos
from tcas_env.envs.episodes import Episodes
from tcas_env.envs.pilot_role import Partnered
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.policies.mixes import PartnerLike
from tcas_env.sources import SourceLike


class VectorForm(Batch, GymnasiumAdapter, VectorEnv[Floats32, Any, Any]):
    """Gymnasium's vector API. Its results equal those of `SyncVectorEnv` over single ones."""

    close = VectorEnv.close  # it sets `closed`, and calls `close_extras`

    def __init__(self, episodes: Episodes, *arguments: Any) -> None:
        super().__init__(episodes, *arguments)
        self.single_observation_space, self.single_action_space = episodes.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Resets every sub-environment, or those in `options["reset_mask"]`.

        Sub-environment i takes `seed + i`, or its entry in a list of seeds. `options["episode"]`
        is likewise one number for all, or a list.
        """
        if self._resetting_wrappers(gymnasium.wrappers.vector.RecordEpisodeStatistics):
            self._warn_of_wrong_statistics()
        [(observations, infos)], mask = self.reset_agents(seed, options)
        if (first := np.array(seed, object).flat[0]) is not None:
            super().reset(seed=int(first))
        return observations, reset_infos(infos, mask)

    def step(self, actions: Any) -> tuple[Floats32, Floats, Bools, Bools, dict[str, Any]]:
        """Advances each sub-environment to its next observation."""
        [(report, replaced)] = self.step_agents([actions])
        return *report[:4], step_infos(report, replaced)

    def close_extras(self, **kwargs: Any) -> None:
        # Gymnasium 1.2 also closes an environment whose arguments were refused.
        if hasattr(self, "_episodes"):
            self._episodes.close()

    def _warn_of_wrong_statistics(self) -> None:
        is_old = gymnasium.__version__.startswith(("1.2.", "1.3."))
        if is_old and self.autoreset_mode is AutoresetMode.SAME_STEP:
            warnings.warn(
                f"RecordEpisodeStatistics of Gymnasium {gymnasium.__version__} drops the first "
                "step of each episode under SameStep, so its returns and lengths are wrong. "
                'Upgrade to Gymnasium 1.4, or read the outcome in infos["final_info"].',
                stacklevel=3,
            )


class VectorEncounterEnv(Partnered, VectorForm):
    """`gymnasium.make_vec("TCAS/Encounter-v0")`: `num_envs` single environments at once.

    `autoreset_mode` and `max_episode_steps` are as in `encounter_v0.vector_env`.
    """

    skip_idle: Any = Fixed()

    def __init__(
        self,
        num_envs: int = 1,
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
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ) -> None:
        self.partner, self.seat = partner, seat
        episodes = self._pilot_episodes(
            checked_size(num_envs), config, encounters, advisor, skip_idle, actions, nmac_penalty
        )
        super().__init__(episodes, max_cycles, render_mode, autoreset_mode, max_episode_steps)
