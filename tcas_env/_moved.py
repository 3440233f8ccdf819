"""Keeps the import paths of earlier releases working, for the modules that have moved since."""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "engine.discrete": "policies.discrete_moves",
    "engine.episodic": "policies.per_episode",
    "engine.pilots": "policies.pilots",
    "engine.scaled_state": "model.scaled_state",
    "engine.trained": "policies.sb3.policy",
    "engine.training": "policies.sb3.preprocessing",
    "engine.units": "advisors",
    "envs.adapter": "envs.forms.base",
    "envs.aec": "envs.pilot",
    "envs.arguments": "envs.forms.base",
    "envs.batch": "envs.forms.vector",
    "envs.parallel": "envs.pilot",
    "envs.parallel_vector": "envs.pilot",
    "envs.pilot_role": "envs.pilot",
    "envs.sb3_form": "envs.forms.sb3",
    "envs.single": "envs.pilot",
    "envs.unit_episodes": "envs.advisor",
    "envs.unit_role": "envs.advisor",
    "envs.vector": "envs.pilot",
    "experiments.studies.catalogue": "experiments.studies.claims",
    "harness.calibration": "experiments.calibration",
    "harness.compare": "experiments.compare",
    "harness.replay": "reports.replay",
    "harness.report": "reports.report",
    "harness.studies": "experiments.studies",
    "harness.suite": "experiments.suite",
    "harness.suite_scenarios": "experiments.suite_scenarios",
}


def _new_name(name: str) -> str | None:
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"tcas_env.{old}."):
            return name.replace(old, new, 1)
    return None


class MovedModules(Loader):
    """A finder and loader for `sys.meta_path`, which gives the new module for an old name."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _new_name(name) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(_new_name(module.__name__)))
