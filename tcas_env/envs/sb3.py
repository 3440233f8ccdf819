"""The vector environment in the form that Stable-Baselines3 takes. It needs the extra `rl`."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from tcas_env.arrays import Floats32, Ints
from tcas_env.envs.vector import VectorEncounterEnv
from tcas_env.errors import InputError


class EncounterVecEnv(VecEnv):
    """Returns what `DummyVecEnv` over as many `TCAS/Encounter-v0` would, and takes its arguments.

    The sub-environments are one object, `env`, so they share every attribute and method.
    """

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        self.env = VectorEncounterEnv(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **options)
        super().__init__(num_envs, self.env.single_observation_space, self.env.single_action_space)
        self.metadata["render_fps"] = self.env.metadata["render_fps"]
        self._actions: Any = None

    def reset(self) -> Floats32:
        episodes = [options.get("episode") for options in self._options]
        observations, infos = self.env.reset(seed=self._seeds, options={"episode": episodes})
        self.reset_infos = _dicts(infos, np.arange(self.num_envs))
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, batched = self.env.step(self._actions)
        dones = terminated | truncated
        infos = _dicts(batched, np.arange(self.num_envs))
        if len(rows := np.flatnonzero(dones)):
            for row, final in zip(rows.tolist(), _dicts(batched["final_info"], rows), strict=True):
                final["terminal_observation"] = batched["final_obs"][row]
                self.reset_infos[row], infos[row] = infos[row], final
        for info, cut_short in zip(infos, truncated.tolist(), strict=True):
            info["TimeLimit.truncated"] = cut_short
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[Any]:
        return self.env.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._require_all(indices)
        setattr(self.env, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Calls the method once. `state` and `render` give each sub-environment its own part."""
        answer = getattr(self.env, method_name)(*args, **kwargs)
        in_parts = method_name in ("state", "render")
        return [answer[index] if in_parts else answer for index in self._get_indices(indices)]

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _require_all(self, indices: VecEnvIndices) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError("The sub-environments share their attributes. Leave out `indices`.")


def _dicts(infos: Mapping[str, Any], rows: Ints) -> list[dict[str, Any]]:
    """From Gymnasium's arrays to a dict for each of the rows."""
    keys = [key for key in infos if not key.startswith(("_", "final_"))]
    columns = [infos[key][rows].tolist() for key in keys]
    return [dict(zip(keys, values, strict=True)) for values in zip(*columns, strict=True)]
