"""A role's observations and actions, which trained models are checked against."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.errors import InputError
from tcas_env.model import observation
from tcas_env.model.cockpit_layout import LAYOUTS

MARK_VERSION = 1
_MARK, _STEPS_MARK = "tcas_action_scale", "tcas_steps"


class Interface(NamedTuple):
    """A role's observations and actions, without any wrapper."""

    observation_space: Any
    action_space: Any
    action_scale: Floats | None = None
    """The physical value of an action of 1."""
    is_raw: Callable[[Any], bool] | None = None
    """Tests whether a batch of observations could be the environment's own, unchanged."""
    older: "Interface | None" = None
    """An earlier interface that the role also accepts. Its observation is a prefix of this one."""
    masks: Callable[[Any], Any] | None = None
    """The actions that are allowed, for a batch of observations."""
    has_idle_steps: bool = True
    """Whether there are steps at which the role's action does not count."""
    sees_meetings: bool = False
    """Whether a unit's observation says which meeting of a series it is."""

    def for_inputs(self, shape: tuple[int, ...]) -> "Interface":
        """Returns `older` if only its observations, or stacks of them, fit this input shape."""
        size = math.prod(shape)
        if self.older is None or size % self.older.observation_space.shape[0]:
            return self
        return self.older if size % self.observation_space.shape[0] else self

    def for_model(self, model: Any, frames: int | None = None) -> "Interface":
        """Returns the interface of a model's training, as far as the model's spaces show it."""
        shape, scale = model.observation_space.shape or (), marked_scale(model)
        if self.older and frames == math.prod(shape) / self.older.observation_space.shape[0]:
            shape = self.older.observation_space.shape  # 9 frames of 16 are also 8 of 18
        interface = self.for_inputs(shape)
        is_known = scale is not None and self.action_scale is not None
        return interface._replace(action_scale=scale) if is_known else interface


def require_same_game(name: str, shape: Any, interface: Interface) -> None:
    """Names both games, if a model's inputs or a pilot's are of a cockpit and the others differ.

    Only the wording depends on the widths. A model that does not fit is refused in any case.
    """
    cockpits = {
        (layout.size,): f"the cockpit game with sight.intruders={blocks}"
        for blocks, layout in enumerate(LAYOUTS, 1)
    }
    games = cockpits | {
        (observation.ONE_SHOT.size,): "the one-shot game",
        (observation.SEQUENTIAL.size,): "the sequential game",
    }
    shapes = {shape, here := interface.observation_space.shape}
    if len(shapes) == 2 and shapes <= games.keys() and shapes & cockpits.keys():
        raise InputError(
            f"{name} was made for {games[shape]}, and this is {games[here]}. Use the settings that "
            "it trained with."
        )


def marked(space: Any, action_scale: Floats) -> Any:
    """Stores the meaning of an action of 1 in a space, so that a saved model keeps it."""
    setattr(space, _MARK, {"format_version": MARK_VERSION, "action_scale": action_scale.tolist()})
    return space


def marked_scale(model: Any) -> Floats | None:
    """The action scale in a model's spaces. None if it is older, or wrappers replaced both."""
    mark = _mark_in([model.action_space, model.observation_space], _MARK)
    return None if mark is None else np.array(mark["action_scale"])


def mark_steps(spaces: Sequence[Any], skip_idle: bool, seats: int) -> None:
    """Stores which steps a pilot sees in version 1, so that a saved model with memory keeps it."""
    mark = {"format_version": MARK_VERSION, "skip_idle": skip_idle, "seats": seats}
    for space in spaces:
        setattr(space, _STEPS_MARK, mark)


def marked_steps(spaces: Sequence[Any]) -> tuple[bool | None, bool]:
    """The `skip_idle` in these spaces, or None, and whether the pilot saw its partner's steps."""
    if (mark := _mark_in(spaces, _STEPS_MARK)) is None:
        return None, False
    return mark["skip_idle"], mark["skip_idle"] and mark["seats"] > 1


def _mark_in(spaces: Sequence[Any], name: str) -> Any:
    mark = next((getattr(space, name) for space in spaces if hasattr(space, name)), None)
    if mark is not None and mark["format_version"] > MARK_VERSION:
        raise InputError("This model is from a newer tcas-env. Upgrade tcas-env.")
    return mark


class Wrapped(ABC):
    """A model behind the wrappers that it was trained with."""

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """Reasons to doubt that it acts as it did in training."""

    @property
    @abstractmethod
    def parts(self) -> list[Any]:
        """The objects that may be defined in a user's module, which a cluster's workers need."""

    @abstractmethod
    def check_interface(self, interface: Interface) -> None:
        """Raises `InputError` if the role differs from that of training."""
