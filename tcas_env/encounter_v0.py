"""PettingZoo environments whose agents are the pilots, as released. See also `encounter_v1`."""

from tcas_env.envs.pilot import AecEncounterEnv, EncounterEnv, ParallelVectorEncounterEnv

parallel_env = EncounterEnv
vector_env = ParallelVectorEncounterEnv

# PettingZoo's order-enforcing wrapper only warns of a step after the end. This environment raises
# an error by itself, so `env` needs no wrapper.
env = raw_env = AecEncounterEnv

__all__ = ["env", "parallel_env", "raw_env", "vector_env"]
