"""The names and scales of a flat float32 observation, and the way back to physical units."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Floats32, Records
from tcas_env.errors import InputError
from tcas_env.model.compiler import kernel

Block = TypeVar("Block", bound=tuple[float, ...])

BOUND = 100.0  # scaled entries are clipped here: 330 NM ahead, 100,000 ft above


class Layout:
    """An entry is its quantity over its scale. A scale of 1 marks a sine, a sign or a flag.

    `has_plan_action` says that its game has an action which leaves the aircraft on its plan.
    """

    def __init__(
        self, scales: Mapping[str, float], flags: Sequence[str], *, has_plan_action: bool = False
    ) -> None:
        self.names, self.flags, self.has_plan_action = tuple(scales), tuple(flags), has_plan_action
        self.scales: Floats = np.array(list(scales.values()))
        self.size = len(self.names)
        self._dtype = np.dtype([(name, np.float64) for name in self.names])

    def bounds(self) -> tuple[Floats32, Floats32]:
        """The least and the greatest value of each entry."""
        high = np.where(self.scales == 1, 1, BOUND).astype(np.float32)
        return np.where(np.isin(self.names, self.flags), 0, -high).astype(np.float32), high

    def checked(self, observations: ArrayLike) -> Floats32:
        """One observation or a batch of them, checked for its shape."""
        array, size = np.asarray(observations), self.size
        if array.ndim not in (1, 2) or array.shape[-1] != size or array.dtype.kind not in "fiu":
            raise InputError(
                f"Expected an observation of shape ({size},) or a batch of shape (n, {size}), "
                f"not {type(observations).__name__} of shape {array.shape}."
            )
        return array.astype(np.float32, copy=False)

    def entry(self, observations: Floats32, name: str) -> Any:
        """One named entry of each observation, in physical units."""
        index = self.names.index(name)
        return observations[..., index] * self.scales[index]

    def records(self, observations: Floats32) -> Records:
        """A batch in physical units, as records with a field for each entry."""
        values = np.ascontiguousarray(observations * self.scales)
        return values.view(self._dtype)[:, 0]

    def named(self, observations: Floats32) -> dict[str, Any]:
        """The entries in physical units. Rounding undoes float32 in whole seconds and set rates."""
        values = dict(zip(self.names, (observations * self.scales).T, strict=True))
        values.update({name: values[name] > 0.5 for name in self.flags})
        exact = [name for name in self.names if name.startswith(("since_", "least_", "meeting"))]
        return values | {name: np.round(values[name], 4) for name in exact}


def plain(values: dict[str, Any], observations: Floats32) -> dict[str, Any]:
    """Arrays for a batch, and Python's numbers for one observation."""
    return values if observations.ndim == 2 else {name: v.item() for name, v in values.items()}


@kernel
def write_scaled(entries: Any, inverse_scales: Floats, out: Floats32) -> None:
    for index in range(len(entries)):
        out[index] = min(max(entries[index] * inverse_scales[index], -BOUND), BOUND)


@kernel
def read_scaled(observation: Floats32, scales: Block) -> Block:
    """The inverse of `write_scaled`, as a tuple of the class of `scales`. It runs only compiled."""
    entries = scales
    for index in range(len(scales)):
        entries = tuple_setitem(entries, index, observation[index] * scales[index])
    return entries
