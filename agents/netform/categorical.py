"""A distribution over listed values whose probabilities may differ by row, which SciPy lacks."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import GameError
from .rows import Array, pick, same


class Categorical:
    """A choice among numbers, labels or tuples of numbers.

    `Categorical(["buy", "sell"])` is uniform. In `Categorical({"up": p, "down": 1 - p})` each
    probability is a number, or an array with a row per sample.
    """

    def __init__(self, outcomes: Mapping[Any, ArrayLike] | Iterable[Any]) -> None:
        listed = list(outcomes)
        if not listed:
            raise GameError("Categorical needs at least one value.")
        if len({isinstance(value, str) for value in listed}) > 1:
            raise GameError(f"Categorical takes labels or numbers, not a mixture: {listed}.")
        self._values = np.array(listed)
        if isinstance(outcomes, Mapping):
            columns = np.broadcast_arrays(*outcomes.values())
            self._probabilities = np.stack(columns, axis=-1).astype(float)
        else:
            self._probabilities = np.full(len(listed), 1 / len(listed))
        if self._probabilities.ndim > 2:
            raise GameError("Each probability of a Categorical is a number, or one number a row.")
        totals = self._probabilities.sum(axis=-1)
        if (self._probabilities < 0).any() or not np.allclose(totals, 1):
            raise GameError("The probabilities of a Categorical must be 0 or more and sum to 1.")

    def rvs(self, size: int = 1, random_state: np.random.Generator | int | None = None) -> Array:
        """Draws `size` values."""
        rng = np.random.default_rng(random_state)
        if self._probabilities.ndim == 2:
            index = pick(np.broadcast_to(self._probabilities, (size, len(self._values))), rng)
        else:
            bounds = self._probabilities.cumsum()
            index = np.searchsorted(bounds, rng.random(size) * bounds[-1], side="right")
        return np.asarray(self._values[index])

    def logpmf(self, values: ArrayLike) -> Array:
        """The log probability of each row's value."""
        values = np.atleast_1d(values)
        if values.shape[1:] != self._values.shape[1:]:
            raise GameError(
                f"A value of this Categorical has shape {self._values.shape[1:]}, "
                f"not {values.shape[1:]}."
            )
        total = np.zeros(len(values))
        for value, probability in zip(self._values, self._probabilities.T, strict=True):
            total = total + probability * same(values, np.asarray(value))
        with np.errstate(divide="ignore"):
            return np.log(total)
