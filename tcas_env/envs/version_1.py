"""Version 1 of the environments: the classes of version 0, with other defaults.

The shared code tests `version` where version 0 keeps a released special case.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import partial, wraps
from typing import Any, TypeVar

from tcas_env.envs import advisor, pilot
from tcas_env.envs.forms.base import Fixed
from tcas_env.names import NMAC_PENALTY, DefaultSource

Class = TypeVar("Class", bound=type[Any])

PILOT_DEFAULTS = {
    "config": "cockpit",
    "encounters": DefaultSource("all-angles"),
    "skip_idle": True,
    "nmac_penalty": NMAC_PENALTY,
}
SEAT_DEFAULTS = PILOT_DEFAULTS | {"partner": "population"}
UNIT_DEFAULTS = {"config": "cockpit", "pilots": "population"}


def _version_1(defaults: Mapping[str, Any], env: Class) -> Class:
    """Gives a subclass its base's constructor, with these defaults where it has the argument."""
    construct: Callable[..., None] = env.__init__
    signature = inspect.signature(construct)
    signature = signature.replace(
        parameters=[
            each.replace(default=defaults.get(name, each.default))
            for name, each in signature.parameters.items()
        ]
    )

    @wraps(construct)
    def with_defaults(*args: Any, **kwargs: Any) -> None:
        arguments = signature.bind(*args, **kwargs)
        arguments.apply_defaults()
        construct(*arguments.args, **arguments.kwargs)

    vars(with_defaults)["__signature__"] = signature
    env.__init__, env.version = with_defaults, 1
    return env


@partial(_version_1, PILOT_DEFAULTS)
class EncounterEnvV1(pilot.EncounterEnv):
    """An agent flies each aircraft from its cockpit, in PettingZoo's parallel API."""

    metadata: Any = pilot.EncounterEnv.metadata | {"name": "encounter_v1"}
    skip_idle: Any = Fixed()


class AecEncounterEnvV1(pilot.AecEncounterEnv):
    """The AEC version of `encounter_v1.parallel_env`, which takes the same arguments."""

    _parallel_env = EncounterEnvV1


@partial(_version_1, PILOT_DEFAULTS)
class ParallelVectorEncounterEnvV1(pilot.ParallelVectorEncounterEnv):
    """`encounter_v1.parallel_env` for `num_envs` episodes at once."""


@partial(_version_1, SEAT_DEFAULTS)
class SingleEncounterEnvV1(pilot.SingleEncounterEnv):
    """`TCAS/Encounter-v1`: the agent flies `seat`, and `partner` flies the other aircraft."""

    skip_idle: Any = Fixed()


@partial(_version_1, SEAT_DEFAULTS)
class VectorEncounterEnvV1(pilot.VectorEncounterEnv):
    """`gymnasium.make_vec("TCAS/Encounter-v1")`: `num_envs` single environments at once."""


@partial(_version_1, UNIT_DEFAULTS)
class AdvisorEnvV1(advisor.AdvisorEnv):
    """Each second, the agents `tcas_0` and `tcas_1` choose the advisories of simulated `pilots`."""

    metadata: Any = advisor.AdvisorEnv.metadata | {"name": "advisor_v1"}


class AecAdvisorEnvV1(advisor.AecAdvisorEnv):
    """The AEC version of `advisor_v1.parallel_env`, which takes the same arguments."""

    _parallel_env = AdvisorEnvV1


@partial(_version_1, UNIT_DEFAULTS)
class ParallelVectorAdvisorEnvV1(advisor.ParallelVectorAdvisorEnv):
    """`advisor_v1.parallel_env` for `num_envs` episodes at once."""


@partial(_version_1, UNIT_DEFAULTS)
class SingleAdvisorEnvV1(advisor.SingleAdvisorEnv):
    """`TCAS/Advisor-v1`: the agent is `tcas_0`, and `advisor` is the other aircraft's logic."""


@partial(_version_1, UNIT_DEFAULTS)
class VectorAdvisorEnvV1(advisor.VectorAdvisorEnv):
    """`gymnasium.make_vec("TCAS/Advisor-v1")`: `num_envs` single environments at once."""
