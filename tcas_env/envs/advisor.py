"""The environments whose agents are TCAS units. docs/advisor-environment.md describes them."""

from typing import Any

from gymnasium.vector import AutoresetMode

from tcas_env.config import ConfigLike
from tcas_env.envs.aec import AecForm
from tcas_env.envs.arguments import Forwarded
from tcas_env.envs.batch import checked_size
from tcas_env.envs.episodes import METADATA
from tcas_env.envs.parallel import ParallelForm
from tcas_env.envs.parallel_vector import ParallelVectorForm
from tcas_env.envs.single import SingleForm
from tcas_env.envs.unit_role import PilotsLike, UnitRole
from tcas_env.envs.vector import VectorForm
from tcas_env.model.games import TCAS_II
from tcas_env.names import UNITS
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.sources import SourceLike

SOURCE = "mixed-traffic"


class AdvisorEnv(UnitRole, ParallelForm):
    """Each second, the agents `tcas_0` and `tcas_1` choose an index into `ADVISORIES`.

    The other arguments are those of `encounter_v0.parallel_env`.

    Args:
        pilots: A pilot or a dict from pilots to weights, for both aircraft, or a pair of those.
        config: Settings of the sequential game. A dict changes the preset `sequential`.
    """

    metadata: Any = {"name": "advisor_v0", "is_parallelizable": True, **METADATA}  # noqa: RUF012

    def __init__(
        self,
        *,
        pilots: PilotsLike = "level-2",
        config: ConfigLike = "sequential",
        encounters: SourceLike = SOURCE,
        max_cycles: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        episodes = self._unit_episodes(1, pilots, config, encounters)
        super().__init__(episodes, max_cycles, render_mode)


class AecAdvisorEnv(AecForm):
    """The AEC version of `advisor_v0.parallel_env`, which takes the same arguments."""

    action_masks, pilots = Forwarded(), Forwarded()

    def __init__(self, **options: Any) -> None:
        super().__init__(AdvisorEnv(**options))


class ParallelVectorAdvisorEnv(UnitRole, ParallelVectorForm):
    """`advisor_v0.parallel_env` for `num_envs` encounters, like `encounter_v0.vector_env`."""

    def __init__(
        self,
        num_envs: int = 1,
        *,
        pilots: PilotsLike = "level-2",
        config: ConfigLike = "sequential",
        encounters: SourceLike = SOURCE,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ) -> None:
        episodes = self._unit_episodes(checked_size(num_envs), pilots, config, encounters)
        super().__init__(episodes, max_cycles, render_mode, autoreset_mode, max_episode_steps)


class SingleAdvisorEnv(UnitRole, SingleForm):
    """`TCAS/Advisor-v0`: the agent is `tcas_0`, and `advisor` is the other aircraft's logic."""

    def __init__(
        self,
        *,
        pilots: PilotsLike = "level-2",
        advisor: AdvisorLike | None = TCAS_II,
        config: ConfigLike = "sequential",
        encounters: SourceLike = SOURCE,
        max_cycles: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        episodes = self._unit_episodes(1, pilots, config, encounters, advisor, UNITS[:1])
        super().__init__(episodes, max_cycles, render_mode)


class VectorAdvisorEnv(UnitRole, VectorForm):
    """`gymnasium.make_vec("TCAS/Advisor-v0")`: `num_envs` single environments at once."""

    def __init__(
        self,
        num_envs: int = 1,
        *,
        pilots: PilotsLike = "level-2",
        advisor: AdvisorLike | None = TCAS_II,
        config: ConfigLike = "sequential",
        encounters: SourceLike = SOURCE,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ) -> None:
        size = checked_size(num_envs)
        episodes = self._unit_episodes(size, pilots, config, encounters, advisor, UNITS[:1])
        super().__init__(episodes, max_cycles, render_mode, autoreset_mode, max_episode_steps)
