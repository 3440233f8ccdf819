"""The wrappers that a model was trained with, as functions of batches."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from tcas_env.policies.discrete_moves import DiscreteMoves
from tcas_env.policies.interface import Interface


@dataclass(frozen=True)
class Normalisation:
    """`VecNormalize` or `NormalizeObservation`, with statistics that are no longer updated."""

    statistics: Any
    epsilon: float
    clip: float = np.inf

    def __call__(self, values: Any) -> Any:
        scaled = (values - self.statistics.mean) / np.sqrt(self.statistics.var + self.epsilon)
        return np.clip(scaled, -self.clip, self.clip).astype(np.float32)


@dataclass(frozen=True)
class Reshaping:
    shape: tuple[int, ...]

    def __call__(self, values: Any) -> Any:
        return values.reshape(len(values), *self.shape)


@dataclass(frozen=True)
class ActionTable:
    """The action for each index of a `Discrete` space, or each tuple of a `MultiDiscrete` one."""

    actions: Any

    def __call__(self, indices: Any) -> Any:
        return self.actions[tuple(indices.reshape(len(indices), -1).T)]


@dataclass(frozen=True)
class EachRow:
    """A user's function of one observation or action."""

    function: Callable[[Any], Any]

    def __call__(self, values: Any) -> Any:
        return np.array([self.function(each) for each in values])


@dataclass(frozen=True)
class FrameStack:
    """The last `count` observations of the space `frame`, oldest first, on a new axis."""

    count: int
    frame: Any
    padding: Any
    """The value of frames before the episode starts. None repeats the first observation."""

    def start(self, episodes: int) -> tuple[Any, Any]:
        frames = np.zeros((episodes, self.count, *self.frame.shape), self.frame.dtype)
        if self.padding is not None:
            frames[:] = self.padding
        return frames, np.full(episodes, self.padding is None)

    def push(self, values: Any, state: tuple[Any, Any]) -> tuple[Any, tuple[Any, Any]]:
        before, is_empty = state
        frames = np.concatenate([before[:, 1:], values[:, None]], axis=1, dtype=before.dtype)
        frames[is_empty] = values[is_empty, None]
        return frames, (frames, np.zeros_like(is_empty))


@dataclass(frozen=True)
class Joining:
    """Concatenates stacked frames along one of their own axes, as `VecFrameStack` does."""

    axis: int

    def __call__(self, frames: Any) -> Any:
        return np.concatenate(frames.swapaxes(0, 1), axis=self.axis)


def oldest_frame(frames: Any) -> Any:
    return frames[:, 0]


@dataclass
class Training:
    """The transformations of observations on their way to a model, and of its actions back."""

    interface: Interface
    observing: list[Any] = field(default_factory=list)
    """Functions and frame stacks, from the environment outwards."""
    acting: list[Callable[[Any], Any]] = field(default_factory=list)
    """Functions, from the model inwards."""
    moves: DiscreteMoves | None = None
    """The meaning of each action, if the environment's actions were discrete."""
    wrappers: list[str] = field(default_factory=list)
    """The names of the wrappers that these come from."""
    masker: type | None = None
    """The user's class that computed action masks, if there was one."""
    skip_idle: bool | None = None
    """None if it is not known."""
    has_both_seats: bool = False
    saw_partner_steps: bool = False
    """Whether it flew both seats of a version 1 environment that skipped idle steps."""
    warnings: list[str] = field(default_factory=list)
    """Warnings that the model may not be running as it did in training."""

    def __post_init__(self) -> None:
        if self.moves is not None:  # the engine gets the continuous actions that indices map to
            scale = self.moves.action_scale
            actions = Box(-1.0, 1.0, scale.shape, np.float32)
            self.interface = self.interface._replace(action_space=actions, action_scale=scale)

    @property
    def stacks(self) -> list[FrameStack]:
        return [each for each in self.observing if isinstance(each, FrameStack)]

    @property
    def normalisations(self) -> list[Normalisation]:
        return [each for each in self.observing if isinstance(each, Normalisation)]

    @property
    def keeps_values(self) -> bool:
        """Whether a model's observation ends with the environment's newest one, unchanged."""
        return all(isinstance(each, FrameStack | Joining | Reshaping) for each in self.observing)

    def observe(self, values: Any, stacks: Any) -> tuple[Any, list[Any]]:
        """Returns the model's input, and the new state of each frame stack."""
        pushed: list[Any] = []
        values = values[:, : self.interface.observation_space.shape[0]]
        for stage in self.observing:
            if isinstance(stage, FrameStack):
                values, state = stage.push(values, stacks[len(pushed)])
                pushed.append(state)
            else:
                values = stage(values)
        return values, pushed

    def act(self, actions: Any, observations: Any) -> Any:
        """Converts a model's actions to the engine's. `observations` are the unwrapped ones."""
        for stage in self.acting:
            actions = stage(actions)
        return actions if self.moves is None else self.moves(actions, observations)
