"""The base class of the built-in pilots, which handles batches, seeds and action scaling."""

import secrets
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Floats32, Ints, Keys, Records
from tcas_env.checks import checked_seed
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.model.games import COCKPIT
from tcas_env.model.observation import as_observations, layout_of
from tcas_env.model.streams import branches, seed_keys
from tcas_env.policies.pilots import Choices, action_form


class BasePilot(ABC):
    """A pilot that acts on batches. Its own `seed` is used only when a call passes no `seeds`."""

    thread_safe = True
    privileged = False
    is_pilot = True  # so that it is refused as an advisor
    returns_choices = True  # so that the engine calls `choices`, and not `act`
    repeats_moves = True  # between its decisions, so that the engine can skip those calls
    joins_seats = False  # whether no batch changes a row's action, so one call can ask all seats
    reads_bearing = True  # if not, the engine may leave that entry of the display out of date
    decides_every_s: float = 1
    """In the sequential game, it decides at each new advisory and then at this interval."""

    def __init_subclass__(cls) -> None:
        if "act" in vars(cls):  # the engine must call a subclass's `act`, not `choices`
            cls.returns_choices = cls.repeats_moves = False
            cls.thread_safe = vars(cls).get("thread_safe", False)
        if "choices" in vars(cls) and "decides_every_s" not in vars(cls):
            cls.decides_every_s = 1
        if "act" in vars(cls) or "choices" in vars(cls):
            cls.joins_seats = vars(cls).get("joins_seats", False)
            cls.reads_bearing = vars(cls).get("reads_bearing", True)

    def __init__(self, model: Model | None = None, *, seed: int | None = None) -> None:
        if model is not None and not isinstance(model, Model):
            raise InputError(f"A pilot takes a Model, such as env.model.clone(), not {model!r}.")
        self.model = model or Model()
        self._seed = secrets.randbits(63) if seed is None else checked_seed(seed)
        self._unseeded_rows = 0

    def act(
        self,
        observations: ArrayLike,
        seeds: ArrayLike | None = None,
        truth: Records | None = None,
        *,
        traits: Records | None = None,
    ) -> Floats32:
        """Returns the action for one observation, or a row of actions for each one in a batch.

        `seeds` has a seed for each observation. Only a privileged pilot needs `truth`, and only a
        pilot with `draw_traits` takes `traits`.
        """
        batch = as_observations(observations)
        if traits is not None and not hasattr(self, "draw_traits"):
            raise InputError(f"{type(self).__name__} has no traits.")
        given: dict[str, Any] = {} if traits is None else {"traits": traits}
        actions = self.choices(np.atleast_2d(batch), seeds, truth, **given).actions
        return actions if batch.ndim == 2 else actions[0]

    @abstractmethod
    def choices(
        self, observations: Floats32, seeds: ArrayLike | None = None, truth: Records | None = None
    ) -> Choices:
        """Like `act` for a batch, but also returns the fallback counts for the result table."""

    def check_fit(self, model: Model) -> None:
        """Raises an error if this pilot's actions would mean something else under `model`."""
        mine, theirs = self.model.action_scale, model.action_scale
        if not np.array_equal(mine, theirs):
            cause = action_form(len(theirs)) if len(mine) != len(theirs) else "the moves differ"
            raise InputError(
                f"This {type(self).__name__} was made for other actions: here {cause}. "
                "Make it from a clone of this environment's model."
            )

    def _keys(self, seeds: ArrayLike | None, count: int) -> Keys:
        if seeds is None:
            first, self._unseeded_rows = self._unseeded_rows, self._unseeded_rows + count
            return branches(seed_keys(self._seed), np.arange(first, first + count))
        try:
            given = np.asarray(seeds, np.uint64).reshape(count)
        except (OverflowError, TypeError, ValueError):
            raise InputError(
                f"seeds must have a non-negative integer for each of the {count} observations."
            ) from None
        return seed_keys(given)

    def _choices(
        self, moves: Floats, fallbacks: Ints | None = None, worlds: Ints | int = 0
    ) -> Choices:
        """Converts rows of vertical rate and turn rate to actions."""
        scale = self.model.action_scale
        shares = np.minimum(np.maximum(moves[:, : len(scale)] / scale, -1.0), 1.0)
        fallbacks = np.zeros(len(moves), np.int64) if fallbacks is None else fallbacks
        return Choices(shares.astype(np.float32), fallbacks, worlds)


class CockpitPilot(BasePilot):
    """A pilot of the cockpit game alone. Its default model is that preset's."""

    def __init__(self, model: Model | None = None, *, seed: int | None = None) -> None:
        super().__init__(Model(COCKPIT) if model is None else model, seed=seed)
        require_cockpit(self._family, self.model)

    def check_fit(self, model: Model) -> None:
        require_cockpit(self._family, model)
        super().check_fit(model)
        check_same_game(self._family, self.model, model)

    @property
    def _family(self) -> str:
        """Its name without options."""
        return type(self).__name__.removesuffix("Pilot").lower()


def require_cockpit(name: str, model: Model) -> None:
    if model.game.name != COCKPIT:
        raise InputError(
            f"{name} is a pilot of the cockpit game, and this is the {model.game.name} game. Use "
            "the preset cockpit."
        )


def commands(observations: Floats32) -> Floats:
    """The moves that keep each pilot's commanded rates."""
    return moves_in(observations, "commanded_rate_fps", "commanded_turn_rps")


def moves_in(observations: Floats32, rate: str, turn: str) -> Floats:
    """Two entries of each observation as a move. A game whose layout has no such turn has none."""
    layout, moves = layout_of(observations), np.zeros((len(observations), 2))
    moves[:, 0] = layout.entry(observations, rate)
    if turn in layout.names:
        moves[:, 1] = layout.entry(observations, turn)
    return moves


def check_same_game(name: str, own: Model, model: Model) -> None:
    """Raises an error if a pilot who was made from `own` would misread `model`'s observations."""
    if own.layout.names == model.layout.names:
        return
    mine, theirs = f"the {own.game.name} game", f"this is the {model.game.name} game"
    if own.game.name == model.game.name:
        mine = f"sight.intruders={own.config.sight.intruders}"
        theirs = f"here it is {model.config.sight.intruders}"
    raise InputError(
        f"This {name} was made for {mine}, and {theirs}. "
        "Make it from a clone of this environment's model."
    )
