"""One encounter as a PettingZoo parallel environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from tcas_env.arrays import Floats32, Records
from tcas_env.config import ConfigLike
from tcas_env.engine.readouts import outcomes
from tcas_env.envs.adapter import Adapter
from tcas_env.envs.episodes import METADATA, Episodes, only_info
from tcas_env.envs.pilot_role import PilotRole
from tcas_env.envs.reset_options import checked_options
from tcas_env.model.encounter import FLYING, TRUNCATED
from tcas_env.policies.advisors import AdvisorLike
from tcas_env.sources import SourceLike

Observations = dict[str, Floats32]
Infos = dict[str, dict[str, Any]]
Step = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]


class ParallelForm(Adapter, ParallelEnv):  # type: ignore[misc]
    """PettingZoo's parallel API: all agents of one encounter act at the same time."""

    def __init__(self, episodes: Episodes, max_cycles: int | None, render_mode: str | None) -> None:
        super().__init__(episodes, max_cycles, render_mode)
        self.simulation = episodes.simulation
        self.possible_agents = list(episodes.agents)
        self.agents: list[str] = []
        self.observation_spaces = {agent: episodes.spaces()[0] for agent in episodes.agents}
        self.action_spaces = {agent: episodes.spaces()[1] for agent in episodes.agents}
        self._outcomes: Infos = {}
        self._generator: Any = None

    @property
    def np_random(self) -> np.random.Generator:
        """A generator for wrappers, which `reset` seeds. The encounters do not use it."""
        generator = self._generator = np.random.default_rng(self._generator)
        return generator

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._generator = generator

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Starts episode 0 of `seed`, or else the next episode. `options["episode"]` picks one.

        A plain `reset()` after an encounter's end repeats that encounter's outcome in its infos.
        SuperSuit overwrites the last step's infos with these, and would otherwise lose the outcome.
        """
        self._configure()
        self._episodes.reset(self.simulation.rows, [seed], [checked_options(options)])
        if seed is not None:
            self._generator = int(seed)
        last, self._outcomes = self._outcomes if seed is None and not options else {}, {}
        self.agents = list(self._episodes.agents)
        observations, infos = self._look()
        for agent, outcome in last.items():
            infos[agent].update(outcome)
        return observations, infos

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Runs one step. Every agent needs an action, but a pilot's is used only if `can_move`."""
        if not self.agents:
            self._episodes.require_flight()
        self._advance(self._in_order(actions))
        return self._report()

    def checked_action(self, action: Any, agent: str) -> Any:
        """Validates one agent's action as `step` does, and returns it."""
        return self._episodes.form.one(action, agent)

    def _look(self) -> tuple[Observations, Infos]:
        looks = self._episodes.look(self.simulation.rows)
        observations, infos = self._by_agent((seen[0], only_info(each)) for seen, each in looks)
        return observations, infos

    def _advance(self, actions: list[Any]) -> None:
        episodes = self._episodes
        episodes.step(list(map(episodes.form.one, actions, episodes.agents)))

    def _report(self) -> Step:
        episodes = self._episodes
        step: Any = self._by_agent(report.only() for report in episodes.report(~episodes.over))
        if episodes.over[0]:
            self.agents = []
            for agent, info in step[-1].items():
                self._outcomes[agent] = {key: info[key] for key in episodes.no_outcome}
        return step  # type: ignore[no-any-return]


class EncounterEnv(PilotRole, ParallelForm):
    """Two aircraft converge, TCAS advises each pilot, and each decides how far to obey.

    The agents are `pilot_0` and `pilot_1`. The reward is 0 until the last step.

    Args:
        config: A `Config`, a preset's name or a dict of changed settings.
        encounters: A source of encounters, its name, a path or a DataFrame of tracks.
        skip_idle: Whether `reset` and `step` skip the steps at which no agent can move.
        max_cycles: Truncates an episode after this many steps, including skipped ones.
        render_mode: `"rgb_array"`, `"human"` or None.
        advisor: An advisor, or its name, to use instead of the game's built-in logic.
        actions: `"continuous"` for rates scaled to [-1, 1], or `"discrete"` for `DiscreteMoves`.
        nmac_penalty: The amount subtracted from the reward at a near mid-air collision.
    """

    metadata: Any = {"name": "encounter_v0", "is_parallelizable": True, **METADATA}  # noqa: RUF012

    def __init__(
        self,
        config: ConfigLike = None,
        encounters: SourceLike = "head-on",
        skip_idle: bool = False,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        *,
        advisor: AdvisorLike | None = None,
        actions: str = "continuous",
        nmac_penalty: float = 0.0,
    ) -> None:
        episodes = self._pilot_episodes(
            1, config, encounters, advisor, skip_idle, actions, nmac_penalty
        )
        super().__init__(episodes, max_cycles, render_mode)

    def truth(self, agent: str) -> Records:
        """Returns the hidden state that a privileged pilot's `act` takes as `truth=`."""
        self._episodes.require_reset("truth()")
        return self.simulation.truth(self.simulation.rows, self._seat_of(agent))

    def pilot_seed(self, agent: str) -> int:
        """Returns the seed that `evaluate` would pass to this pilot at the current step."""
        self._episodes.require_reset("pilot_seed()")
        return int(self.simulation.pilot_seeds(self.simulation.rows, self._seat_of(agent))[0])

    # Faster versions of the base class's methods, which use Python scalars instead of arrays.

    def _look(self) -> tuple[Observations, Infos]:
        return self._episodes.plain_look()

    def _advance(self, actions: list[Any]) -> None:
        self._episodes.plain_step(*actions)

    def _report(self) -> Step:
        simulation, episodes = self.simulation, self._episodes
        observations, infos = episodes.plain_look()
        ending = simulation.records["ending"].item()
        rewards = {"pilot_0": 0.0, "pilot_1": 0.0}
        if ending != FLYING:
            self.agents, episodes.over[0] = [], True
            for seat, agent in enumerate(episodes.agents):
                self._outcomes[agent] = only_info(outcomes(simulation, simulation.rows, seat))
                infos[agent].update(self._outcomes[agent])
                rewards[agent] = episodes.reward(infos[agent])
            episodes.notice_ends(simulation.rows)
        truncated = ending == TRUNCATED
        terminated = ending != FLYING and not truncated
        terminations = {"pilot_0": terminated, "pilot_1": terminated}
        truncations = {"pilot_0": truncated, "pilot_1": truncated}
        return observations, rewards, terminations, truncations, infos
