"""Many encounters in one Gymnasium vector environment, flown together in compiled code."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from tcas_env.advisors import AdvisorLike
from tcas_env.arrays import Bools, Floats, Floats32
from tcas_env.config import Config
from tcas_env.envs import spaces
from tcas_env.envs.partners import PartnerLike
from tcas_env.envs.simulation import World
from tcas_env.envs.solo import Report, Solo
from tcas_env.errors import InputError, OrderError, suggest
from tcas_env.model import observation
from tcas_env.model.streams import checked_seed, whole_number
from tcas_env.pilots import action_form, as_numbers
from tcas_env.sources import SourceLike

MAX_ENVS = 2**20


class VectorEncounterEnv(VectorEnv[Floats32, Floats32, Any]):
    """What `gymnasium.make_vec("TCAS/Encounter-v0")` makes. docs/gymnasium.md is its reference.

    It returns what `SyncVectorEnv` over as many single environments would.
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        partner: PartnerLike = "level-2",
        config: Config | Mapping[str, Any] | str | None = None,
        encounters: SourceLike = "head-on",
        skip_idle: bool = True,
        max_cycles: int | None = None,
        render_mode: str | None = None,
        advisor: AdvisorLike | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> None:
        world = World.of(config, encounters, advisor)
        self.model = world.model
        self.num_envs = whole_number(num_envs, "num_envs", 1, MAX_ENVS)
        self.render_mode = render_mode
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {
            "render_modes": list(spaces.RENDER_MODES),
            "render_fps": spaces.RENDER_FPS,
            "autoreset_mode": self.autoreset_mode,
        }
        self.single_observation_space = spaces.observation_space()
        self.single_action_space = spaces.action_space(self.model)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._axes = len(self.model.action_scale)
        self._solo = Solo(world, self.num_envs, partner, skip_idle, max_cycles, render_mode)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats32, dict[str, Any]]:
        """Resets every sub-environment, or those in `options["reset_mask"]`.

        Sub-environment i takes `seed + i`, or its entry in a list of seeds. `options["episode"]`
        is likewise one number for all, or a list.
        """
        options = options or {}
        seeds = self._each(seed, "seed")
        if np.ndim(seed) == 0 and seed is not None:  # type: ignore[arg-type]
            seeds = [checked_seed(seed) + index for index in range(self.num_envs)]
        episodes = self._each(options.get("episode"), 'options["episode"]')
        mask = self._reset_mask(options)
        rows = np.flatnonzero(mask)
        self._solo.reset(
            rows,
            [seeds[row] for row in rows],
            [None if episodes[row] is None else {"episode": episodes[row]} for row in rows],
        )
        if seeds[0] is not None:
            super().reset(seed=int(seeds[0]))
        observations, infos = self._solo.look(self._solo.simulation.rows)
        return observations, _masked(_only(infos, mask), mask)

    def step(self, actions: Any) -> tuple[Floats32, Floats, Bools, Bools, dict[str, Any]]:
        """Flies each sub-environment on to its next observation."""
        solo = self._solo
        solo.require_reset("step()")
        stepped, due = ~solo.over, np.flatnonzero(solo.over)
        if len(due) and self.autoreset_mode is AutoresetMode.DISABLED:
            raise OrderError(
                f"step() was called after the encounter of sub-environment {due[0]} ended. With "
                'autoreset disabled, call reset(options={"reset_mask": terminated | truncated}).'
            )
        solo.step(self._checked(actions))
        solo.start_next(due)
        report = solo.report(stepped)
        finals = self._restart(report) if self.autoreset_mode is AutoresetMode.SAME_STEP else {}
        infos = _masked(report.infos, np.ones(self.num_envs, np.bool_)) | finals
        return report.observations, report.rewards, report.terminated, report.truncated, infos

    def state(self) -> Floats32:
        """The true states in physical units: a row of `state_names` for each sub-environment."""
        self._solo.require_reset("state()")
        return spaces.true_states(self._solo.simulation, self._solo.simulation.rows)

    state_names = spaces.STATE_NAMES
    decode = staticmethod(observation.decode)

    def render(self) -> tuple[Any, ...]:
        """A frame for each sub-environment."""
        return tuple(self._solo.render())

    def close_extras(self, **kwargs: Any) -> None:
        # Gymnasium 1.2 also closes an environment whose arguments were refused.
        if hasattr(self, "_solo"):
            self._solo.close()

    def _restart(self, report: Report) -> dict[str, Any]:
        """Puts new episodes in the place of the report's ended ones, and returns what was there."""
        ended = report.terminated | report.truncated
        rows = np.flatnonzero(ended)
        if len(rows) == 0:
            return {}
        final_observations = np.full(self.num_envs, None, object)
        for row, last in zip(rows.tolist(), report.observations[rows], strict=True):
            final_observations[row] = last
        final_infos = _masked(_only(report.infos, ended), ended)
        self._solo.start_next(rows)
        report.observations[rows], infos = self._solo.look(rows)
        for key, values in infos.items():
            report.infos[key][rows] = values
        return _masked({"final_obs": final_observations, "final_info": final_infos}, ended)

    def _checked(self, actions: Any) -> Any:
        shape = (self.num_envs, self._axes)
        array = as_numbers(actions)
        if array is not None and self._axes == 1 and array.shape == shape[:1]:
            array = array[:, None]
        if array is None or array.shape != shape:
            got = f"{actions!r:.60}" if array is None else f"of shape {array.shape}"
            raise InputError(
                f"The actions are {got}. They must have shape {shape}: {action_form(self._axes)}."
            )
        if np.isnan(array).any():
            row = np.isnan(array).any(axis=1).argmax()
            episode = self._solo.simulation.episodes[row]
            raise InputError(f"The action of sub-environment {row} is NaN, in episode {episode}.")
        return array.clip(-1, 1)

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


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        known = [each.value for each in AutoresetMode]
        raise InputError(f"{mode} is not an autoreset mode. {suggest(str(mode), known)}") from None


def _only(infos: dict[str, Any], present: Bools) -> dict[str, Any]:
    """Copies of the infos, with zeros where they are not present."""
    return {key: values * present for key, values in infos.items()}


def _masked(infos: dict[str, Any], present: Bools) -> dict[str, Any]:
    """Gymnasium's form: `_key` says which sub-environments have a `key`."""
    masks = present[None].repeat(len(infos), axis=0)
    return infos | {f"_{key}": mask for key, mask in zip(infos, masks, strict=True)}
