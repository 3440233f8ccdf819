"""One encounter as a PettingZoo environment: parallel, or AEC."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from tcas_env.arrays import Floats32
from tcas_env.envs.episodes import Episodes, only_info
from tcas_env.envs.forms.base import Adapter, Forwarded, checked_options
from tcas_env.errors import OrderError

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

        In version 0, a plain `reset()` after an encounter's end repeats its outcome in the infos.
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
            self._episodes.require_running()
        step = self._step(self._in_order(actions))
        if not self.agents and self.version == 0:
            for agent, info in step[-1].items():
                self._outcomes[agent] = {key: info[key] for key in self._episodes.no_outcome}
        return step

    def checked_action(self, action: Any, agent: str) -> Any:
        """Validates one agent's action as `step` does, and returns it."""
        return self._episodes.form.one(action, agent)

    def _look(self) -> tuple[Observations, Infos]:
        looks = self._episodes.look(self.simulation.rows)
        observations, infos = self._by_agent((seen[0], only_info(each)) for seen, each in looks)
        return observations, infos

    def _step(self, actions: list[Any]) -> Step:
        episodes = self._episodes
        episodes.step(list(map(episodes.form.one, actions, episodes.agents)))
        return self._report()

    def _report(self) -> Step:
        episodes = self._episodes
        reports = episodes.report(~episodes.over)
        if episodes.over[0]:
            self.agents = []
        return self._by_agent(each.only() for each in reports)  # type: ignore[return-value]


class AecForm(parallel_to_aec_wrapper):  # type: ignore[misc]
    """PettingZoo's AEC API: the agents act in turn, and the step runs once all have acted."""

    advisor, config, encounters, model = Forwarded(), Forwarded(), Forwarded(), Forwarded()
    max_cycles, render_mode, np_random = Forwarded(), Forwarded(), Forwarded()
    decode, state_names, scaled_state = Forwarded(), Forwarded(), Forwarded()
    scaled_state_names, scaled_state_space, pilot_names = Forwarded(), Forwarded(), Forwarded()

    def __init__(self, parallel: ParallelForm) -> None:
        super().__init__(parallel)
        self.agents: list[str] = []

    def observe(self, agent: str) -> Any:
        return super().observe(agent).copy()

    def step(self, action: Any) -> None:
        if not self.agents:
            raise OrderError("step() was called with no encounter under way. Call reset().")
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            # Checked now, a bad action fails in its own agent's turn, which can be taken again.
            action = self.env.checked_action(action, agent)
        super().step(action)
