"""What all forms share: their arguments, the true state and rendering."""

import inspect
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from tcas_env.arrays import Floats32
from tcas_env.config import Config
from tcas_env.engine.readouts import STATE_BOUND, state_names, true_states
from tcas_env.envs.episodes import RENDER_FPS, Episodes
from tcas_env.errors import InputError, suggest
from tcas_env.model.scaled_state import scaled_layout
from tcas_env.policies.interface import Interface
from tcas_env.policies.state_layout import state_layout


class _Attribute:
    """A descriptor that keeps its value in the environment's own `__dict__`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        if env is None:
            return self
        if self._name not in vars(env):
            raise AttributeError(f"{type(env).__name__} has no attribute {self._name!r}")
        return vars(env)[self._name]


class Fixed(_Attribute):
    """An argument that cannot be changed after the environment is made.

    Users' subclasses are exempt, because they may use the same name for an attribute of their own.
    """

    def __set__(self, env: Any, value: Any) -> None:
        old = vars(env).get(self._name, value)
        is_ours = type(env).__module__.startswith("tcas_env.")
        if is_ours and old is not value and not np.array_equal(old, value):  # it may be a DataFrame
            hint = "config" if self._name == "model" else self._name
            raise InputError(
                f"{self._name} cannot be changed after the environment has been created. Make "
                f"another with {hint}=."
            )
        vars(env)[self._name] = value


class SimulatedPilots(_Attribute):
    """The argument that names the simulated pilots. A change applies from the next episode."""

    def __set__(self, env: Any, pilots: Any) -> None:
        if hasattr(env, "_episodes"):
            env._episodes.change_pilots(pilots)
        vars(env)[self._name] = pilots


class Forwarded(_Attribute):
    """An attribute that is read from and written to the wrapped environment, `env`."""

    def __get__(self, outer: Any, owner: type | None = None) -> Any:
        return self if outer is None else getattr(outer.env, self._name)

    def __set__(self, outer: Any, value: Any) -> None:
        setattr(outer.env, self._name, value)


class JsonSpec(_Attribute):
    """Gymnasium's `EnvSpec`, with the arguments converted to JSON-serialisable values."""

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        return None if env is None else vars(env).get(self._name)

    def __set__(self, env: Any, spec: Any) -> None:
        if isinstance(getattr(spec, "kwargs", None), Mapping):
            spec = replace(spec, kwargs={key: _plain(each) for key, each in spec.kwargs.items()})
        vars(env)[self._name] = spec


