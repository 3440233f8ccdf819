"""PettingZoo environments whose agents are the pilots, who see what a cockpit shows."""

from tcas_env.envs.version_1 import AecEncounterEnvV1, EncounterEnvV1, ParallelVectorEncounterEnvV1

parallel_env = EncounterEnvV1
vector_env = ParallelVectorEncounterEnvV1
env = raw_env = AecEncounterEnvV1

__all__ = ["env", "parallel_env", "raw_env", "vector_env"]
