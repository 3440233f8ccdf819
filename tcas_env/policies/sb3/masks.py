"""The action masks that a MaskablePPO model is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from tcas_env.errors import InputError
from tcas_env.policies import signatures
from tcas_env.policies.interface import Interface

Masks: TypeAlias = Callable[[Any], Any] | Literal[False] | None
"""A function of a batch of observations, False for no masks, or None for the role's own."""

PASS_MASKS = (
    "Pass tcas_env.from_sb3(model, envs, masks=function), where the function takes a batch of the "
    "environment's own observations and returns the allowed actions. If all are allowed, pass "
    "masks=False."
)


@dataclass(frozen=True)
class UsersMasks:
    """Calls a user's function, and validates its masks."""

    function: Callable[[Any], Any]
    inputs: int
    actions: int

    def __call__(self, observations: Any) -> Any:
        masks = np.asarray(self.function(observations[:, : self.inputs]))
        if masks.shape != (shape := (len(observations), self.actions)):
            raise InputError(f"masks returned shape {masks.shape}, and must return {shape}.")
        if not masks.any(axis=1).all():
            raise InputError("masks returned a row that allows no action.")
        return masks.astype(np.bool_)


def is_maskable(actor: Any) -> bool:
    return signatures.accepts(actor.predict, "action_masks")


def with_masks(interface: Interface, name: str, model: Any, masks: Masks) -> Interface:
    """Returns the interface with the masks that the user gave."""
    if masks is None:
        return interface
    if not is_maskable(model):
        raise InputError(f"{name} takes no action masks. Leave out masks.")
    if masks is False:
        return interface._replace(masks=None)
    if not callable(masks):
        raise InputError(f"masks must be a function or False, not {masks!r:.60}.")
    inputs, actions = interface.observation_space.shape[0], _mask_size(model.action_space)
    return interface._replace(masks=UsersMasks(masks, inputs, actions))


def require_known_masks(name: str, model: Any, interface: Interface, advice: str) -> None:
    """Refuses a trained model that takes masks, if neither its role nor its user gives any."""
    if interface.masks is None and is_maskable(model):
        raise InputError(f"{name} takes action masks, which a model does not store. {advice}")


def _mask_size(space: Any) -> int:
    return int(space.nvec.sum() if hasattr(space, "nvec") else space.n)
