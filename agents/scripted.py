"""Pilots who do not reason."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats32, Records
from tcas_env.model.observation import entry, layout_of
from tcas_env.model.sequential.phases import plan_action
from tcas_env.policies.pilots import Choices

from .base import BasePilot, commands, moves_in


class IgnoringPilot(BasePilot):
    """Keeps the commanded rates, whatever TCAS says. In the sequential game it keeps its plan."""

    name = "ignore"
    decides_every_s = math.inf

    def choices(
        self, observations: Floats32, seeds: ArrayLike | None = None, truth: Records | None = None
    ) -> Choices:
        moves = commands(observations)
        if layout_of(observations).has_plan_action:
            most_fps = self.model.config.moves.max_rate_fps
            moves[:, 0] = most_fps * plan_action(moves[:, 0], most_fps)  # type: ignore[arg-type]
        return self._choices(moves)


class ObedientPilot(BasePilot):
    """Flies the advisory exactly: the pilot that TCAS assumes."""

    name = "obedient"
    decides_every_s = math.inf

    def choices(
        self, observations: Floats32, seeds: ArrayLike | None = None, truth: Records | None = None
    ) -> Choices:
        advised = entry(observations, "has_advisory")[:, None] > 0.5
        advice = moves_in(observations, "advisory_fps", "advised_turn_rps")
        return self._choices(np.where(advised, advice, commands(observations)))
