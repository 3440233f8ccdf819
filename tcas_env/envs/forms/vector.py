"""Many encounters that reset automatically: Gymnasium's vector API, and the same by agent."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from tcas_env.arrays import Bools, Floats, Floats32
from tcas_env.checks import checked_seed, whole_number
from tcas_env.engine.threads import Threads
from tcas_env.envs.episodes import METADATA, Episodes, Report
from tcas_env.envs.forms.base import Adapter, Fixed, JsonSpec, checked_options, resetting_wrappers
from tcas_env.errors import InputError, OrderError, require_known

ByAgent: TypeAlias = dict[str, Any]
Seeds: TypeAlias = int | Sequence[int | None] | None


class Replaced(NamedTuple):
    """The last observations and infos of the episodes that a step has `ended` and restarted."""

    ended: Bools
    observations: Floats32
    infos: dict[str, Any]


class Batch(Adapter):
    """`reset_agents` and `step_agents` return a list by agent, which subclasses convert."""

    # These cannot change: all sub-environments share them, and some are always mid-episode.
    max_cycles, max_episode_steps, render_mode, threads = Fixed(), Fixed(), Fixed(), Fixed()

    def __init__(
        self,
        episodes: Episodes,
        max_cycles: int | None,
        render_mode: str | None,
        autoreset_mode: AutoresetMode | str,
        max_episode_steps: int | None,
        threads: int,
    ) -> None:
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        require_known(mode, (each.value for each in AutoresetMode), "an autoreset mode")
        self.autoreset_mode = AutoresetMode(mode)
        self.metadata = {**METADATA, "autoreset_mode": self.autoreset_mode}
        self.num_envs, self.max_episode_steps = len(episodes.over), max_episode_steps
        if max_episode_steps not in (None, -1):  # -1 means no limit in Gymnasium
            episodes.max_episode_steps = whole_number(max_episode_steps, "max_episode_steps", 1)
        if self.version > 0:
            max_cycles = _one_limit(max_cycles, episodes.max_episode_steps)
        self.threads, episodes.simulation.threads = threads, Threads(threads)
        super().__init__(episodes, max_cycles, render_mode)

    def agent_spaces(self) -> tuple[Any, Any]:
        """A new observation space and a new action space, for one agent in one encounter."""
        return self._episodes.spaces()

    def reset_agents(
        self, seed: Seeds, options: Mapping[str, Any] | None
    ) -> tuple[list[tuple[Floats32, dict[str, Any]]], Bools]:
        """Each agent's observations and infos, and the sub-environments that were reset."""
        asked, episodes = checked_options(options, ("episode", "reset_mask")), self._episodes
        seeds = self._each(seed, "seed")
        if np.ndim(seed) == 0 and seed is not None:  # type: ignore[arg-type]
            seeds = [checked_seed(seed) + index for index in range(self.num_envs)]
        numbers = self._each(asked.get("episode"), 'options["episode"]')
        mask = self._reset_mask(asked)
        rows = np.flatnonzero(mask)
        episodes.reset(
            rows,
            [seeds[row] for row in rows],
            [None if numbers[row] is None else {"episode": numbers[row]} for row in rows],
        )
        return episodes.look(episodes.simulation.rows), mask

    def step_agents(self, actions: Sequence[Any]) -> list[tuple[Report, Replaced | None]]:
        """Advances each sub-environment to its next observation."""
        episodes = self._episodes
        episodes.require_reset("step()")
        stepped, due = ~episodes.over, np.flatnonzero(episodes.over)
        if len(due) and self.autoreset_mode is AutoresetMode.DISABLED:
            raise OrderError(
                f"step() was called after the encounter of sub-environment {due[0]} ended. With "
                'autoreset disabled, call reset(options={"reset_mask": terminated | truncated}).'
            )
        episodes.step(self.checked_actions(actions), due)
        reports = episodes.report(stepped)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and episodes.over.any():
            return self._restart(reports)
        return [(report, None) for report in reports]

    def checked_actions(self, actions: Sequence[Any]) -> list[Any]:
        """Validates each agent's actions as a step does, and returns them."""
        episodes = self._episodes
        names = episodes.agents if len(episodes.agents) > 1 else [None]
        return [
            episodes.form.batch(each, episodes.simulation.episodes, agent)
            for each, agent in zip(actions, names, strict=True)
        ]

    def render(self) -> tuple[Any, ...]:
        """Returns one frame per sub-environment."""
        return tuple(self._episodes.render())

    def _per_slot(self, rows: Floats32) -> Floats32:
        return rows

    def _restart(self, reports: list[Report]) -> list[tuple[Report, Replaced | None]]:
        """Starts new episodes in the ended rows, and keeps their last observations and infos."""
        episodes, ended = self._episodes, self._episodes.over.copy()
        rows = np.flatnonzero(ended)
        episodes.start_next(rows)
        answers: list[tuple[Report, Replaced | None]] = []
        for report, (seen, infos) in zip(reports, episodes.look(rows), strict=True):
            last_infos = {key: values[rows] for key, values in report.infos.items()}
            answers.append((report, Replaced(ended, report.observations[rows], last_infos)))
            report.observations[rows] = seen
            for key, values in infos.items():
                report.infos[key][rows] = values
        return answers

    def _each(self, given: Any, name: str) -> list[Any]:
        values = list(given) if np.ndim(given) else [given] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(
                f"{name} has {len(values)} entries, for {self.num_envs} sub-environments."
            )
        return values

    def _reset_mask(self, options: Mapping[str, Any]) -> Bools:
        mask = np.asarray(options.get("reset_mask", np.ones(self.num_envs, np.bool_)))
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(
                f'options["reset_mask"] must be booleans of shape ({self.num_envs},), '
                f"not {mask.dtype} of shape {mask.shape}."
            )
        return mask


