"""Registers the environments with Gymnasium and PettingZoo."""

ENV_ID = "TCAS/Encounter-v0"
ADVISOR_ID = "TCAS/Advisor-v0"

# The PettingZoo module, and Gymnasium's single and vector environments. They are given as text,
# so that nothing is loaded until an environment is made.
_ENTRY_POINTS = {
    ENV_ID: ("encounter_v0", "pilot:SingleEncounterEnv", "pilot:VectorEncounterEnv"),
    ADVISOR_ID: ("advisor_v0", "advisor:SingleAdvisorEnv", "advisor:VectorAdvisorEnv"),
    "TCAS/Encounter-v1": (
        "encounter_v1",
        "version_1:SingleEncounterEnvV1",
        "version_1:VectorEncounterEnvV1",
    ),
    "TCAS/Advisor-v1": (
        "advisor_v1",
        "version_1:SingleAdvisorEnvV1",
        "version_1:VectorAdvisorEnvV1",
    ),
}


def register() -> None:
    """Adds the environments to each library's registry, unless they are there already."""
    import gymnasium
    import pettingzoo

    for name, (module, single, vector) in _ENTRY_POINTS.items():
        if name not in gymnasium.registry:
            gymnasium.register(
                name, f"tcas_env.envs.{single}", vector_entry_point=f"tcas_env.envs.{vector}"
            )
        # PettingZoo 1.26 has no registry.
        if hasattr(pettingzoo, "register") and name not in pettingzoo.aec_registry:
            pettingzoo.register("aec", name, f"tcas_env.{module}:env")
            pettingzoo.register("parallel", name, f"tcas_env.{module}:parallel_env")
