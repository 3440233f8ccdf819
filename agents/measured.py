"""The pilot who responds as often as radar data says that pilots do."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats32, Keys, Records
from tcas_env.checks import real_number, whole_number
from tcas_env.model import Model
from tcas_env.model.streams import uniforms
from tcas_env.policies.pilots import Choices
from tcas_env.policies.traits import RESPONSE_RATES, no_traits

from .scripted import ignoring_moves, obedient_moves
from .varying import (
    HOLDS_ITS_MOVE,
    MAX_DELAY_S,
    RangeLike,
    VaryingPilot,
    checked_range,
    whole_between,
)

DELAYS_S = (2, 8)  # the widest range about 5 s in which every response is seen by 10 s


class MeasuredPilot(VaryingPilot):
    """Obeys every advisory of an encounter after a random delay, or else stays on its plan.

    It responds if its trait `reluctance`, which is uniform from 0 to 1, is below the probability
    for the sense of its first advisory.

    Args:
        model: A model of the cockpit game.
        climb: The probability that it responds if its first advisory is upwards.
        descend: The same if that is downwards.
        delay_s: The range of its delay, in whole seconds.
        seed: The seed for calls that pass neither `traits` nor `seeds`.
    """

    decides_every_s = math.inf
    joins_seats, reads_bearing = True, False

    def __init__(
        self,
        model: Model | None = None,
        *,
        climb: float = RESPONSE_RATES["climb"],
        descend: float = RESPONSE_RATES["descend"],
        delay_s: RangeLike = DELAYS_S,
        seed: int | None = None,
    ) -> None:
        super().__init__(model, seed=seed)
        self._climb = real_number(climb, "climb", 0, 1)
        self._descend = real_number(descend, "descend", 0, 1)
        self._delays_s = checked_range(delay_s, "delay_s", whole_number, 0, MAX_DELAY_S)
        given = {"climb": self._climb, "descend": self._descend, "delay_s": self._delays_s}
        usual = {**RESPONSE_RATES, "delay_s": list(DELAYS_S)}
        self._changed = {key: value for key, value in given.items() if value != usual[key]}
        self.kinds = (self.name,)

    def choices(
        self,
        observations: Floats32,
        seeds: ArrayLike | None = None,
        truth: Records | None = None,
        traits: Records | None = None,
    ) -> Choices:
        layout, model = self.model.layout, self.model
        is_up = layout.entry(layout.checked(observations), "first_advisory_sense") > 0
        reluctance = self._checked_traits(traits, seeds, len(observations))["reluctance"]
        responds = reluctance < np.where(is_up, self._climb, self._descend)
        moves = obedient_moves(observations, model), ignoring_moves(observations, model)
        return self._choices(np.where(responds[:, None], *moves))

    def _draw(self, keys: Keys) -> Records:
        traits, draws = no_traits(len(keys), HOLDS_ITS_MOVE), uniforms(keys, 2)
        traits["reluctance"] = draws[:, 0]
        traits["delay_s"] = whole_between(self._delays_s, draws[:, 1])
        return traits
