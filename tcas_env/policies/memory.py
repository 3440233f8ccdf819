"""The state of a policy with memory. The engine owns it, a row for each episode and seat."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tcas_env.arrays import Ints


class BadStateError(Exception):
    """A state that cannot be stored. The message completes "returned a state ..."."""


def mapped_state(function: Callable[..., Any], state: Any, *others: Any) -> Any:
    """Maps a function over the arrays in a state, and the corresponding arrays in `others`."""
    if isinstance(state, Mapping):
        if not all(isinstance(each, Mapping) and each.keys() == state.keys() for each in others):
            raise BadStateError(f"without the keys of its initial state, {list(state)}")
        return {k: mapped_state(function, state[k], *(each[k] for each in others)) for k in state}
    if isinstance(state, tuple | list):
        if not all(isinstance(each, tuple | list) and len(each) == len(state) for each in others):
            raise BadStateError(f"without the {len(state)} parts of its initial state")
        parts = [mapped_state(function, *each) for each in zip(state, *others, strict=True)]
        return getattr(state, "_make", type(state))(parts)
    return function(state, *others)


class Memory:
    """The states of `size` slots: NumPy arrays or torch tensors, in any tuples and dicts."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.state: Any = None
        """That of all slots, which is None until the first `put`."""
        self.holds_objects = False
        """Whether some of it is Python objects, which `take` cannot copy."""

    def take(self, slots: Ints) -> Any:
        """A copy of these slots' state, which a policy may change in place."""
        return mapped_state(lambda kept: kept[slots], self.state)

    def put(self, slots: Ints, state: Any) -> None:
        """Stores a state with one row per slot. An invalid state leaves the memory unchanged."""
        state = mapped_state(lambda new: _checked_rows(new, len(slots)), state)
        if self.state is None:
            self.state = mapped_state(self._spread, state)
        self.state = mapped_state(_fitted, self.state, state)
        mapped_state(lambda kept, new: kept.__setitem__(slots, new), self.state, state)

    def _spread(self, first: Any) -> Any:
        self.holds_objects |= isinstance(first, np.ndarray) and first.dtype.hasobject
        return first[np.zeros(self._size, np.int64)]


def _checked_rows(array: Any, count: int) -> Any:
    if not hasattr(array, "shape"):
        raise BadStateError(f"that holds {array!r:.40} where an array should be")
    if tuple(array.shape[:1]) != (count,):
        raise BadStateError(
            f"of shape {tuple(array.shape)}, which needs a row for each of {count} episodes"
        )
    return array.detach() if hasattr(array, "detach") else np.asarray(array)


def _fitted(kept: Any, new: Any) -> Any:
    """Returns the stored array in a dtype that holds the new values without rounding."""
    if type(kept) is not type(new):
        before, now = type(kept).__name__, type(new).__name__
        raise BadStateError(f"with a {now} where its initial state has a {before}")
    if kept.shape[1:] != new.shape[1:]:
        first, then = tuple(kept.shape[1:]), tuple(new.shape[1:])
        raise BadStateError(f"with rows of shape {then}, where its initial state has {first}")
    if kept.dtype == new.dtype:
        return kept
    if isinstance(kept, np.ndarray):
        return kept.astype(np.promote_types(kept.dtype, new.dtype), copy=False)
    return kept.to((kept[:0] + new[:0]).dtype)
