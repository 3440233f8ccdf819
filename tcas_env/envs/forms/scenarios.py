"""Several scenarios side by side in one vector environment, with a row for each agent."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from tcas_env.arrays import Bools, Floats, Floats32, Ints
from tcas_env.checks import checked_seed, whole_number
from tcas_env.envs.episodes import MAX_ENVS, METADATA, Report
from tcas_env.envs.forms.base import checked_options
from tcas_env.envs.forms.vector import Batch, Replaced
from tcas_env.errors import InputError
from tcas_env.model.games import COCKPIT
from tcas_env.policies.state_layout import state_layout

Scenarios = Sequence[Mapping[str, Any]]


class ScenarioRows:
    """Each scenario has an even share of `count` encounters, in a vector environment from `make`.

    The agents of an encounter are in neighbouring rows. `name` is the count's name in errors.
    """

    def __init__(
        self, make: Callable[..., Batch], name: str, count: int, scenarios: Scenarios, options: Any
    ) -> None:
        scenarios = [{**options, **scenario} for scenario in scenarios or [{}]]
        count = whole_number(count, name, len(scenarios), MAX_ENVS)
        groups = np.array_split(np.arange(count), len(scenarios))
        self.envs: list[Any] = [
            make(len(group), autoreset_mode=AutoresetMode.SAME_STEP, **scenario)
            for group, scenario in zip(groups, scenarios, strict=True)
        ]
        self.encounters = [slice(group[0], group[-1] + 1) for group in groups]
        self.rows: list[list[slice]] = []
        """By scenario and agent."""
        self.size = 0
        for env in self.envs:
            first, agents = self.size, len(env.roles)
            self.size += env.num_envs * agents
            self.rows.append([slice(first + at, self.size, agents) for at in range(agents)])

    def spaces(self) -> tuple[Any, Any]:
        """One agent's observation space and action space, which all the scenarios must share."""
        (seen, chosen), *others = (env.agent_spaces() for env in self.envs)
        if any(other != seen for other, _ in others):
            raise InputError(
                "All of the scenarios must be of one game, with the same observations."
            )
        if len({env.config.turns for env in self.envs}) > 1:
            raise InputError("Turns must be on in all of the scenarios, or in none.")
        moves = [getattr(env, "moves", None) for env in self.envs]
        if len({each and each.names for each in moves}) > 1:
            raise InputError(
                "All of the scenarios must have one kind of actions, with the same rates if "
                "discrete."
            )
        return seen, chosen

    def checked_actions(self, actions: Any) -> list[Any]:
        """The actions by scenario and agent. All are checked before any scenario is stepped."""
        if (count := len(actions) if np.ndim(actions) else 1) != self.size:
            raise InputError(f"There are {count} actions for {self.size} environments.")
        return [
            env.checked_actions([actions[rows] for rows in own])
            for env, own in zip(self.envs, self.rows, strict=True)
        ]

    def step(self, actions: Sequence[Any]) -> Iterator[tuple[slice, Report, Replaced | None]]:
        """Steps each scenario with its `checked_actions`, and yields each agent's results."""
        for env, own, chosen in zip(self.envs, self.rows, actions, strict=True):
            for rows, (report, replaced) in zip(own, env.step_agents(chosen), strict=True):
                yield rows, report, replaced


