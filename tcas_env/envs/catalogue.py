"""Chooses the vector environment for a scenario's options. `version` is 0 unless given."""

from collections.abc import Callable, Sequence
from typing import Any

from tcas_env.checks import whole_number
from tcas_env.envs import version_1 as v1
from tcas_env.envs.advisor import ParallelVectorAdvisorEnv, VectorAdvisorEnv
from tcas_env.envs.forms.vector import Batch
from tcas_env.envs.pilot import ParallelVectorEncounterEnv, VectorEncounterEnv


def advisor_env(size: int, *, advisor: Any = None, **options: Any) -> Batch:
    """The agents are all the TCAS units, or one of them if `advisor` runs the others."""
    if advisor is None:
        return _make((ParallelVectorAdvisorEnv, v1.ParallelVectorAdvisorEnvV1), size, **options)
    return _make((VectorAdvisorEnv, v1.VectorAdvisorEnvV1), size, advisor=advisor, **options)


def pilot_env(size: int, *, partner: Any = None, version: int = 0, **options: Any) -> Batch:
    """The agents are all the pilots, or one of them if there is a `partner`.

    Version 0 has the steps at which no agent can move, unless `skip_idle` is given.
    """
    options = {"skip_idle": version != 0, "version": version, **options}
    if partner is None:
        return _make((ParallelVectorEncounterEnv, v1.ParallelVectorEncounterEnvV1), size, **options)
    return partnered_env(size, partner=partner, **options)


def partnered_env(size: int, **options: Any) -> Batch:
    """The agent is one pilot. Unlike `pilot_env`, it leaves every default to the environment."""
    return _make((VectorEncounterEnv, v1.VectorEncounterEnvV1), size, **options)


def _make(
    versions: Sequence[Callable[..., Batch]], size: int, *, version: int = 0, **options: Any
) -> Batch:
    return versions[whole_number(version, "version", 0, len(versions) - 1)](size, **options)