class VectorForm(Batch, VectorEnv[Floats32, Any, Any]):
    """Gymnasium's vector API. Its results equal those of `SyncVectorEnv` over single ones."""

    spec: Any = JsonSpec()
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
        statistics = gymnasium.wrappers.vector.RecordEpisodeStatistics
        if self.version == 0 and resetting_wrappers(self, statistics):
            self._warn_of_wrong_statistics()
        [(observations, infos)], mask = self.reset_agents(seed, options)
        if (first := np.array(seed, object).flat[0]) is not None:
            super().reset(seed=int(first))
        return observations, _reset_infos(infos, mask)

    def step(self, actions: Any) -> tuple[Floats32, Floats, Bools, Bools, dict[str, Any]]:
        """Advances each sub-environment to its next observation."""
        [(report, replaced)] = self.step_agents([actions])
        return *report[:4], _step_infos(report, replaced)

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
        seen, infos = self._by_agent((each, _reset_infos(told, mask)) for each, told in looks)
        return seen, infos

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        """Returns the next observations, rewards, terminations, truncations and infos, by agent."""
        steps = self.step_agents(self._in_order(actions))
        return self._by_agent((*report[:4], _step_infos(report, last)) for report, last in steps)


def _one_limit(max_cycles: int | None, max_episode_steps: int | None) -> int | None:
    if max_cycles is not None and max_episode_steps not in (None, max_cycles):
        raise InputError(
            f"max_cycles={max_cycles} and max_episode_steps={max_episode_steps} are two names for "
            "the one time limit. Give one of them."
        )
    return max_episode_steps if max_cycles is None else max_cycles


def _reset_infos(infos: dict[str, Any], mask: Bools) -> dict[str, Any]:
    """The infos of a reset in Gymnasium's form."""
    return _spread({key: values[mask] for key, values in infos.items()}, mask)


def _step_infos(report: Report, replaced: Replaced | None) -> dict[str, Any]:
    """The infos of a step in Gymnasium's form."""
    infos = _masked(report.infos, np.ones(len(report.rewards), np.bool_))
    if replaced is None:
        return infos
    ended = replaced.ended
    last_observations = np.full(len(ended), None, object)
    for row, last in zip(np.flatnonzero(ended).tolist(), replaced.observations, strict=True):
        last_observations[row] = last
    finals = {"final_obs": last_observations, "final_info": _spread(replaced.infos, ended)}
    return infos | _masked(finals, ended)


def _spread(infos: dict[str, Any], present: Bools) -> dict[str, Any]:
    """Expands the infos of some sub-environments to all of them, with zeros for the others."""
    rows, spread = np.flatnonzero(present), {}
    for key, values in infos.items():
        spread[key] = np.zeros((len(present), *values.shape[1:]), values.dtype)
        spread[key][rows] = values
    return _masked(spread, present)


def _masked(infos: dict[str, Any], present: Bools) -> dict[str, Any]:
    """Adds Gymnasium's masks: `_key` marks the sub-environments that have a value for `key`."""
    masks = present[None].repeat(len(infos), axis=0)
    return infos | {f"_{key}": mask for key, mask in zip(infos, masks, strict=True)}
