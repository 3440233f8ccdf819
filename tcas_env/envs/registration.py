"""Our environments' names in the registries of Gymnasium and PettingZoo."""

import gymnasium
import pettingzoo

ENV_ID = "TCAS/Encounter-v0"


def register() -> None:
    """Entry points are given as text, so that nothing is loaded until an environment is made."""
    if ENV_ID not in gymnasium.registry:
        gymnasium.register(
            ENV_ID,
            entry_point="tcas_env.envs.single:SingleEncounterEnv",
            vector_entry_point="tcas_env.envs.vector:VectorEncounterEnv",
        )
    # PettingZoo 1.26 has no registry.
    if hasattr(pettingzoo, "register") and ENV_ID not in pettingzoo.aec_registry:
        pettingzoo.register("aec", ENV_ID, "tcas_env.encounter_v0:env")
        pettingzoo.register("parallel", ENV_ID, "tcas_env.encounter_v0:parallel_env")
