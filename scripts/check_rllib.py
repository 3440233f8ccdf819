"""Runs RLlib's checker on the parallel environments. It needs `ray[rllib]`, and never starts Ray.

python scripts/check_rllib.py
"""

from importlib import import_module

from tcas_env import advisor_v0, advisor_v1, encounter_v0, encounter_v1


def main() -> None:
    check = import_module("ray.rllib.utils.pre_checks.env").check_multiagent_environments
    wrap = import_module("ray.rllib.env.wrappers.pettingzoo_env").ParallelPettingZooEnv
    envs = {
        f"{name}, {actions}": make(config, actions=actions)
        for name, make, config in (
            ("encounter_v1", encounter_v1.parallel_env, "cockpit"),
            ("encounter_v1, four aircraft", encounter_v1.parallel_env, {"aircraft": 4}),
            ("encounter_v0", encounter_v0.parallel_env, "paper"),
            ("encounter_v0, sequential", encounter_v0.parallel_env, "sequential"),
        )
        for actions in ("continuous", "discrete")
    }
    envs |= {"advisor_v1": advisor_v1.parallel_env(), "advisor_v0": advisor_v0.parallel_env()}
    for name, env in envs.items():
        check(wrap(env))
        print(f"{name}: passed")


if __name__ == "__main__":
    main()
