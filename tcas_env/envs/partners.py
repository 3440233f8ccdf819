"""Who flies the other aircraft: one pilot, or one of a weighted mix for each episode."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from tcas_env.arrays import Ints, Keys
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.model.streams import Purpose, branches, episode_keys, uniforms
from tcas_env.pilots import CheckedPilot, PilotLike

PartnerLike: TypeAlias = PilotLike | Mapping[Any, float]

_MAX_WEIGHT = 1e18


class Partners:
    """The pilots of a mix, in the order given. Weights need not add up to 1."""

    def __init__(self, partner: PartnerLike, model: Model) -> None:
        mix = partner.items() if isinstance(partner, Mapping) else [(partner, 1.0)]
        self.pilots = [CheckedPilot(pilot, model) for pilot, _ in mix]
        weights = [weight for _, weight in mix]
        for pilot, weight in zip(self.pilots, weights, strict=True):
            if not (isinstance(weight, Real) and 0 <= float(weight) <= _MAX_WEIGHT):
                raise InputError(
                    f"The weight of partner {pilot.name} must be a number from 0 to "
                    f"{_MAX_WEIGHT:g}, not {weight!r}."
                )
        if not any(weights):
            raise InputError("A mix of partners needs a pilot whose weight is above 0.")
        totals = np.cumsum(weights, dtype=np.float64)
        self._edges = totals / totals[-1]

    def draw(self, seeds: Keys, episodes: Ints) -> Ints:
        """Each episode's partner, as an index into `pilots`."""
        if len(self.pilots) == 1:
            return np.zeros(len(episodes), np.int64)
        shares = uniforms(branches(episode_keys(seeds, episodes), Purpose.PARTNER), 1)[:, 0]
        return np.searchsorted(self._edges, shares, side="right")