class ScenariosForm(VectorEnv[Floats32, Any, Any]):
    """Gymnasium's vector API over several scenarios. An episode restarts in the step that ends it.

    Attributes:
        scenario_of_row: The index of each row's scenario.
        pilot_names: The names that an info such as `pilot_1` is an index into, in any scenario.
        scaled_state_names: The entries of `scaled_state`.
    """

    def __init__(self, parts: ScenarioRows) -> None:
        self._parts, self.num_envs, first = parts, parts.size, parts.envs[0]
        self.metadata = {**METADATA, "autoreset_mode": AutoresetMode.SAME_STEP}
        self.render_mode, self.decode = first.render_mode, first.decode
        self.single_observation_space, self.single_action_space = parts.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        sizes = [env.num_envs * len(env.roles) for env in parts.envs]
        self.scenario_of_row: Ints = np.arange(len(sizes)).repeat(sizes)

        self._room = 1 + first.config.sight.intruders if first.model.game.name == COCKPIT else 2
        layout = state_layout(first.model.game, self._room)
        self.scaled_state_names = layout.names
        self.scaled_state_space = Box(*layout.bounds(), dtype=np.float32)

        seated = [env.pilot_names for env in parts.envs]
        names = (name for seats in seated for names in seats.values() for name in names)
        self.pilot_names = tuple(dict.fromkeys(names))
        self._renumbered = [
            {seat: np.array([*map(self.pilot_names.index, names)]) for seat, names in seats.items()}
            for seats in seated
        ]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Resets every encounter. Encounter i takes `seed + i`."""
        checked_options(options, ())
        parts, observations, infos = self._parts, self._new_observations(), []
        for env, encounters, own in zip(parts.envs, parts.encounters, parts.rows, strict=True):
            first = None if seed is None else checked_seed(seed) + int(encounters.start)
            for rows, (seen, told) in zip(own, env.reset_agents(first, None)[0], strict=True):
                observations[rows] = seen
                infos.append((rows, told))
        super().reset(seed=None if seed is None else int(seed))
        return observations, self._joined(infos)

    def step(self, actions: Any) -> tuple[Floats32, Floats, Bools, Bools, dict[str, Any]]:
        """Advances each row to its next observation."""
        observations, rewards = self._new_observations(), np.empty(self.num_envs)
        terminated, truncated = np.empty((2, self.num_envs), np.bool_)
        infos, final_infos, final_observations = [], [], np.full(self.num_envs, None, object)
        for rows, report, replaced in self._parts.step(self._parts.checked_actions(actions)):
            observations[rows], rewards[rows], terminated[rows], truncated[rows] = report[:4]
            infos.append((rows, report.infos))
            if replaced is not None:
                ended = np.arange(self.num_envs)[rows][replaced.ended]
                final_observations[ended] = np.fromiter(replaced.observations, object)
                final_infos.append((ended, replaced.infos))
        joined = self._joined(infos)
        if final_infos:
            joined |= {"final_obs": final_observations, "final_info": self._joined(final_infos)}
            joined |= dict.fromkeys(("_final_obs", "_final_info"), terminated | truncated)
        return observations, rewards, terminated, truncated, joined

    def scaled_state(self) -> Floats32:
        """The scaled true state of each row, for a critic. It has the observation's intruders."""
        states = np.empty((self.num_envs, len(self.scaled_state_names)), np.float32)
        for env, own in zip(self._parts.envs, self._parts.rows, strict=True):
            for agent, rows in zip(env.roles, own, strict=True):
                states[rows] = env.scaled_states(agent, self._room)
        return states

    def render(self) -> tuple[Any, ...]:
        """Returns one frame per row."""
        envs = self._parts.envs
        return tuple(frame for env in envs for frame in env.render() for _ in env.roles)

    def close_extras(self, **kwargs: Any) -> None:
        for env in self._parts.envs:
            env.close()

    def _new_observations(self) -> Floats32:
        return np.empty(self.observation_space.shape or (), np.float32)

    def _joined(self, parts: Sequence[tuple[Any, Mapping[str, Any]]]) -> dict[str, Any]:
        """Joins the infos of groups of rows. As in Gymnasium, `_key` marks the rows with `key`."""
        infos: dict[str, Any] = {}
        for rows, told in parts:
            scenarios = self.scenario_of_row[rows]
            pilots = {seat: new[told[seat]] for seat, new in self._renumbered[scenarios[0]].items()}
            for key, values in {**told, **pilots, "scenario": scenarios}.items():
                if key not in infos:
                    infos[key] = np.zeros((self.num_envs, *values.shape[1:]), values.dtype)
                    infos[f"_{key}"] = np.zeros(self.num_envs, np.bool_)
                infos[key][rows], infos[f"_{key}"][rows] = values, True
        return infos