class Adapter:
    """Exposes `Episodes` through a library's API. Subclasses add a form and a role."""

    advisor, config, encounters, model = Fixed(), Fixed(), Fixed(), Fixed()
    version = 0
    state_names, scaled_state_names = state_names(2), scaled_layout(2).names
    max_cycles: Any
    metadata: Any
    render_mode: Any
    _episodes: Episodes

    def __init__(self, episodes: Episodes, max_cycles: int | None, render_mode: str | None) -> None:
        for name, value in episodes.arguments.items():
            setattr(self, name, value)
        self.model = episodes.simulation.world.model
        self.config = self.model.config
        self.max_cycles, self.render_mode = max_cycles, render_mode
        self.state_names = state_names(self.config.aircraft)
        self.state_space = Box(-STATE_BOUND, STATE_BOUND, (len(self.state_names),), np.float32)
        scaled = state_layout(self.model.game, self.config.aircraft)
        self.scaled_state_names = scaled.names
        self.scaled_state_space = Box(*scaled.bounds(), dtype=np.float32)
        self._episodes = episodes
        self._configure()

    @property
    def interface(self) -> Interface:
        """The observations and actions of the caller's role, for `from_sb3`."""
        return self._episodes.interface

    @property
    def roles(self) -> tuple[str, ...]:
        """The names of the agents that the caller controls."""
        return self._episodes.agents

    @property
    def pilot_names(self) -> dict[str, tuple[str, ...]]:
        """For each simulated seat, such as `pilot_1`, the names that its info is an index into."""
        return self._episodes.pilot_infos.names

    def state(self) -> Floats32:
        """Returns the true state in physical units, in the order of `state_names`."""
        self._episodes.require_reset("state()")
        simulation = self._episodes.simulation
        return self._per_slot(true_states(simulation, simulation.rows))

    def scaled_state(self, agent: str | None = None) -> Floats32:
        """Returns the scaled true state for a critic, as seen by `agent` (default: the first)."""
        return self._per_slot(self.scaled_states(agent or self.roles[0], self.config.aircraft))

    def scaled_states(self, agent: str, room: int) -> Floats32:
        """A row of `scaled_state` for each slot, in the layout with room for so many aircraft."""
        self._episodes.require_reset("scaled_state()")
        simulation = self._episodes.simulation
        return simulation.scaled_states(simulation.rows, self._seat_of(agent), room)

    def render(self) -> Any:
        """Returns an RGB frame in `rgb_array` mode. In `human` mode it updates a window."""
        return self._episodes.render()[0]

    def close(self) -> None:
        self._episodes.close()

    def _configure(self) -> None:
        """Applies the arguments that have been set since the last reset."""
        fps = self.metadata.get("render_fps", RENDER_FPS)
        self._episodes.configure(self.max_cycles, self.render_mode, fps)

    def _per_slot(self, rows: Floats32) -> Floats32:
        """Removes the batch axis. Vector environments override this to keep it."""
        row: Floats32 = rows[0]
        return row

    def _seat_of(self, agent: str) -> int:
        if agent not in self.roles:
            raise InputError(f"{agent} is not an agent. The agents are {' and '.join(self.roles)}.")
        return self._episodes.seats[self.roles.index(agent)]

    def _in_order(self, actions: Any) -> list[Any]:
        """Converts the dict that `step` takes to a list of actions, in the order of the agents."""
        agents = self._episodes.agents
        try:
            given = [actions[agent] for agent in agents]
        except (KeyError, TypeError, IndexError):
            if not isinstance(actions, Mapping):
                kind = type(actions).__name__
                message = f"step() takes a dict from agent to action, not a {kind}."
            else:
                missing = " or ".join(agent for agent in agents if agent not in actions)
                message = f"No action for {missing}. All agents act at every step."
            raise InputError(message) from None
        if len(actions) != len(agents):
            self._seat_of(next(agent for agent in actions if agent not in agents))
        return given

    def _by_agent(self, results: Iterable[tuple[Any, ...]]) -> tuple[dict[str, Any], ...]:
        """Converts a tuple of results for each agent to a tuple of dicts, keyed by agent."""
        parts = zip(*results, strict=True)
        return tuple(dict(zip(self._episodes.agents, part, strict=True)) for part in parts)


def checked_options(options: Any, known: Sequence[str] = ("episode",)) -> Mapping[str, Any]:
    """Validates `reset`'s options. An unknown one only warns, since wrappers may add their own."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {options!r:.60}.")
    for key in options:
        if key not in known and key != "options":  # which PettingZoo's API tests pass
            warnings.warn(
                f"reset() has no option {key!r}, and ignores it. {suggest(str(key), known)}",
                stacklevel=3,
            )
    return options


def resetting_wrappers(env: Any, kind: Any) -> list[Any]:
    """The wrappers of this class whose `reset` has led to `env.reset`, which calls this function.

    This walk of the call stack exists only for released behaviour: version 0 reacts to wrappers,
    and Gymnasium gives an environment no other way to learn what it is wrapped in.
    """
    found, frame = [], inspect.currentframe()
    while frame and (frame := frame.f_back):
        if frame.f_code is kind.reset.__code__ and frame.f_locals["self"].unwrapped is env:
            found.append(frame.f_locals["self"])
    return found


def _plain(argument: Any) -> Any:
    if isinstance(argument, Config):
        return argument.model_dump(mode="json")
    if isinstance(argument, Enum):
        return argument.value
    return os.fspath(argument) if isinstance(argument, os.PathLike) else argument
