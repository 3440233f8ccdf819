"""PettingZoo environments whose agents are the TCAS units, in the cockpit game."""

from tcas_env.envs.version_1 import AdvisorEnvV1, AecAdvisorEnvV1, ParallelVectorAdvisorEnvV1

parallel_env = AdvisorEnvV1
vector_env = ParallelVectorAdvisorEnvV1
env = raw_env = AecAdvisorEnvV1

__all__ = ["env", "parallel_env", "raw_env", "vector_env"]
