"""What a user declares: chance nodes, decision nodes, and a distribution that SciPy lacks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import GameError
from .rows import Array, pick, same


@dataclass(frozen=True)
class Chance:
    """A node whose distribution is fixed in advance.

    `distribution` is a function whose arguments name the node's parents. It gets them as arrays
    with a row per sample, and returns a SciPy distribution, anything with the same methods, or
    plain values if the node is deterministic. A node without parents may skip the function.
    """

    distribution: Any


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A node that one player sets. The player has the node's name.

    Attributes:
        observes: The nodes that the player sees before moving: this node's parents.
        level_0: The distribution of the player's move at level 0 (the paper's Lambda^0). It is
            written like that of a chance node, and may read any of the observed nodes.
        satisficing: The distribution of its candidate moves (lambda), in the same form.
        utility: A function of any nodes that returns a number per sample.
        beliefs: Where this player's model of the net differs from the real one: a distribution for
            any other node, or for a new node that another belief reads.
        proposals: For unobserved chance nodes, distributions from which this player imagines them
            instead of their own; the weights correct for it. A proposal may read what the player
            observes, its node's ancestors, and `true_X`: the value that an ancestor X of the
            decision has in the play where the player decides. Rejection sampling ignores them.
    """

    observes: Sequence[str] = ()
    level_0: Any
    satisficing: Any
    utility: Any
    beliefs: Mapping[str, Any] = field(default_factory=dict)
    proposals: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        names = [self.observes] if isinstance(self.observes, str) else self.observes
        object.__setattr__(self, "observes", tuple(dict.fromkeys(names)))
        object.__setattr__(self, "beliefs", MappingProxyType(dict(self.beliefs)))
        object.__setattr__(self, "proposals", MappingProxyType(dict(self.proposals)))

    # A mapping proxy cannot be pickled, and games are sent to worker processes.
    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "beliefs": dict(self.beliefs), "proposals": dict(self.proposals)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@dataclass(frozen=True)
class Bound:
    """A function with the names of the nodes that it takes, in order."""

    function: Callable[..., Any]
    names: tuple[str, ...]


def bind(function: Callable[..., Any], *names: str) -> Bound:
    """Passes the named nodes to a function in order, whatever its arguments are called.

    One function can then serve many nodes: `Chance(bind(noisy, f"load_{i}"))`.
    """
    if not callable(function) or not all(isinstance(name, str) for name in names):
        raise GameError('bind takes a function and then names of nodes: bind(f, "x", "y").')
    return Bound(function, names)


class Categorical:
    """A choice among numbers, labels or tuples of numbers, whose probabilities may differ by row.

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
