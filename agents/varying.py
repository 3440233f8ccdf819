"""The base class of pilots whose traits differ from episode to episode, and ranges of traits."""

import warnings
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Keys, Records
from tcas_env.errors import InputError, ResultWarning
from tcas_env.model import Model
from tcas_env.model.streams import branches, seed_keys
from tcas_env.policies.traits import PilotTraits
from tcas_env.specs import join_spec

from .base import CockpitPilot

RangeLike: TypeAlias = float | Sequence[float]
"""The least and the greatest value of a uniform distribution, or one fixed value."""

MAX_DELAY_S = 60
HOLDS_ITS_MOVE = 2**40  # the `decision_steps` of a pilot who decides only at a new advisory


class VaryingPilot(CockpitPilot):
    """The engine calls `draw_traits` for each episode and seat, and passes them to `choices`."""

    kinds: tuple[str, ...]
    """The names of the pilots that it can be. A trait `kind` is an index into these."""

    def __init__(self, model: Model | None = None, *, seed: int | None = None) -> None:
        super().__init__(model, seed=seed)
        self._changed: dict[str, Any] = {}

    @property
    def name(self) -> str:
        """The name and options that `make_pilot` takes for this pilot."""
        return join_spec(self._family, self._changed)

    def draw_traits(self, seeds: ArrayLike, /) -> Records:
        """Returns a record of `PilotTraits` for each seed. Pass them to `act` as `traits=`."""
        return self._draw(self._keys(seeds, np.size(seeds)))

    @abstractmethod
    def _draw(self, keys: Keys) -> Records: ...

    def _checked_traits(self, traits: Records | None, seeds: Any, count: int) -> Records:
        """A call's traits. Without any, they come from `seeds`, or else from the row number."""
        if traits is None:
            source = "its row number" if seeds is None else "its seed in this call"
            warnings.warn(
                f"{self._family} was called without traits=, so each row's pilot is drawn from "
                f"{source}. Draw them once for each episode with draw_traits(seeds).",
                ResultWarning,
                stacklevel=4,
            )
            rows = branches(seed_keys(self._seed), np.arange(count))
            return self.draw_traits(rows if seeds is None else seeds)
        given = np.ascontiguousarray(traits)
        if (
            given.dtype != PilotTraits.dtype
            or given.shape != (count,)
            or self._has_unknown_kind(given)
        ):
            raise InputError(
                f"traits must be {count} of the records that this pilot's draw_traits returns."
            )
        return given

    def _has_unknown_kind(self, traits: Records) -> bool:
        """Whether a kind is no index into `kinds`. Without its sign, a negative one is huge."""
        return bool(np.count_nonzero(traits["kind"].view(np.uint64) >= len(self.kinds)))


def checked_range(
    value: Any, name: str, check: Callable[..., float], least: float, most: float
) -> list[float]:
    """Returns a `RangeLike` as two numbers, each of which has passed `check`."""
    ends = list(value) if isinstance(value, list | tuple | np.ndarray) else [value, value]
    if len(ends) != 2:
        raise InputError(f"{name} must be one number, or a range of two, not {value!r}.")
    low, high = (check(end, name, least, most) for end in ends)
    if low > high:
        raise InputError(f"{name} must give its least value first, not {value!r}.")
    return [low, high]


def whole_between(ends: Sequence[float], draws: Floats) -> Floats:
    """Turns uniform draws into whole numbers, with both ends as likely as any other."""
    return np.floor(ends[0] + (ends[1] + 1 - ends[0]) * draws)
