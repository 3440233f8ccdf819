"""`converging` and `layers`: a pair on a collision course, and further aircraft that meet it."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from tcas_env.arrays import Ints, Keys
from tcas_env.errors import InputError
from tcas_env.model.streams import branches, uniforms
from tcas_env.sources.encounters import Encounters
from tcas_env.sources.mixed_flights import (
    habits_at,
)
from tcas_env.sources.options import check_options, spec_of
from tcas_env.sources.paths import default_rules
from tcas_env.sources.placement import AFTER_S, Options, place_all
from tcas_env.sources.rearranging import even_plans
from tcas_env.sources.straight_flights import between

_LIMITS = {
    "altitude_ft": (3_000, 60_000),
    "closest_s": (10, 300),
    "later_s": (-5, 60),
    "horizontal_miss_sigma_ft": (0, 10_000),
    "vertical_miss_sigma_ft": (0, 1_000),
    "turn_share": (0, 1),
    "rate_change_share": (0, 1),
}
# The random streams of an encounter.
_MEETING, _SEATS, _LEVELS, _FLIGHTS = range(4)


@dataclass(frozen=True)
class _MultiAircraft:
    aircraft: int | None = None
    """The number of aircraft. By default it follows the setting `aircraft`, and is 2 alone."""
    altitude_ft: tuple[float, float] = (5_000.0, 40_000.0)
    """The range of the altitude at which the first pair meets. It is drawn log-uniformly."""
    closest_s: tuple[float, float] = (50.0, 70.0)
    """The range of the time to go until the first pair meets."""
    later_s: tuple[float, float] = (-5.0, 20.0)
    """The range of the time from then until a further aircraft passes one of the pair."""
    horizontal_miss_sigma_ft: float = 200.0
    vertical_miss_sigma_ft: float = 300.0
    turn_share: float = 0.0
    """The probability that an aircraft turns."""
    rate_change_share: float = 0.0
    """The probability that an aircraft changes its vertical rate, unless it is a bystander."""

    _NAME: ClassVar[str]
    _LEVELS_FT: ClassVar[tuple[float, ...]]

    def __post_init__(self) -> None:
        check_options(self._NAME, self, **_LIMITS)
        for option in ("altitude_ft", "closest_s", "later_s"):
            low, high = getattr(self, option)
            if low > high:
                raise InputError(f"{option} of {self._NAME} must be [low,high], in that order.")

    @property
    def name(self) -> str:
        return spec_of(self._NAME, self)

    @property
    def plan_seconds(self) -> int:
        """The length of each flight plan. Straight flight needs none."""
        if self.turn_share == self.rate_change_share == 0:
            return 0
        return math.ceil(self.closest_s[1] + max(self.later_s[1], 0)) + AFTER_S

    def with_aircraft(self, aircraft: int) -> Self:
        return self if aircraft == 2 else replace(self, aircraft=aircraft)

    def draw(self, keys: Keys, episodes: Ints) -> Encounters:
        count, aircraft, seconds = len(keys), self.aircraft or 2, max(self.plan_seconds, 1)
        shares = uniforms(branches(keys, _MEETING), 2).T
        altitude_ft = np.exp(between(np.log(self.altitude_ft), shares[0]))
        closest_s = between(self.closest_s, shares[1])
        habits = habits_at(altitude_ft, self.turn_share, self.rate_change_share)
        seats = _shuffled(keys, _SEATS, aircraft)
        levels_ft = np.array(self._LEVELS_FT)[_shuffled(keys, _LEVELS, len(self._LEVELS_FT))]
        options = Options(
            (float(self.later_s[0]), float(self.later_s[1])),
            float(self.horizontal_miss_sigma_ft),
            float(self.vertical_miss_sigma_ft),
        )

        states, rates = np.empty((count, aircraft, 7)), np.empty((count, seconds, aircraft, 3))
        inputs = branches(keys, _FLIGHTS), altitude_ft, habits, seats, levels_ft, options
        path = np.empty((seconds + 1, aircraft, 3))
        if not place_all(*inputs, default_rules(), path, states, rates, closest_s):
            raise InputError(
                f"{self.name} has no room to keep its aircraft apart. Raise closest_s, or widen "
                "later_s."
            )
        return Encounters(states, closest_s, even_plans(rates) if self.plan_seconds else None)


@dataclass(frozen=True)
class Converging(_MultiAircraft):
    """A pair on a collision course, and further aircraft that each conflict with one of the pair.

    Each sigma is the standard deviation of a Gaussian miss, for every conflict. docs/encounters.md
    lists the options.
    """

    _NAME = "converging"
    _LEVELS_FT = ()


@dataclass(frozen=True)
class Layers(_MultiAircraft):
    """A pair on a collision course, and level bystanders 1,000 or 2,000 ft above or below it.

    It has the options of `Converging`. A bystander is safe unless somebody moves.
    """

    _NAME = "layers"
    _LEVELS_FT = (-2000.0, -1000.0, 1000.0, 2000.0)


def _shuffled(keys: Keys, stream: int, count: int) -> Ints:
    """The numbers below `count` in a random order, in a row for each key."""
    return uniforms(branches(keys, stream), count).argsort(axis=1)
