"""Vector environments as one `VecEnv` of Stable-Baselines3, with a row for each agent."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from tcas_env.arrays import Floats32
from tcas_env.checks import whole_number
from tcas_env.envs.episodes import MAX_ENVS
from tcas_env.envs.forms.base import checked_options
from tcas_env.envs.forms.scenarios import ScenarioRows, Scenarios
from tcas_env.envs.forms.vector import Batch
from tcas_env.errors import InputError, suggest
from tcas_env.memory_limit import require_memory

_ARGUMENTS = {
    *("actions", "advisor", "config", "encounters", "max_cycles", "nmac_penalty"),
    *("partner", "pilots", "seat", "skip_idle", "threads", "version"),
}
_ENCOUNTER_BYTES = 10_000  # with two agents. Most of it is in the dicts of infos
_FOR_EACH_ENCOUNTER, _FOR_EACH_AGENT = ("state", "render"), ("scaled_state", "action_masks")


class Place(NamedTuple):
    """The environment, encounter and agent to which a row of the `VecEnv` belongs."""

    env: Batch
    encounter: int
    agent: str


class Sb3Form(VecEnv):
    """It has the rows and the arguments of `ScenarioRows`. Encounter i takes the seed plus i."""

    def __init__(
        self, make: Callable[..., Batch], name: str, count: int, scenarios: Scenarios, options: Any
    ) -> None:
        encounters = whole_number(count, name, len(scenarios) or 1, MAX_ENVS)
        require_memory(encounters * _ENCOUNTER_BYTES, f"{name}={encounters:,}", "Make fewer.")
        self._parts = parts = ScenarioRows(make, name, count, scenarios, options)
        require_memory(parts.size * _ENCOUNTER_BYTES // 2, f"{name}={encounters:,}", "Make fewer.")
        self._envs, self._rows = parts.envs, parts.rows
        self._places = [
            Place(env, at, role)
            for env in self._envs
            for at in range(env.num_envs)
            for role in env.roles
        ]
        super().__init__(parts.size, *parts.spaces())
        self.metadata["render_fps"] = self._envs[0].metadata["render_fps"]
        self._actions: Any = None

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _ARGUMENTS and type(self).__module__.startswith("tcas_env."):
            raise InputError(f'Setting {name} here does nothing. Use set_attr("{name}", ...).')
        super().__setattr__(name, value)

    def reset(self) -> Floats32:
        numbers = [checked_options(options).get("episode") for options in self._options]
        if any(numbers[rows] != numbers[own[0]] for own in self._rows for rows in own):
            raise InputError("All seats of an encounter must be given the same episode.")
        observations = self._new_observations()
        for env, encounters, own in zip(
            self._envs, self._parts.encounters, self._rows, strict=True
        ):
            looks, _ = env.reset_agents(self._seeds[encounters], {"episode": numbers[own[0]]})
            for rows, (seen, infos) in zip(own, looks, strict=True):
                observations[rows], self.reset_infos[rows] = seen, _dicts(infos)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = self._parts.checked_actions(actions)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards = self._new_observations(), np.empty(self.num_envs, np.float32)
        dones = np.empty(self.num_envs, np.bool_)
        infos: list[Any] = [None] * self.num_envs
        for rows, report, replaced in self._parts.step(self._actions):
            observations[rows], rewards[rows] = report.observations, report.rewards
            dones[rows] = report.terminated | report.truncated
            infos[rows] = _dicts(report.infos)
            if replaced is not None:
                finals = replaced.infos | {"terminal_observation": replaced.observations}
                ended = np.arange(self.num_envs)[rows][replaced.ended].tolist()
                for row, final in zip(ended, _dicts(finals), strict=True):
                    self.reset_infos[row], infos[row] = infos[row], final
            were_cut = (report.truncated & ~report.terminated).tolist()
            for info, was_cut in zip(infos[rows], were_cut, strict=True):
                info["TimeLimit.truncated"] = was_cut
        return observations, rewards, dones, infos

    def close(self) -> None:
        for env in self._envs:
            env.close()

    def get_images(self) -> Sequence[Any]:
        return self.env_method("render")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(place.env, attr_name) for place in self._chosen(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Sets `partner` or `pilots`, from the next episode on. Other arguments cannot change."""
        envs = self._whole_scenarios(indices, "their attributes")
        if not all(hasattr(env, attr_name) for env in envs):
            changeable = [name for name in ("partner", "pilots") if hasattr(envs[0], name)]
            warnings.warn(
                f"The environments have no attribute {attr_name}, so setting it changes nothing "
                f"in them. {suggest(attr_name, changeable) if changeable else ''}",
                stacklevel=2,
            )
        for env in envs:
            setattr(env, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Calls a method once per scenario. `reset`, states, masks and frames are split by row."""
        if method_name == "reset":
            return self._reset_some(indices, *args, **kwargs)
        if method_name not in (*_FOR_EACH_ENCOUNTER, *_FOR_EACH_AGENT, "decode"):
            self._whole_scenarios(indices, f"{method_name}()")
        chosen = self._chosen(indices)
        methods = {env: getattr(env, method_name) for env in _envs_of(chosen)}
        if method_name in _FOR_EACH_AGENT:
            each = {
                env: {agent: method(agent, *args, **kwargs) for agent in env.roles}
                for env, method in methods.items()
            }
            return [each[env][agent][encounter] for env, encounter, agent in chosen]
        answers = {env: method(*args, **kwargs) for env, method in methods.items()}
        in_parts = method_name in _FOR_EACH_ENCOUNTER
        return [answers[env][row] if in_parts else answers[env] for env, row, _ in chosen]

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._chosen(indices)]

    def _new_observations(self) -> Floats32:
        return np.empty((self.num_envs, *(self.observation_space.shape or ())), np.float32)

    def _chosen(self, indices: VecEnvIndices) -> list[Place]:
        return [self._places[index] for index in self._get_indices(indices)]

    def _whole_scenarios(self, indices: VecEnvIndices, what: str) -> list[Batch]:
        chosen = self._chosen(indices)
        envs = _envs_of(chosen)
        if len(set(chosen)) < sum(env.num_envs * len(env.roles) for env in envs):
            raise InputError(
                f"The sub-environments share {what}. Leave out `indices`, or include every row "
                "of a scenario."
            )
        return envs

    def _reset_some(
        self, indices: VecEnvIndices, *, seed: int | None = None, options: Any = None
    ) -> list[Any]:
        chosen, answers = self._chosen(indices), {}
        if {Place(env, i, agent) for env, i, _ in chosen for agent in env.roles} != set(chosen):
            raise InputError("The seats of an encounter are reset together. Give all `indices`.")
        episode = checked_options(options).get("episode")
        for env in _envs_of(chosen):
            mask = np.isin(range(env.num_envs), [i for each, i, _ in chosen if each is env])
            asked = {"episode": episode, "reset_mask": mask}
            looks, _ = env.reset_agents([seed] * env.num_envs, asked)
            for agent, (seen, infos) in zip(env.roles, looks, strict=True):
                answers[env, agent] = list(zip(seen, _dicts(infos), strict=True))
        return [answers[env, agent][encounter] for env, encounter, agent in chosen]


def _envs_of(places: Sequence[Place]) -> list[Batch]:
    return list(dict.fromkeys(place.env for place in places))


def _dicts(infos: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Converts a dict of columns to one dict per row."""
    columns = (each.tolist() if each.ndim == 1 else each for each in infos.values())
    rows: Iterator[Any] = zip(*columns, strict=True)
    return list(map(dict, map(zip, repeat(tuple(infos)), rows)))
