"""A pilot's discrete actions: keep the present move, follow the advisory, or fly a set rate."""

from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from gymnasium.spaces import Discrete
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Floats32
from tcas_env.config import ConfigLike
from tcas_env.errors import InputError
from tcas_env.model import Model, observation
from tcas_env.model.sequential.phases import plan_action

KEEP, FOLLOW, FIRST_SET_MOVE = range(3)
FORMAT_VERSION = 1
_MARK = "tcas_moves"


@dataclass(frozen=True, eq=False)
class DiscreteMoves:
    """The meaning of each action under `actions="discrete"`. Call it to get continuous actions.

    Index 0 keeps the last move, 1 follows the advisory, and the others fly fixed rates.
    """

    set_moves: Floats
    """The moves from index 2 on: ft/s, and rad/s too with turns on."""
    action_scale: Floats

    @classmethod
    def of(cls, config: ConfigLike = None) -> Self:
        """Returns the moves of an environment with these settings, the same as its `moves`."""
        model = Model(config)
        usual, strong = model.config.tcas.rate_fps, model.config.tcas.strong_rate_fps
        most = model.config.moves.max_rate_fps
        climbs = np.array([usual / 3, 2 * usual / 3, usual, (usual + strong) / 2, strong, most])
        axes = [np.concatenate([-climbs[::-1], [0], climbs]), np.radians(np.sort(model.turns_dps))]
        return cls(np.array(list(product(*axes[: len(model.action_scale)]))), model.action_scale)

    @classmethod
    def marked_on(cls, space: Any) -> Self | None:
        """Returns the moves of a space from `space()`, even in a loaded model, or else None."""
        if (mark := getattr(space, _MARK, None)) is None:
            return None
        if mark["format_version"] > FORMAT_VERSION:
            raise InputError("These discrete actions are from a newer tcas-env. Upgrade tcas-env.")
        return cls(np.array(mark["set_moves"]), np.array(mark["action_scale"]))

    def __len__(self) -> int:
        return FIRST_SET_MOVE + len(self.set_moves)

    @property
    def names(self) -> tuple[str, ...]:
        """A short description of each index."""
        words = (
            ", ".join([f"{rate:+.3g} ft/s", *(f"{each:+.3g} deg/s" for each in np.degrees(turn))])
            for rate, *turn in self.set_moves
        )
        return ("keep", "follow", *words)

    def space(self) -> Any:
        """Returns a `Discrete` space that stores these moves, so that a saved model keeps them."""
        space: Any = Discrete(len(self))
        moves = {"set_moves": self.set_moves.tolist(), "action_scale": self.action_scale.tolist()}
        setattr(space, _MARK, {"format_version": FORMAT_VERSION, **moves})
        return space

    def __call__(self, indices: ArrayLike, observations: ArrayLike) -> Floats32:
        """Returns the continuous action for an index and its observation, or for a batch."""
        given = observation.as_observations(observations)
        seen = np.atleast_2d(given)
        chosen = np.asarray(indices).reshape(-1)
        if len(chosen) != len(seen) or not is_index(chosen, len(self)).all():
            raise InputError(
                f"Expected a whole number from 0 to {len(self) - 1} for each of the {len(seen)} "
                f"observations, not {indices!r:.60}."
            )
        moves = self.set_moves[np.maximum(chosen.astype(np.int64) - FIRST_SET_MOVE, 0)]
        if len(rows := np.flatnonzero(chosen == KEEP)):
            moves[rows] = self._kept(seen[rows])
        if len(rows := np.flatnonzero(chosen == FOLLOW)):
            moves[rows] = self._entries(seen[rows], "advisory_fps", "advised_turn_rps")
        actions: Floats32 = np.clip(moves / self.action_scale, -1, 1).astype(np.float32)
        return actions if given.ndim == 2 else actions[0]

    def _kept(self, seen: Floats32) -> Floats:
        moves = self._entries(seen, "commanded_rate_fps", "commanded_turn_rps")
        if observation.layout_of(seen).has_plan_action:
            most_fps = self.action_scale[0]
            moves[:, 0] = most_fps * plan_action(moves[:, 0], most_fps)  # type: ignore[arg-type]
        return moves

    def _entries(self, seen: Floats32, *names: str) -> Floats:
        wanted = names[: len(self.action_scale)]
        return np.column_stack([observation.entry(seen, name) for name in wanted])


def is_index(values: Any, count: int) -> Any:
    """Which of the values are whole numbers from 0 and below `count`."""
    if values.dtype.kind not in "fiu":
        return np.zeros(values.shape, np.bool_)
    in_range = (values >= 0) & (values < count)
    return in_range & (values == np.floor(values)) if values.dtype.kind == "f" else in_range
