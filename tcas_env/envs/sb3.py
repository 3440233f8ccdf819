"""Vector environments with the `VecEnv` API of Stable-Baselines3. They need the extra `rl`.

`options` are `version` (0 unless given) and the arguments of the underlying vector environment.
Each dict in `scenarios` overrides some of them. The encounters are divided evenly among the
scenarios, in order.
"""

from typing import Any

from tcas_env.envs.catalogue import advisor_env, partnered_env, pilot_env
from tcas_env.envs.forms.sb3 import Sb3Form
from tcas_env.envs.forms.scenarios import Scenarios


class EncounterVecEnv(Sb3Form):
    """Equivalent to `DummyVecEnv` over `num_envs` copies of `TCAS/Encounter-v0` or `-v1`."""

    def __init__(self, num_envs: int = 1, *, scenarios: Scenarios = (), **options: Any) -> None:
        super().__init__(partnered_env, "num_envs", num_envs, scenarios, options)


class SelfPlayVecEnv(Sb3Form):
    """Self-play: one policy flies all aircraft, and those of an encounter are in adjacent rows.

    With two aircraft, rows 2i and 2i + 1 belong to encounter i. A scenario that names a `partner`
    has only one row per encounter.
    """

    def __init__(
        self, num_encounters: int = 1, *, scenarios: Scenarios = (), **options: Any
    ) -> None:
        super().__init__(pilot_env, "num_encounters", num_encounters, scenarios, options)


class AdvisorVecEnv(Sb3Form):
    """One policy plays both TCAS units, and rows 2i and 2i + 1 belong to encounter i.

    A scenario that names the other aircraft's `advisor`, or leaves it unequipped, has only one row.
    """

    def __init__(
        self, num_encounters: int = 1, *, scenarios: Scenarios = (), **options: Any
    ) -> None:
        super().__init__(advisor_env, "num_encounters", num_encounters, scenarios, options)
