"""Pilots who do not reason."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Floats32, Records
from tcas_env.checks import real_number
from tcas_env.model import Model
from tcas_env.model.observation import entry, layout_of
from tcas_env.model.sequential.phases import plan_action
from tcas_env.policies.pilots import Choices

from .base import BasePilot, CockpitPilot, commands, moves_in

CONTRARY_FPS = 25.0


class IgnoringPilot(BasePilot):
    """Keeps the commanded rates, whatever TCAS says. In the sequential game it keeps its plan."""

    name = "ignore"
    decides_every_s = math.inf
    joins_seats, reads_bearing = True, False

    def choices(
        self, observations: Floats32, seeds: ArrayLike | None = None, truth: Records | None = None
    ) -> Choices:
        return self._choices(ignoring_moves(observations, self.model))


class ObedientPilot(BasePilot):
    """Flies the advisory exactly: the pilot that TCAS assumes."""

    name = "obedient"
    decides_every_s = math.inf
    joins_seats, reads_bearing = True, False

    def choices(
        self, observations: Floats32, seeds: ArrayLike | None = None, truth: Records | None = None
    ) -> Choices:
        return self._choices(obedient_moves(observations, self.model))


class EagerPilot(BasePilot):
    """Flies a `multiple` of the advised rate, up to the limit of a move."""

    decides_every_s = math.inf
    joins_seats, reads_bearing = True, False

    def __init__(
        self, model: Model | None = None, *, multiple: float = 2, seed: int | None = None
    ) -> None:
        super().__init__(model, seed=seed)
        self.multiple = real_number(multiple, "multiple", -100, 100)
        self.name = "eager" if multiple == 2 else f"eager,multiple={multiple:g}"

    def choices(
        self, observations: Floats32, seeds: ArrayLike | None = None, truth: Records | None = None
    ) -> Choices:
        return self._choices(eager_moves(observations, self.model, self.multiple))


class ContraryPilot(CockpitPilot):
    """Flies 25 ft/s against the sense of its first advisory, whatever TCAS says later."""

    name = "contrary"
    decides_every_s = math.inf
    joins_seats, reads_bearing = True, False

    def choices(
        self, observations: Floats32, seeds: ArrayLike | None = None, truth: Records | None = None
    ) -> Choices:
        return self._choices(contrary_moves(self.model.layout.checked(observations), self.model))


def ignoring_moves(observations: Floats32, model: Model) -> Floats:
    moves = commands(observations)
    if layout_of(observations).has_plan_action:
        most_fps = model.config.moves.max_rate_fps
        moves[:, 0] = most_fps * plan_action(moves[:, 0], most_fps)  # type: ignore[arg-type]
    return moves


def obedient_moves(observations: Floats32, model: Model) -> Floats:
    return _if_advised(observations, moves_in(observations, "advisory_fps", "advised_turn_rps"))


def eager_moves(observations: Floats32, model: Model, multiple: float = 2) -> Floats:
    targets = moves_in(observations, "advisory_fps", "advised_turn_rps")
    return _if_advised(observations, multiple * targets)


def contrary_moves(observations: Floats32, model: Model) -> Floats:
    senses = moves_in(observations, "first_advisory_sense", "advised_turn_rps")
    return _if_advised(observations, -CONTRARY_FPS * senses)


def _if_advised(observations: Floats32, moves: Floats) -> Floats:
    advised = entry(observations, "has_advisory")[:, None] > 0.5
    return np.where(advised, moves, commands(observations))
