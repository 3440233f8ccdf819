"""The two options of `population` that a calibration fits, as a point in the unit square."""

from typing import Any

from tcas_env.arrays import Floats
from tcas_env.config import Config
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.policies.pilots import make_pilot
from tcas_env.specs import join_spec, split_spec

POPULATION = "population"
SOURCES = ("head-on", "mixed-traffic")
"""By default a population is fitted to its mean response in these."""

_FOLLOWERS, _UNRESPONSIVE = ("obedient", "eager"), "ignore"


class PopulationSearch:
    """Variants of one population. Every share and trait that is not named here stays as it is.

    The first coordinate moves pilots from `obedient` and `eager` to `ignore`, which lowers both
    response rates. The second slides the range of `habit`, which trades one rate for the other.
    """

    def __init__(self, spec: Any, config: Config) -> None:
        if not isinstance(spec, str) or split_spec(spec)[0].lower() != POPULATION:
            raise InputError(
                f"Only {POPULATION}, given by name, can be fitted to two response rates. To fit "
                f"the utility weights for {spec}, give a target of three percentages: full, "
                "partial and opposite, such as 13 64 23."
            )
        pilot = make_pilot(spec, Model(config))
        self._options, self._shares = split_spec(spec)[1], dict(pilot.shares)
        self._habit_width = pilot.ranges["habit"][1] - pilot.ranges["habit"][0]
        self._following = sum(self._shares.get(kind, 0) for kind in _FOLLOWERS)
        self._movable = self._following + self._shares.get(_UNRESPONSIVE, 0)
        if not (pilot.level and self._following and self._habit_width < 2):
            raise InputError(
                f"{spec} cannot be fitted. It needs level-K pilots whose range of habit can move, "
                "and obedient or eager pilots who can be made unresponsive."
            )

    def spec_at(self, point: Floats) -> str:
        """The population at a point, rounded to the three decimals that are reported."""
        left = self._movable * (1 - float(point[0])) / self._following
        shares = {kind: round(self._shares.get(kind, 0) * left, 3) for kind in _FOLLOWERS}
        shares[_UNRESPONSIVE] = max(round(self._movable - sum(shares.values()), 6), 0.0)
        low = float(point[1]) * (2 - self._habit_width) - 1
        habit = [round(low, 3), round(low + self._habit_width, 3)]
        named = {kind.replace("-", "_"): share for kind, share in (self._shares | shares).items()}
        return join_spec(POPULATION, self._options | named | {"habit": habit})
